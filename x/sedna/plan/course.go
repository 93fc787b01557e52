package plan

import (
	"math"
	"slices"

	"github.com/cosmos-sedna/sedna/x/sedna/coding"
)

// Course follows a plan through delivery: it replaces lost validators before the slot,
// tops up after it, and says which guarantee stands. It is not safe for concurrent use.
type Course struct {
	plan    *Plan
	model   *model
	indices indices
	// held is every validator's runs. exposed counts the symbols that each may have seen.
	held    [][]Run
	exposed []int
	lost    []bool
	early   []bool
	rounds  []round
}

// round is one draw of lanes, by validator.
type round struct{ usable, drawn []int }

// Standing is what delivery has achieved.
type Standing struct {
	// Guarantee is the plan's own, or None.
	Guarantee              Guarantee
	FailureProbability     float64
	EarlyDecodeProbability float64
}

// Course starts following the plan, with all of Runs taken as handed out.
func (p *Plan) Course() *Course {
	n := len(p.Symbols)
	c := &Course{
		plan: p, model: p.model, indices: indices{copies: p.Variant == Naive},
		held: make([][]Run, n), exposed: make([]int, n), lost: make([]bool, n), early: make([]bool, n),
	}
	if p.Guarantee == Sampled {
		c.rounds = []round{{p.usable, p.drawn}}
	}
	c.hand(p.Symbols)
	return c
}

func (c *Course) hand(symbols []int) []Run {
	runs := c.indices.assign(symbols)
	for _, run := range runs {
		c.held[run.Validator] = append(c.held[run.Validator], run)
		c.exposed[run.Validator] += run.Count
	}
	return runs
}

// Lose stops counting on a validator. Unless it surely received nothing, what it was
// sent still counts toward the early-decode bound.
func (c *Course) Lose(validator int, mayHaveReceived bool) {
	c.lost[validator] = true
	c.indices.spare = append(c.indices.spare, c.held[validator]...)
	c.held[validator] = nil
	if !mayHaveReceived {
		c.exposed[validator] = 0
	}
}

// Early notes that a validator publishes its symbols a height before the others, so that everyone knows them by then.
func (c *Course) Early(validator int) { c.early[validator] = true }

// Replace returns bundles that stand in for the lost ones. It restores the guarantee if it
// can, and otherwise sends as many symbols as were lost. It never breaks the early-decode
// bound, so it may return fewer, or none.
func (c *Course) Replace() []Run {
	lost := c.indices.spareCount()
	available := lost
	if c.plan.Variant == Rateless {
		available += coding.ExactSymbols - int(c.indices.next)
	}
	healthy := slices.Clone(c.model.Validators)
	for v, count := range c.counted(c.lost) {
		if c.lost[v] || count > 0 && c.plan.Variant == Naive {
			healthy[v].Room = 0
		} else if count > 0 {
			healthy[v].Room -= len(c.held[v])*c.model.BundleOverhead + count*c.plan.Shape.SymbolSize
		}
	}
	if c.plan.Guarantee == Certain {
		return c.hand(c.spread(healthy, lost, available))
	}
	return c.hand(c.redraw(healthy, lost, available))
}

// spread adds symbols in proportion to power until the certain bound holds again.
func (c *Course) spread(healthy []Validator, lost, available int) []int {
	held, exposed := c.counted(c.lost), slices.Clone(c.exposed)
	caps := make([]int, len(held))
	for v := range caps {
		caps[v] = held[v] + c.model.symbolCap(healthy[v], c.plan.Shape.SymbolSize)
	}
	owners := c.model.owners()
	var added []int
	for !c.unstoppable(held) {
		next := c.model.deal(owners, held, caps, 1)
		if len(next) == 0 || len(added) == available {
			added = added[:min(lost, len(added))]
			break
		}
		v := next[0]
		if exposed[v]++; c.plan.Variant != Naive && c.readable(exposed) {
			exposed[v]--
			held[v]--
			caps[v] = held[v]
			continue
		}
		added = append(added, v)
	}
	return tally(added, len(held))
}

