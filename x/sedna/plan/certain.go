package plan

import (
	"math"
	"slices"

	"github.com/cosmos-sedna/sedna/x/sedna/coding"
)

// certain returns the cheapest certain plan that it finds at no more than rival's cost, or nil.
//
// It tries the largest few owners with a range of symbol totals. The search is a heuristic,
// but the two knapsack bounds of every plan that it returns are exact.
func (m *model) certain(rival *Plan) *Plan {
	s := spreads{model: m, owners: m.owners(), limit: m.cost(rival)}
	for count := 1; count <= len(s.owners) && float64(count*m.BundleOverhead+m.Size) <= s.limit; count = nextCount(count, len(s.owners)) {
		s.try(count, m.totals(count))
	}
	// A blind plan's two bounds lie close together, so the steps above can miss a much better fit.
	if m.Blind && s.best != nil {
		s.refine()
	}
	return s.best
}

// spreads is a search over ways to deal symbols to the largest owners.
type spreads struct {
	*model
	owners []int
	// best is nil until there is a plan that costs at most limit. It was dealt to count owners.
	best  *Plan
	count int
	limit float64
}

// try deals each of some totals to the largest count owners.
func (s *spreads) try(count int, totals []int) {
	chosen := s.owners[:count]
	caps := slices.Repeat([]int{math.MaxInt}, len(s.Validators))
	order := s.deal(chosen, make([]int, len(caps)), caps, coding.ExactSymbols)
	for _, total := range totals {
		if float64(count*s.BundleOverhead+total*coding.MinSymbolSize) > s.limit {
			continue
		}
		symbols := tally(order[:total], len(caps))
		if s.Variant == Naive {
			symbols = tally(chosen, len(caps))
		}
		if p := s.fit(chosen, symbols, s.limit); p != nil && s.cost(p) <= s.limit && s.cost(p) < s.cost(s.best) {
			s.best, s.count, s.limit = p, count, s.cost(p)
		}
	}
}

// refine tries every count and total near those of the best plan.
func (s *spreads) refine() {
	const countsAround, totalsAround = 4, 24
	around, dealt := s.count, sum(s.best.Symbols)
	var totals []int
	for total := max(dealt-totalsAround, 1); total <= min(dealt+totalsAround, coding.ExactSymbols); total++ {
		totals = append(totals, total)
	}
	for count := max(around-countsAround, 1); count <= min(around+countsAround, len(s.owners)); count++ {
		s.try(count, totals)
	}
}

// nextCount steps one owner at a time while each matters, then by an eighth, and ends on all of them.
func nextCount(count, all int) int {
	if count == all {
		return all + 1
	}
	return min(all, count+max(1, count/8))
}

// totals lists the symbol counts worth trying on so many owners. Multiples suit equal powers.
func (m *model) totals(owners int) []int {
	const exact = coding.ExactSymbols
	if m.Variant == Naive || owners >= exact {
		return []int{min(owners, exact)}
	}
	totals := []int{exact, exact / owners * owners, exact - exact/32, exact - exact/16, exact - exact/8}
	for total := owners; total < exact; total += max(1, total/4) {
		totals = append(totals, total, total/owners*owners)
	}
	slices.Sort(totals)
	return slices.Compact(totals)
}

// deal hands out up to total more symbols, one at a time, and returns who got each. It updates held.
func (m *model) deal(owners, held, caps []int, total int) []int {
	order := make([]int, 0, total)
	for range total {
		next := m.powers.Next(owners, held, caps)
		if next < 0 {
			break
		}
		held[next]++
		order = append(order, next)
	}
	return order
}

// fit turns a spread of symbols into a plan, moving symbols off owners who lack the room.
// That can lower k and so enlarge the symbols, hence the rounds. It gives up above limit.
func (m *model) fit(owners, symbols []int, limit float64) *Plan {
	const rounds = 4
	total := sum(symbols)
	for range rounds {
		threshold := sum(symbols) - m.coalitionHolds(symbols, m.losing)
		if m.Variant == Naive {
			threshold = min(threshold, 1)
		} else if threshold == 1 {
			return nil
		}
		if threshold < 1 {
			return nil
		}
		p := &Plan{Guarantee: Certain, Shape: coding.ShapeFor(m.Size, threshold), Symbols: symbols, MeanSymbols: float64(sum(symbols))}
		caps, overrun := make([]int, len(symbols)), false
		for _, v := range owners {
			caps[v] = m.symbolCap(m.Validators[v], p.Shape.SymbolSize)
			overrun = overrun || symbols[v] > caps[v]
			p.MeanBundles += float64(min(symbols[v], 1))
		}
		if m.cost(p) > limit {
			return nil
		}
		if overrun {
			symbols = make([]int, len(symbols))
			m.deal(owners, symbols, caps, total)
			continue
		}
		if m.coalitionHolds(symbols, m.reading) >= threshold {
			if m.Variant != Naive {
				return nil
			}
			p.EarlyDecodeProbability = 1
		}
		return p
	}
	return nil
}
