package plan_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/x/sedna/plan"
)

const overhead = 290

func request(rng *rand.Rand, powers []int64, size int) plan.Request {
	r := plan.Request{Goal: plan.DefaultGoal(), Size: size, BundleOverhead: overhead, Rand: rng}
	for v, lanes := range plan.Apportion(powers, 256) {
		r.Validators = append(r.Validators, plan.Validator{Power: powers[v], Lanes: lanes, Room: min(lanes*8192, 1<<20)})
	}
	return r
}

func randomRequest(rng *rand.Rand) plan.Request {
	powers := make([]int64, 1+rng.IntN(11))
	spread := []int64{1, 4, 100, 1 << 50}[rng.IntN(4)]
	for v := range powers {
		powers[v] = 1 + rng.Int64N(spread)
	}
	r := request(rng, powers, 1+rng.IntN(1<<(6+rng.IntN(14))))
	r.HostileShare = float64(rng.IntN(11)) / 32
	r.Variant = []plan.Variant{plan.Rateless, plan.MDS}[rng.IntN(2)]
	if rng.IntN(3) == 0 {
		r.Validators[rng.IntN(len(powers))].Room = rng.IntN(2) * 9000
	}
	return r
}

// worst enumerates every coalition with at most the hostile share, plus thirds/3, of the power.
func worst(r plan.Request, holdings []int, thirds int64) (most int) {
	var total int64
	for _, v := range r.Validators {
		total += v.Power
	}
	for set := range 1 << len(holdings) {
		var power int64
		held := 0
		for v, count := range holdings {
			if set>>v&1 == 1 {
				power, held = power+r.Validators[v].Power, held+count
			}
		}
		if power*96 <= total*(int64(r.HostileShare*96)+32*thirds) {
			most = max(most, held)
		}
	}
	return most
}

func total(counts []int) (sum int) {
	for _, count := range counts {
		sum += count
	}
	return sum
}

func requireWithinRoom(t *testing.T, r plan.Request, p *plan.Plan) {
	t.Helper()
	require.LessOrEqual(t, total(p.Symbols), 256)
	require.Greater(t, p.Shape.Threshold, 1)
	for _, run := range p.Runs() {
		v := r.Validators[run.Validator]
		require.LessOrEqual(t, overhead+run.Count*p.Shape.SymbolSize, v.Room, "%+v", r)
		require.True(t, r.Variant != plan.MDS || run.Count <= v.Lanes)
	}
}

func TestNoCoalitionStopsOrReadsACertainPlan(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	planned := 0
	for range 400 {
		r := randomRequest(rng)
		r.Guarantee = plan.Certain
		p, err := plan.New(r)
		if err != nil {
			require.ErrorIs(t, err, plan.ErrNoPlan)
			continue
		}
		planned++
		requireWithinRoom(t, r, p)
		require.GreaterOrEqual(t, total(p.Symbols)-worst(r, p.Symbols, 1), p.Shape.Threshold, "%+v", r)
		require.Less(t, worst(r, p.Symbols, 0), p.Shape.Threshold, "%+v", r)
	}
	require.Greater(t, planned, 300)
}

func TestSampledPlansKeepTheirBounds(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	planned := 0
	for range 300 {
		r := randomRequest(rng)
		r.Guarantee = plan.Sampled
		p, err := plan.New(r)
		if err != nil {
			require.ErrorIs(t, err, plan.ErrNoPlan)
			continue
		}
		planned++
		requireWithinRoom(t, r, p)
		require.LessOrEqual(t, p.FailureProbability, r.Delta)
		require.LessOrEqual(t, p.EarlyDecodeProbability, r.EarlyDecode)
		if lanes := make([]int, len(r.Validators)); p.UsableLanes == 256 {
			for v := range lanes {
				lanes[v] = r.Validators[v].Lanes
			}
			require.Equal(t, worst(r, lanes, 0), p.Censors)
		}
		standing := p.Course().Standing(slices.Repeat([]bool{true}, len(r.Validators)))
		require.Equal(t, plan.Sampled, standing.Guarantee)
		requireClose(t, p.FailureProbability, standing.FailureProbability, r)
	}
	require.Greater(t, planned, 250)
}

