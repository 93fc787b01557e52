package ledger

import "github.com/cosmos-sedna/sedna/internal/core/odds"

// slack absorbs the rounding between two ways of summing one tail.
const slack = 1 + 1e-9

// Failure is the probability that the counted holdings bring fewer than missing symbols, under an honest
// proposer. With anyProposer it is 0 or 1, since a proposer sees the lanes before it chooses.
func (l *Ledger) Failure(missing int, anyProposer bool) float64 {
	all, dealt := l.tally((*Holding).counts)
	if anyProposer {
		return unless(l.survivors(all, l.Stopping) >= missing)
	}
	if odds.Sum(dealt) > 0 && l.survivors(all, l.Censoring) >= missing {
		return 0
	}
	if !l.sampled() {
		return 1
	}
	return l.drawFails(all, dealt, missing-l.survivors(dealt, l.Censoring))
}

// Meets reports whether a probability of failure is within δ.
func (l *Ledger) Meets(failure float64) bool { return failure <= l.Delta*slack }

// survivors is how many symbols are left without the worst set of so much power.
func (l *Ledger) survivors(symbols []int, power int64) int {
	return odds.Sum(symbols) - l.Powers.CoalitionHolds(symbols, power)
}

// drawFails is the probability that the honest lanes among those counted bring fewer than missing symbols.
func (l *Ledger) drawFails(all, dealt []int, missing int) float64 {
	if missing <= 0 {
		return 0
	}
	draw, turns := l.draw(l.Censoring, func(v int) bool { return all[v] == dealt[v] })
	counted := 0
	for v, lanes := range turns {
		if l.Copies {
			counted += lanes // one copy serves them all
		} else {
			counted += (all[v] - dealt[v]) / l.PerLane
		}
	}
	return draw.AtLeast(counted - ceilDiv(missing, l.PerLane) + 1)
}

// draw is the experiment so far, and each validator's turns in it. Validators that have had a turn and are
// absent are left out: given what they drew, the rest of the draw is uniform on the others' lanes.
//
// Replacements go on along the one order, so the hostile lanes among the first n only grow with n.
// That keeps a bound true although hostile answers decide how far the draw goes.
func (l *Ledger) draw(power int64, absent func(validator int) bool) (draw odds.Draw, turns []int) {
	usable, turns := make([]int, len(l.Powers)), make([]int, len(l.Powers))
	for position, v := range l.Order {
		usable[v]++
		if position < l.Drawn {
			turns[v]++
		}
	}
	for v := range usable {
		if turns[v] > 0 && absent(v) {
			usable[v], turns[v] = 0, 0
		}
	}
	return odds.Draw{Lanes: odds.Sum(usable), Censors: l.Powers.CoalitionHolds(usable, power), Drawn: odds.Sum(turns)}, turns
}

// EarlyRead is the probability that the hostile share can decode before the votes of a height,
// from what it may hold and what may be public by then. With 0 it counts nothing as public.
func (l *Ledger) EarlyRead(voteHeight int64) float64 {
	published, _ := l.tally(func(h *Holding) bool { return h.Exposed && h.PublicFrom < voteHeight })
	private, dealt := l.tally(func(h *Holding) bool { return h.Exposed && h.PublicFrom >= voteHeight })
	unknown := l.Threshold - odds.Sum(published)
	chance := 1.0
	if l.sampled() {
		needed := unknown - l.Powers.CoalitionHolds(dealt, l.Hostile)
		draw, _ := l.draw(l.Hostile, func(v int) bool { return private[v]+published[v] == 0 })
		chance = draw.AtLeast(ceilDiv(max(needed, 0), l.PerLane))
		if needed < l.Threshold {
			// Hostile answers can steer how many are needed, so each of the k values is allowed for.
			chance = min(chance*float64(l.Threshold), 1)
		}
	}
	if (chance == 1 || !l.Keeps(chance)) && l.Powers.CoalitionHolds(private, l.Hostile) < unknown {
		return 0
	}
	return chance
}

// Keeps reports whether a probability of an early read is within the bound.
func (l *Ledger) Keeps(earlyRead float64) bool { return l.Copies || earlyRead <= l.EarlyDecode*slack }

// Guard returns a check for changes to the ledger, for symbols that are meant for a vote height.
// The hostile share must never be able to decode by itself. Nor may it with the public symbols, unless it
// may already: then only landing helps, and that needs more symbols.
func (l *Ledger) Guard(voteHeight int64) (safe func() bool) {
	if l.Keeps(l.EarlyRead(voteHeight)) {
		return func() bool { return l.Keeps(l.EarlyRead(voteHeight)) && l.Keeps(l.EarlyRead(0)) }
	}
	return func() bool { return l.Keeps(l.EarlyRead(0)) }
}

func unless(holds bool) float64 {
	if holds {
		return 0
	}
	return 1
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }
