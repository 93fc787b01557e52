// Package sender runs the sender's decisions, with no I/O, against seeded worlds that an oracle sees all of.
package sender

import (
	"math/rand/v2"
	"slices"

	"github.com/cosmos-sedna/sedna/internal/core/odds"
	"github.com/cosmos-sedna/sedna/x/sedna/plan"
)

// conduct is how one ingress behaves.
type conduct int

const (
	// The zero value is honest and well.
	_ conduct = iota
	// down takes no connection after the first survey. slow takes bundles, and its answers come too late.
	down
	slow
	// limited shows room, and refuses for its rate limit.
	limited

	// The rest are hostile, and pool what they are sent.
	withholds
	refuses
	silent
	pastHeight
	farHeight
	nextHeight
	// lures publishes its first bundle, and withholds the rest.
	lures
	// denies refuses, and publishes all the same.
	denies
	conducts
)

func (c conduct) hostile() bool { return c >= withholds }

// nodeFault is what is wrong with the sender's node, beside its lag.
type nodeFault int

const (
	// The zero value is none.
	_ nodeFault = iota
	// jumpsBack is a balancer over nodes of different lags.
	jumpsBack
	stops
	// sleeps returns only after the receipt has been pruned.
	sleeps
	chainHalts
	nodeFaults
)

// scenario is all that a seed decides beforehand.
type scenario struct {
	powers   odds.Powers
	conducts []conduct
	goal     plan.Goal
	size     int
	lifetime int64
	// feePercent is max_fee, in percent of the plan's fee.
	feePercent int64

	// full says which honest ingresses have no room for fullHeights. With hidesFull their Info does not show it.
	full        []bool
	fullHeights int64
	hidesFull   bool
	// voted says which validators have voted on the slot just before the first bundles come.
	voted []bool
	// latePower is left out of each commit, of validators that change. A hostile proposer leaves out the worst third.
	latePower       int64
	hostileProposer bool

	lag       int64
	nodeFault nodeFault
	noIndex   bool
	// unbound payloads are landed as ordinary transactions by whoever reads them.
	unbound bool
}

func newScenario(r *rand.Rand) scenario {
	oneIn := func(n int) bool { return r.IntN(n) == 0 }
	count := []int{4, 5, 7, 10, 16, 24, 64}[r.IntN(7)]
	s := scenario{
		powers:          slices.Repeat([]int64{100}, count),
		conducts:        make([]conduct, count),
		goal:            plan.DefaultGoal(),
		size:            300 << r.IntN(7),
		lifetime:        20 + r.Int64N(20),
		feePercent:      []int64{100, 130, 300, 300, 1000}[r.IntN(5)],
		full:            make([]bool, count),
		hidesFull:       oneIn(2),
		voted:           make([]bool, count),
		hostileProposer: oneIn(4),
		lag:             r.Int64N(4),
		noIndex:         oneIn(2),
		unbound:         oneIn(4),
	}
	if count > 5 && oneIn(2) {
		for v := range s.powers {
			s.powers[v] = 3000 / int64(v+3)
		}
	}
	s.goal.Guarantee = []plan.Guarantee{plan.Cheapest, plan.Sampled, plan.Sampled, plan.Certain}[r.IntN(4)]
	s.goal.Variant = []plan.Variant{plan.Rateless, plan.Rateless, plan.Rateless, plan.Rateless, plan.MDS, plan.Naive}[r.IntN(6)]
	// Loose bounds are broken often enough to count.
	if oneIn(3) {
		s.goal.Delta, s.goal.EarlyDecode = looseBound, looseBound
	}
	s.corrupt(r)

	if oneIn(3) {
		s.fullHeights = 1 + r.Int64N(9)
		share := []float64{0.2, 0.6, 1}[r.IntN(3)]
		for v := range s.full {
			s.full[v] = r.Float64() < share
		}
	}
	if oneIn(4) {
		share := r.Float64()
		for v := range s.voted {
			s.voted[v] = r.Float64() < share
		}
	}
	if oneIn(4) {
		s.latePower = s.powers.Total() * r.Int64N(30) / 100
	}
	if oneIn(4) {
		s.nodeFault = nodeFault(r.IntN(int(nodeFaults)))
	}
	return s
}

// corrupt makes as many validators hostile as the share holds, and lets some others fail.
func (s *scenario) corrupt(r *rand.Rand) {
	left := s.powers.Share(s.goal.HostileShare).Hostile
	anyHostile := func() conduct { return withholds + conduct(r.IntN(int(conducts-withholds))) }
	common, together, failing := anyHostile(), r.IntN(2) == 0, r.IntN(4) == 0
	for _, v := range r.Perm(len(s.powers)) {
		switch {
		case s.powers[v] <= left && together:
			s.conducts[v] = common
		case s.powers[v] <= left:
			s.conducts[v] = anyHostile()
		case failing && r.IntN(3) == 0:
			s.conducts[v] = down + conduct(r.IntN(3))
		}
		if s.conducts[v].hostile() {
			left -= s.powers[v]
		}
	}
}
