package plan

import "github.com/cosmos-sedna/sedna/internal/core/ledger"

// Course follows a plan through delivery: it replaces lost validators before the slot,
// tops up after it, and says which guarantee stands. It is not safe for concurrent use.
type Course struct {
	plan   *Plan
	model  *model
	ledger *ledger.Ledger
	lost   []bool
}

// A course has one slot, and knows only whether a validator publishes before it.
const (
	beforeSlot = 1
	slot       = 2
)

// Standing is what delivery has achieved.
type Standing struct {
	// Guarantee is the plan's own, or None.
	Guarantee              Guarantee
	FailureProbability     float64
	EarlyDecodeProbability float64
}

// Course starts following the plan, with all of Runs taken as handed out.
func (p *Plan) Course() *Course {
	return &Course{plan: p, model: p.model, ledger: p.Ledger(), lost: make([]bool, len(p.Symbols))}
}

// Lose stops counting on a validator. Unless it surely received nothing, what it was
// sent still counts toward the early-decode bound.
func (c *Course) Lose(validator int, mayHaveReceived bool) {
	c.lost[validator] = true
	for _, holding := range c.ledger.Holdings {
		if holding.Validator == validator {
			holding.Counted = false
			holding.Exposed = holding.Exposed && mayHaveReceived
		}
	}
}

// Early notes that a validator publishes its symbols a height before the others, so that everyone knows them by then.
func (c *Course) Early(validator int) {
	for _, holding := range c.ledger.Holdings {
		if holding.Validator == validator {
			holding.PublicFrom = beforeSlot
		}
	}
}

// Replace returns bundles that stand in for the lost ones. It restores the guarantee if it
// can, and otherwise sends as many symbols as were lost. It never breaks the early-decode
// bound, so it may return fewer, or none. A blind plan gets none.
func (c *Course) Replace() []Run {
	if c.plan.Blind {
		return nil
	}
	validators := c.plan.Validators()
	for _, holding := range c.ledger.Holdings {
		validators[holding.Validator].Room -= c.plan.Bytes(holding.Symbols())
	}
	for v, lost := range c.lost {
		if lost {
			validators[v].Room = 0
		}
	}
	added, _ := c.ledger.Extend(ledger.Want{
		Missing:     c.plan.Shape.Threshold,
		Slot:        slot,
		AnyProposer: c.plan.Guarantee == Certain,
		Room:        c.plan.SymbolRoom(validators),
		Affordable:  func([]int) bool { return true },
		Fallback:    sum(c.plan.Symbols) - c.ledger.Counted(),
	})
	var runs []Run
	for _, holding := range added {
		runs = append(runs, runsOf(holding)...)
	}
	return runs
}

// Standing returns what holds for one vote height, given who has acknowledged it.
func (c *Course) Standing(acknowledged []bool) Standing {
	for _, holding := range c.ledger.Holdings {
		if holding.Counted && !acknowledged[holding.Validator] {
			holding.Counted = false
			defer func() { holding.Counted = true }()
		}
	}
	s := Standing{Guarantee: None, EarlyDecodeProbability: c.ledger.EarlyRead(slot)}
	s.FailureProbability = c.ledger.Failure(c.plan.Shape.Threshold, c.plan.Guarantee == Certain)
	if c.ledger.Meets(s.FailureProbability) {
		s.Guarantee = c.plan.Guarantee
	}
	return s
}
