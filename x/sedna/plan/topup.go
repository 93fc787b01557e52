package plan

import (
	"math"
	"slices"

	"github.com/cosmos-sedna/sedna/internal/core/odds"
	"github.com/cosmos-sedna/sedna/x/sedna/coding"
)

// TopUp resamples for a rateless transaction that is still short of missing symbols after its
// slot, and returns bundles of fresh symbols that cost at most maxBytes. It draws from the given
// validators, which may be a newer table than the plan's. Where δ cannot be met or paid for, it
// sends what it can. No early-decode bound holds from here on, so the sender of package client does not use it.
func (c *Course) TopUp(validators []Validator, missing, maxBytes int) []Run {
	r := c.model.Request
	r.Validators, r.HostileShare = validators, c.model.share
	m, err := newModel(r)
	if err != nil || c.plan.Variant != Rateless || c.plan.Blind || missing < 1 {
		return nil
	}
	size := c.plan.Shape.SymbolSize
	usable, perLane, lanes := m.resample(missing, size, m.Delta)
	if int(c.ledger.NextIndex())+lanes*perLane > coding.ExactSymbols {
		// Pseudo-random rows fail with probability under 256^-margin / 255. They get half of δ.
		margin := min(odds.LateMargin, max(0, int(math.Ceil(math.Log(2/(255*m.Delta))/math.Log(256)))))
		usable, perLane, lanes = m.resample(missing+margin, size, m.Delta/2)
	}
	symbols := make([]int, len(validators))
	for _, v := range m.shuffle(usable)[:lanes] {
		cost := perLane * size
		if symbols[v] == 0 {
			cost += m.BundleOverhead
		}
		if cost <= maxBytes {
			maxBytes -= cost
			symbols[v] += perLane
		}
	}
	var runs []Run
	for v, count := range symbols {
		if count > 0 {
			runs = append(runs, Run{Validator: v, First: c.ledger.TakeFresh(count), Count: count})
		}
	}
	return runs
}

// resample picks the fewest symbols a lane with which some draw brings missing symbols within delta.
// If there is none, it takes the lanes that carry the most, up to twice what is missing.
func (m *model) resample(missing, symbolSize int, delta float64) (usable []int, perLane, lanes int) {
	for s := 1; s <= missing; s++ {
		now := m.usableLanes(m.Validators, s*symbolSize)
		if d, ok := (odds.Draw{Lanes: sum(now), Censors: m.coalitionHolds(now, m.hostile)}).Fewest(ceilDiv(missing, s), delta); ok {
			return now, s, d.Drawn
		}
		if drawn := min(sum(now), ceilDiv(2*missing, s)); drawn*s > lanes*perLane && lanes*perLane < 2*missing {
			usable, perLane, lanes = slices.Clone(now), s, drawn
		}
	}
	return usable, perLane, lanes
}
