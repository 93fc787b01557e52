package plan_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/x/sedna/plan"
)

func blindRequest(powers []int64, guarantee plan.Guarantee, size int) plan.Request {
	r := plan.Request{Goal: plan.DefaultGoal(), Size: size, BundleOverhead: 300}
	r.Blind, r.Guarantee = true, guarantee
	for v, lanes := range plan.Apportion(powers, 256) {
		r.Validators = append(r.Validators, plan.Validator{Power: powers[v], Lanes: lanes, Room: lanes * 8192})
	}
	return r
}

func TestNoCoalitionBreaksABlindPlan(t *testing.T) {
	random := rand.New(rand.NewPCG(11, 0))
	planned := map[plan.Guarantee]int{}
	for range 600 {
		powers := make([]int64, 1+random.IntN(13))
		spread := int64(1) << random.IntN(12)
		var total int64
		for v := range powers {
			powers[v] = 1 + random.Int64N(spread) + random.Int64N(2)*spread
			total += powers[v]
		}
		r := blindRequest(powers, []plan.Guarantee{plan.Cheapest, plan.Certain}[random.IntN(2)], 1<<random.IntN(17))
		r.Variant = []plan.Variant{plan.Rateless, plan.MDS}[random.IntN(2)]
		r.ChainHostile = 1 + random.Int64N(1+total/int64(4+random.IntN(20)))
		r.Validators[0].Room *= min(random.IntN(5), 1)
		p, err := plan.New(r)
		if err != nil {
			require.ErrorIs(t, err, plan.ErrNoPlan, "%v", powers)
			continue
		}
		planned[p.Guarantee]++
		runs := p.Runs()
		last := runs[len(runs)-1]
		sent := int(last.First) + last.Count
		require.LessOrEqual(t, sent, 256)

		margin := total / 200
		reach := total - (2*total/3 + 1) + r.ChainHostile
		lost := r.ChainHostile
		if r.Guarantee == plan.Certain {
			lost = reach
		}
		for coalition := range 1 << len(powers) {
			var power int64
			held := 0
			for v := range powers {
				if coalition&(1<<v) != 0 {
					power += powers[v]
					held += p.Symbols[v]
				}
			}
			if power <= reach+margin && held >= p.Shape.Threshold || power <= lost+margin && sent-held < p.Shape.Threshold {
				t.Fatalf("coalition %b of %v breaks %v with k = %d", coalition, powers, p.Symbols, p.Shape.Threshold)
			}
		}
	}
	require.Greater(t, planned[plan.Blind], 200)
	require.Greater(t, planned[plan.Certain], 50)
}

func TestWhatABlindPlanRefuses(t *testing.T) {
	four := []int64{10, 10, 10, 10}
	for words, change := range map[string]func(*plan.Request){
		"below the chain's":                      func(r *plan.Request) { r.HostileShare = 0.125 },
		"never sampled":                          func(r *plan.Request) { r.Guarantee = plan.Sampled },
		"cannot be naive":                        func(r *plan.Request) { r.Variant = plan.Naive },
		"possible without the certain guarantee": func(r *plan.Request) { r.Guarantee = plan.Certain },
		"about 82.5% of the power":               func(r *plan.Request) { r.Validators[0].Room = 0 },
		"about the most that one height's lanes": func(r *plan.Request) { r.Size = 1 << 21 },
	} {
		r := blindRequest(four, plan.Cheapest, 300)
		r.ChainHostile = 10
		change(&r)
		_, err := plan.New(r)
		require.ErrorContains(t, err, words)
	}
}

func TestABlindPlanGetsNoMoreSymbols(t *testing.T) {
	r := blindRequest(slices.Repeat([]int64{10}, 20), plan.Cheapest, 300)
	p, err := plan.New(r)
	require.NoError(t, err)
	course := p.Course()
	course.Lose(p.Runs()[0].Validator, false)
	require.Empty(t, course.Replace())
	require.Empty(t, course.TopUp(r.Validators, 1, 1<<20))
}

func TestAGreaterShareThanTheChainsPromisesNoMore(t *testing.T) {
	r := blindRequest(slices.Repeat([]int64{10}, 20), plan.Cheapest, 300)
	r.ChainHostile, r.HostileShare = 25, 0.25
	p, err := plan.New(r)
	require.NoError(t, err)
	require.Equal(t, 0.125, p.PromisedShare)
}