func TestReplacementNeverLetsACoalitionReadACertainPlan(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	restored := 0
	for range 300 {
		r := randomRequest(rng)
		r.Guarantee, r.Size = plan.Certain, 1+rng.IntN(3000)
		p, err := plan.New(r)
		if err != nil {
			continue
		}
		course, lost := p.Course(), p.Runs()[0].Validator
		course.Lose(lost, true)
		exposed := slices.Clone(p.Symbols)
		for _, run := range course.Replace() {
			require.NotEqual(t, lost, run.Validator)
			require.LessOrEqual(t, int(run.First)+run.Count, 256)
			exposed[run.Validator] += run.Count
		}
		require.Less(t, worst(r, exposed, 0), p.Shape.Threshold, "%+v", r)
		exposed[lost] = 0
		if course.Standing(slices.Repeat([]bool{true}, len(exposed))).Guarantee == plan.Certain {
			restored++
			require.GreaterOrEqual(t, total(exposed)-worst(r, exposed, 1), p.Shape.Threshold, "%+v", r)
		}
	}
	require.Greater(t, restored, 30)
}

func TestWhatALostValidatorMayHoldCountsTowardEarlyDecoding(t *testing.T) {
	everyone := slices.Repeat([]bool{true}, 64)
	early := map[bool]float64{}
	for _, received := range []bool{false, true} {
		r := request(rand.New(rand.NewPCG(5, 5)), slices.Repeat([]int64{1}, 64), 8192)
		r.Guarantee, r.EarlyDecode = plan.Sampled, 1e-4
		p, err := plan.New(r)
		require.NoError(t, err)
		course := p.Course()
		course.Lose(p.Runs()[0].Validator, received)
		require.Equal(t, plan.None, course.Standing(everyone).Guarantee)
		require.NotEmpty(t, course.Replace())
		standing := course.Standing(everyone)
		require.Equal(t, plan.Sampled, standing.Guarantee)
		require.LessOrEqual(t, standing.EarlyDecodeProbability, r.EarlyDecode)
		early[received] = standing.EarlyDecodeProbability
	}
	require.Greater(t, early[true], early[false])
}

func TestTopUpsAreFreshAndStayWithinTheirBytes(t *testing.T) {
	r := request(rand.New(rand.NewPCG(6, 6)), []int64{1, 1, 1, 1}, 32<<10)
	p, err := plan.New(r)
	require.NoError(t, err)
	course, next := p.Course(), uint32(total(p.Symbols))
	for _, limit := range []int{1 << 20, 3000, 1 << 20} {
		symbols, bytes := 0, 0
		for _, run := range course.TopUp(r.Validators, 50, limit) {
			require.Equal(t, next, run.First)
			next += uint32(run.Count)
			symbols, bytes = symbols+run.Count, bytes+overhead+run.Count*p.Shape.SymbolSize
		}
		require.LessOrEqual(t, bytes, limit)
		require.Equal(t, limit > 3000, symbols > 50)
	}
}

func TestTheDefaultHostileShareCoversTheLargestValidatorBelowAThird(t *testing.T) {
	for validators, want := range map[int]float64{1: 0.125, 3: 0.125, 4: 0.25, 20: 0.125} {
		p, err := plan.New(request(nil, slices.Repeat([]int64{7}, validators), 300))
		require.NoError(t, err)
		require.InDelta(t, want, p.HostileShare, 1e-12)
		require.Equal(t, validators < 4, p.Uncovered)
	}
}

func TestAnImpossibleRequestSaysWhatIsPossible(t *testing.T) {
	r := request(nil, []int64{1, 1, 1, 1}, 1<<20+1<<18)
	r.Guarantee = plan.Certain
	_, err := plan.New(r)
	require.ErrorIs(t, err, plan.ErrNoPlan)
	require.ErrorContains(t, err, "the sampled guarantee")
	require.Regexp(t, `a size of 10\d{5} bytes`, err.Error())

	r.Size, r.HostileShare = 300, 0.5
	_, err = plan.New(r)
	require.ErrorContains(t, err, "a hostile share of 0.416")
}

func TestSplittingStakeNeverGainsALane(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 7))
	for range 2000 {
		powers := make([]int64, 1+rng.IntN(8))
		for v := range powers {
			powers[v] = 2 + rng.Int64N([]int64{6, 1 << 58}[len(powers)%2])
		}
		lanes := 1 + rng.IntN(64)
		before := plan.Apportion(powers, lanes)
		require.Equal(t, lanes, total(before))
		part := 1 + rng.Int64N(powers[0]-1)
		powers[0] -= part
		after := plan.Apportion(append(powers, part), lanes)
		require.LessOrEqual(t, after[0]+after[len(powers)], before[0])
	}
}
