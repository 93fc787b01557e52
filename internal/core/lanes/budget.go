package lanes

import (
	"github.com/cosmos-sedna/sedna/internal/core/blind"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// Budget is what a validator may carry at one height. Bytes are counted by types.BundleBytes.
type Budget struct {
	Bytes, Bundles int
	// Gas is what blind headers reserve, each once.
	Gas int64
}

// Budget is a validator's, pooled over its lanes. It has no gas: BlindGas is the same for all.
func (t *Table) Budget(v int) Budget {
	if v == Nobody {
		return Budget{}
	}
	return BudgetOf(t.Params, t.LaneBytes, len(t.Validators[v].Lanes))
}

// BudgetOf is the budget of so many lanes.
func BudgetOf(params types.Params, laneBytes uint32, lanes int) Budget {
	ceiling := int64(maxExtensionBytes - ExtensionFraming - params.MaxHostBytes)
	return Budget{Bytes: int(min(ceiling, int64(lanes)*int64(laneBytes))), Bundles: lanes * int(params.MaxLaneBundles)}
}

// Blind is what each validator may reserve for blind transactions.
func (t *Table) Blind() types.BlindBudget {
	if t.BlindBudget != nil {
		return *t.BlindBudget
	}
	return blind.Unbound(t.Params)
}

// BlindGas is the gas of that budget.
func (t *Table) BlindGas() Budget { return Gas(t.Blind().Gas) }

// CheckHeader returns why the block after a vote height cannot hold a well-formed header's bundles.
func (t *Table) CheckHeader(header *types.Header, terms types.Terms, voteHeight int64) error {
	if header.Blind() {
		return blind.CheckHeader(t.Params, t.Blind(), header, terms, voteHeight)
	}
	return t.Params.CheckAccounting(header, terms, voteHeight+1)
}

// Gas is a budget of gas alone. Valid headers and params keep it far from overflow.
func Gas(gas uint64) Budget { return Budget{Gas: int64(gas)} }

// Plus is b with one more bundle.
func (b Budget) Plus(bytes int) Budget { return b.Add(Budget{Bytes: bytes, Bundles: 1}) }

// Add is the sum of two budgets.
func (b Budget) Add(other Budget) Budget {
	return Budget{b.Bytes + other.Bytes, b.Bundles + other.Bundles, b.Gas + other.Gas}
}

// Less is what is left of b after used, and never negative.
func (b Budget) Less(used Budget) Budget {
	return Budget{max(0, b.Bytes-used.Bytes), max(0, b.Bundles-used.Bundles), max(0, b.Gas-used.Gas)}
}

// Min is what fits both b and other.
func (b Budget) Min(other Budget) Budget {
	return Budget{min(b.Bytes, other.Bytes), min(b.Bundles, other.Bundles), min(b.Gas, other.Gas)}
}

// Within reports whether b stays inside limit.
func (b Budget) Within(limit Budget) bool {
	return b.Bytes <= limit.Bytes && b.Bundles <= limit.Bundles && b.Gas <= limit.Gas
}
