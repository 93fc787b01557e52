package plan_test

import (
	"encoding/csv"
	"math"
	"math/big"
	"math/rand/v2"
	"os"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/x/sedna/plan"
)

func requireClose(t *testing.T, want, got float64, context any) {
	t.Helper()
	require.InDelta(t, want, got, want*1e-6, "%+v", context)
}

func TestPaperReproducesTheVectors(t *testing.T) {
	file, err := os.Open("testdata/paper-model.csv")
	require.NoError(t, err)
	defer file.Close()
	rows, err := csv.NewReader(file).ReadAll()
	require.NoError(t, err)
	require.Len(t, rows[1:], 63)
	for _, row := range rows[1:] {
		x := make([]float64, len(row))
		for i := 1; i < len(row); i++ {
			x[i], err = strconv.ParseFloat(row[i], 64)
			require.NoError(t, err)
		}
		p, err := plan.Paper(plan.PaperRequest{Variant: plan.Variant(row[0]), Lanes: int(x[1]), Censors: int(x[2]), Delta: x[3], Size: int64(x[4])})
		require.NoError(t, err)
		require.Equal(t, x[5:9], []float64{float64(p.LanesAddressed), float64(p.LanesNeeded), float64(p.SymbolsPerBundle), float64(p.BytesPublished)}, row)
		require.InDelta(t, x[9], p.Overhead, 0.0000501, row)
		requireClose(t, x[10], p.FailureProbability, row)
		requireClose(t, x[11], p.EarlyDecodeProbability, row)
		require.GreaterOrEqual(t, p.ClosedFormLanes, p.LanesAddressed, row)
	}
}

// exactBelow is Pr[X < bound] for X marked lanes among those drawn.
func exactBelow(lanes, marked, drawn, bound int) *big.Rat {
	choose := func(n, k int) *big.Int { return new(big.Int).Binomial(int64(n), int64(k)) }
	ways := new(big.Int)
	for x := max(0, drawn-lanes+marked); x < bound && x <= min(marked, drawn); x++ {
		ways.Add(ways, new(big.Int).Mul(choose(marked, x), choose(lanes-marked, drawn-x)))
	}
	return new(big.Rat).SetFrac(ways, choose(lanes, drawn))
}

// The deltas include values that small models hit exactly.
func TestPaperAgreesWithBruteForce(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 400 {
		n := 1 + rng.IntN(14)
		text := []string{"0.5", "0.25", "0.1", "0.2", "0.01", "1e-4"}[rng.IntN(6)]
		delta, _ := new(big.Rat).SetString(text)
		r := plan.PaperRequest{Variant: []plan.Variant{plan.Naive, plan.MDS, plan.Rateless}[rng.IntN(3)], Lanes: n, Censors: rng.IntN(n), Size: 1 + rng.Int64N(9000)}
		r.Delta, _ = delta.Float64()

		bundles := [][2]int64{{1, 200 + r.Size}} // lanes needed, bytes
		for k := int64(2); r.Variant == plan.MDS && k <= int64(n); k++ {
			bundles = append(bundles, [2]int64{k, 200 + (r.Size+k-1)/k})
		}
		if r.Variant == plan.Rateless {
			bundles = nil
			for symbols, s := (r.Size*105+25599)/25600, int64(1); s <= symbols; s++ {
				bundles = append(bundles, [2]int64{(symbols + s - 1) / s, 200 + s*264})
			}
		}
		cost, lanes := int64(math.MaxInt64), 0
		for m := 1; m <= n; m++ {
			for _, b := range bundles {
				if int64(m)*b[1] < cost && exactBelow(n, n-r.Censors, m, int(b[0])).Cmp(delta) <= 0 {
					cost, lanes = int64(m)*b[1], m
				}
			}
		}
		p, err := plan.Paper(r)
		require.NoError(t, err)
		require.Equal(t, [2]int64{cost, int64(lanes)}, [2]int64{p.BytesPublished, int64(p.LanesAddressed)}, "%+v", r)
	}
}

func TestPaperIsExactAt8192Lanes(t *testing.T) {
	for _, censors := range []int{1, 1638, 4000, 8100} {
		for _, variant := range []plan.Variant{plan.Naive, plan.MDS, plan.Rateless} {
			p, err := plan.Paper(plan.PaperRequest{Variant: variant, Lanes: 8192, Censors: censors, Delta: 1e-9, Size: 1 << 17})
			require.NoError(t, err)
			failure, _ := exactBelow(8192, 8192-censors, p.LanesAddressed, p.LanesNeeded).Float64()
			requireClose(t, failure, p.FailureProbability, p)
			require.LessOrEqual(t, failure, 1e-9)
			oneFewer, _ := exactBelow(8192, 8192-censors, p.LanesAddressed-1, p.LanesNeeded).Float64()
			require.Greater(t, oneFewer, 1e-9)
			early, _ := new(big.Rat).Sub(big.NewRat(1, 1), exactBelow(8192, censors, p.LanesAddressed, p.LanesNeeded)).Float64()
			requireClose(t, early, p.EarlyDecodeProbability, p)
		}
	}
}

func TestPaperNamesTheInputToChange(t *testing.T) {
	for input, change := range map[string]func(*plan.PaperRequest){
		"lower censors": func(r *plan.PaperRequest) { r.Censors = 16 },
		"lanes must":    func(r *plan.PaperRequest) { r.Lanes = 0 },
		"delta":         func(r *plan.PaperRequest) { r.Delta = math.NaN() },
		"size":          func(r *plan.PaperRequest) { r.Size = 0 },
		"variant":       func(r *plan.PaperRequest) { r.Variant = "raptor" },
	} {
		r := plan.PaperRequest{Variant: plan.MDS, Lanes: 16, Censors: 2, Delta: 1e-9, Size: 100}
		change(&r)
		_, err := plan.Paper(r)
		require.ErrorIs(t, err, plan.ErrRequest)
		require.ErrorContains(t, err, input)
	}
}

func TestThePapersFormulas(t *testing.T) {
	for censors, want := range map[int]int{0: 0, 33: 33, 34: 67, 66: 99, 67: 100, 99: 100} {
		require.Equal(t, want, plan.EffectiveCensors(100, 33, censors))
	}
	require.InDelta(t, 8.0/7, plan.LowerBound(256, 32), 1e-12)
	require.Equal(t, 50, plan.ClosedFormLanes(256, 32, 1, 1e-9))
	require.InDelta(t, 0.25, plan.FailureProbability(4, 1, 1, 1), 1e-12)
	require.InDelta(t, 0.5, plan.EarlyDecodeProbability(4, 1, 2, 1), 1e-12)
	require.True(t, math.IsNaN(plan.FailureProbability(4, 5, 1, 1)))
}
