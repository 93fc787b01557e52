package plan

import (
	"slices"

	"github.com/cosmos-sedna/sedna/internal/core/odds"
	"github.com/cosmos-sedna/sedna/x/sedna/coding"
)

// sampled returns the cheapest sampled plan, with its lanes not yet drawn, or nil.
//
// Symbols carry no overhead of their own and their size is free, so one symbol a lane is
// never dearer than several. The search is thus over the number of lanes needed alone.
func (m *model) sampled() *Plan {
	var best *Plan
	var usable []int
	// Late votes keep symbols out as censors do, but read nothing.
	var d odds.Draw
	var readers int
	for needed := 1; needed <= coding.MaxThreshold; needed++ {
		perLane := 1
		if m.Variant == Naive && needed > 1 {
			break
		} else if m.Variant == MDS && needed == 1 {
			continue
		} else if m.Variant == Rateless && needed == 1 {
			perLane = 2 // k = 1 is the naive variant
		}
		shape := coding.ShapeFor(m.Size, needed*perLane)
		if now := m.usableLanes(m.Validators, perLane*shape.SymbolSize); !slices.Equal(now, usable) {
			usable, d = now, odds.Draw{Lanes: sum(now), Censors: m.coalitionHolds(now, m.censoring)}
			readers = m.coalitionHolds(now, m.hostile)
		}
		if needed > d.Lanes-d.Censors {
			continue
		}
		d, _ = d.Fewest(needed, m.Delta)
		early := odds.Draw{Lanes: d.Lanes, Censors: readers, Drawn: d.Drawn}.AtLeast(needed)
		if m.Variant != Naive && (early > m.EarlyDecode || d.Drawn*perLane > coding.ExactSymbols) {
			continue
		}
		p := &Plan{
			Guarantee: Sampled, Shape: shape, usable: usable, perLane: perLane,
			LanesAddressed: d.Drawn, UsableLanes: d.Lanes, Censors: d.Censors,
			FailureProbability: d.Failure(needed), EarlyDecodeProbability: early,
			MeanBundles: meanOwners(usable, d), MeanSymbols: float64(d.Drawn * perLane),
		}
		if m.Variant == Naive {
			p.MeanSymbols = p.MeanBundles
		}
		if m.cost(p) < m.cost(best) {
			best = p
		}
	}
	return best
}

// meanOwners is the mean number of validators that a draw reaches.
func meanOwners(usable []int, d odds.Draw) (mean float64) {
	for _, lanes := range usable {
		missed := 1.0
		for i := 0; i < lanes && missed > 0; i++ {
			missed *= float64(d.Lanes-d.Drawn-i) / float64(d.Lanes-i)
		}
		mean += 1 - missed
	}
	return mean
}
