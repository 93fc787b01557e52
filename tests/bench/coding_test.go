package bench

import (
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/klauspost/reedsolomon"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/internal/core/parcel"
	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/x/sedna/coding"
	"github.com/cosmos-sedna/sedna/x/sedna/plan"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

func BenchmarkCoding(b *testing.B) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	check := func(err error) {
		if err != nil {
			b.Fatal(err)
		}
	}
	for _, c := range []struct {
		name             string
		size, k, m, laps int
	}{{"4 KiB, 16 of 34", 4 << 10, 16, 34, 2000}, {"32 KiB, 37 of 61", 32 << 10, 37, 61, 400}, {"1 MiB, 219 of 256", 1 << 20, 219, 256, 100}} {
		shape, r := coding.ShapeFor(c.size, c.k), rand.New(rand.NewPCG(1, 0))
		sealed, _, err := coding.Seal(coding.Secret{1}, make([]byte, c.size), shape)
		check(err)
		encoded, err := coding.Encode(sealed, shape, 0, c.m)
		check(err)
		all := slices.Collect(slices.Chunk(encoded, shape.SymbolSize))
		// Random subsets never repeat, so the cache of inversions would only slow the library.
		fresh := func() reedsolomon.Encoder {
			encoder, err := reedsolomon.New(c.k, c.m-c.k, reedsolomon.WithCauchyMatrix(), reedsolomon.WithInversionCache(false))
			check(err)
			return encoder
		}
		var againstNew, againstReused, encoding, encodingReused series
		for range runs {
			subsets := make([][]int, c.laps)
			for i := range subsets {
				subsets[i] = r.Perm(c.m)[:c.k]
			}
			each := func(work func(subset []int)) float64 {
				runtime.GC()
				return 1000 * measure(func() {
					for _, subset := range subsets {
						work(subset)
					}
				}).per(c.laps).wall
			}
			library := func(encoder func() reedsolomon.Encoder) float64 {
				return each(func(subset []int) {
					shards := make([][]byte, c.m)
					for _, j := range subset {
						shards[j] = all[j]
					}
					check(encoder().ReconstructData(shards))
				})
			}
			reused := fresh()
			reuse := func() reedsolomon.Encoder { return reused }
			ours := each(func(subset []int) {
				symbols := make([]coding.Symbol, c.k)
				for i, j := range subset {
					symbols[i] = coding.Symbol{Index: uint32(j), Value: all[j]}
				}
				_, err := coding.Decode(shape, symbols)
				check(err)
			})
			againstNew.add(ours, library(fresh))
			againstReused.add(ours, library(reuse))
			ours = each(func([]int) {
				// As a sender does, and like the library, it copies no source symbol.
				_, err := coding.Encode(sealed, shape, 0, c.k)
				check(err)
				_, err = coding.Encode(sealed, shape, uint32(c.k), c.m-c.k)
				check(err)
			})
			libraryEncoding := func(encoder func() reedsolomon.Encoder) float64 {
				return each(func([]int) {
					parity := slices.Chunk(make([]byte, (c.m-c.k)*shape.SymbolSize), shape.SymbolSize)
					check(encoder().Encode(slices.AppendSeq(slices.Clone(all[:c.k]), parity)))
				})
			}
			encoding.add(ours, libraryEncoding(fresh))
			encodingReused.add(ours, libraryEncoding(reuse))
		}
		againstNew.report("Decode "+c.name+", against `New` + `ReconstructData`", "µs", target{atMost: 0.5})
		againstReused.report("The same, with that encoder reused", "µs", target{atMost: 1})
		encoding.report("Encode, against `New` + `Encode`", "µs", target{atMost: 1})
		encodingReused.report("The same, with that encoder reused", "µs", target{})
	}
}

// coldStart holds the voting powers for a child process that sends once.
const coldStart = "SEDNA_BENCH_POWERS"

func measureColdStart() {
	var powers []int64
	for field := range strings.FieldsSeq(strings.Trim(os.Getenv(coldStart), "[]")) {
		power, _ := strconv.ParseInt(field, 10, 64)
		powers = append(powers, power)
	}
	start := time.Now()
	order := parcel.OnStakes(powers, types.DefaultParams())
	order.Goal, order.Size = plan.DefaultGoal(), 4<<10
	quote, err := order.Quote()
	var p *parcel.Parcel
	if err == nil {
		p, err = parcel.Seal(driver.ChainID, quote.Header, make([]byte, order.Size), driver.NewAccount("payer", 0).Payer())
	}
	if err == nil {
		_, err = p.Bundles(quote.Plan.Runs(), order.Lanes)
	}
	if err != nil {
		panic(err)
	}
	fmt.Print(time.Since(start))
}

func BenchmarkColdStart(b *testing.B) {
	var s series
	for range runs {
		child := exec.CommandContext(b.Context(), os.Args[0])
		child.Env = append(os.Environ(), fmt.Sprint(coldStart, "=", powers(b)))
		output, err := child.Output()
		require.NoError(b, err)
		took, err := time.ParseDuration(string(output))
		require.NoError(b, err)
		s.add(took.Seconds()*1000, 1000)
	}
	s.report("Plan, seal, encode and sign 4 KiB in a new process, against a block interval", "ms", target{atMost: 0.02})
}