// redraw draws more lanes until the failure budget is met again.
func (c *Course) redraw(healthy []Validator, lost, available int) []int {
	perLane := c.plan.perLane
	usable := c.model.usableLanes(healthy, perLane*c.plan.Shape.SymbolSize)
	order := c.model.shuffle(usable)
	most := min(len(order), available/perLane)
	c.rounds = append(c.rounds, round{usable: usable})
	take := func(lanes int) []int {
		c.rounds[len(c.rounds)-1].drawn = tally(order[:lanes], len(usable))
		return c.model.symbolsOf(c.rounds[len(c.rounds)-1].drawn, perLane)
	}
	least := min(most, ceilDiv(lost, perLane))
	lanes := least
	for take(lanes); c.failure(c.lost) > c.model.Delta; take(lanes) {
		if lanes++; lanes > most {
			lanes = least
			break
		}
	}
	for ; ; lanes-- {
		symbols, exposed := take(lanes), slices.Clone(c.exposed)
		for v, count := range symbols {
			exposed[v] += count
		}
		if lanes == 0 || c.plan.Variant == Naive || !c.readable(exposed) || c.earlyDecode(exposed) <= c.model.EarlyDecode {
			return symbols
		}
	}
}

// Standing returns what holds for one vote height, given who has acknowledged it.
func (c *Course) Standing(acknowledged []bool) Standing {
	absent := make([]bool, len(c.held))
	for v := range absent {
		absent[v] = c.lost[v] || len(c.held[v]) > 0 && !acknowledged[v]
	}
	s := Standing{Guarantee: None, FailureProbability: 1}
	if c.plan.Guarantee == Sampled {
		s.FailureProbability, s.EarlyDecodeProbability = c.failure(absent), c.earlyDecode(c.exposed)
		if !c.readable(c.exposed) && s.EarlyDecodeProbability > c.model.EarlyDecode {
			s.EarlyDecodeProbability = 0 // Replace went past the draws' bound only because no coalition can read
		}
		if slices.Contains(c.early, true) && c.readable(c.exposed) {
			s.EarlyDecodeProbability = 1 // the draws' bound does not cover published symbols
		}
		if s.FailureProbability <= c.model.Delta*(1+1e-9) {
			s.Guarantee = Sampled
		}
		return s
	}
	if c.unstoppable(c.counted(absent)) {
		s.Guarantee, s.FailureProbability = Certain, 0
	}
	if c.readable(c.exposed) {
		s.EarlyDecodeProbability = 1
	}
	return s
}

func (c *Course) counted(absent []bool) []int {
	counts := make([]int, len(c.held))
	for v, runs := range c.held {
		for _, run := range runs {
			if !absent[v] {
				counts[v] += run.Count
			}
		}
	}
	return counts
}

func (c *Course) unstoppable(held []int) bool {
	return sum(held)-c.model.most(held, c.model.stopping) >= c.plan.Shape.Threshold
}

func (c *Course) readable(exposed []int) bool {
	private, public := slices.Clone(exposed), 0
	for v, early := range c.early {
		if early {
			private[v], public = 0, public+exposed[v]
		}
	}
	return public+c.model.most(private, c.model.hostile) >= c.plan.Shape.Threshold
}

func (c *Course) lanesNeeded() int { return c.plan.Shape.Threshold / c.plan.perLane }

func (c *Course) failure(absent []bool) float64 {
	masses, drawn := c.hostileLanes(absent)
	return tail(masses, drawn-c.lanesNeeded()+1)
}

func (c *Course) earlyDecode(exposed []int) float64 {
	blind := make([]bool, len(exposed))
	for v := range blind {
		blind[v] = c.lost[v] && exposed[v] == 0
	}
	masses, _ := c.hostileLanes(blind)
	return tail(masses, c.lanesNeeded())
}

// hostileLanes is the distribution of hostile lanes over all rounds, leaving some validators
// out. Given what those drew, the rest of a draw is uniform on the others' lanes. Each round
// takes its own worst coalition, which can only overstate.
func (c *Course) hostileLanes(without []bool) (masses []float64, drawn int) {
	masses = []float64{1}
	for _, r := range c.rounds {
		usable := slices.Clone(r.usable)
		var d draw
		for v := range usable {
			if without[v] {
				usable[v] = 0
			} else {
				d.drawn += r.drawn[v]
			}
		}
		d.lanes, d.censors = sum(usable), c.model.most(usable, c.model.hostile)
		lowest, highest := d.support()
		next := make([]float64, len(masses)+highest)
		for a := lowest; a <= highest; a++ {
			mass := math.Exp(d.logMass(a))
			for before, earlier := range masses {
				next[before+a] += earlier * mass
			}
		}
		masses, drawn = next, drawn+d.drawn
	}
	return masses, drawn
}

func tail(masses []float64, from int) (probability float64) {
	for a := max(from, 0); a < len(masses); a++ {
		probability += masses[a]
	}
	return min(probability, 1)
}
