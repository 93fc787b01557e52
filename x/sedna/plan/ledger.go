package plan

import (
	"slices"

	"github.com/cosmos-sedna/sedna/internal/core/ledger"
)

// Ledger returns a new ledger that holds the plan's symbols. It serves the module's own sender.
func (p *Plan) Ledger() *ledger.Ledger {
	m := p.model
	terms := ledger.Terms{
		Powers:      m.powers,
		Hostile:     m.hostile,
		Censoring:   m.censoring,
		Stopping:    m.stopping,
		Threshold:   p.Shape.Threshold,
		Delta:       m.Delta,
		EarlyDecode: m.EarlyDecode,
		Copies:      p.Variant == Naive,
		Fixed:       p.Variant == MDS,
		Order:       p.order,
		Drawn:       p.LanesAddressed,
		PerLane:     p.perLane,
	}
	return ledger.New(terms, p.Symbols)
}

// Validators returns a copy of the table that the plan was made on.
func (p *Plan) Validators() []Validator { return slices.Clone(p.model.Validators) }

// Bytes is the most that a bundle of so many of the plan's symbols takes of a lane.
func (p *Plan) Bytes(symbols int) int { return p.model.BundleOverhead + symbols*p.Shape.SymbolSize }

// SymbolRoom is how many of the plan's symbols each validator can take in one bundle.
func (p *Plan) SymbolRoom(validators []Validator) []int {
	room := make([]int, len(validators))
	for v, validator := range validators {
		room[v] = p.model.symbolCap(validator, p.Shape.SymbolSize)
	}
	return room
}

func runsOf(holding *ledger.Holding) []Run {
	runs := make([]Run, len(holding.Spans))
	for i, span := range holding.Spans {
		runs[i] = Run{Validator: holding.Validator, First: span.First, Count: span.Count}
	}
	return runs
}
