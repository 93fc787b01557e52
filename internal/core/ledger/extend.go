package ledger

import "slices"

// Want is a request for more holdings.
type Want struct {
	// Missing is how many symbols the block after the vote height Slot must bring, and AnyProposer is as for Failure.
	Missing     int
	Slot        int64
	AnyProposer bool
	// Room is how many more symbols each validator can take.
	Room []int
	// Affordable reports whether so many more symbols can be paid for, by validator.
	Affordable func(symbols []int) bool
	// Fallback is the most symbols to add if δ cannot be met.
	Fallback int
}

// Extend adds holdings until δ is met, within the room, the fee and the Guard. They are exposed and counted.
// heldBack is set if δ is not met and the Guard has refused a symbol.
func (l *Ledger) Extend(want Want) (added []*Holding, heldBack bool) {
	before, drawn := len(l.Holdings), l.Drawn
	met, heldBack := l.attempt(want, l.availableIndices())
	if !met {
		l.Holdings, l.Drawn = l.Holdings[:before], drawn
		l.attempt(want, min(want.Fallback, l.availableIndices()))
	}
	l.Holdings = slices.DeleteFunc(l.Holdings, func(h *Holding) bool { return h.Symbols() == 0 })
	added = slices.Clone(l.Holdings[before:])
	l.assignIndices(added)
	return added, heldBack && !met
}

// extension is one attempt at a Want.
type extension struct {
	*Ledger
	Want
	safe func() bool
	// added is the new symbols by validator, and left how many more there may be.
	added    []int
	left     int
	holdings map[int]*Holding
	heldBack bool
}

// attempt goes on with the draw, if there is one, and then deals. It adds at most limit symbols.
func (l *Ledger) attempt(want Want, limit int) (met, heldBack bool) {
	e := &extension{Ledger: l, Want: want, safe: l.Guard(want.Slot), added: make([]int, len(l.Powers)), left: limit, holdings: map[int]*Holding{}}
	e.Room = slices.Clone(want.Room)
	if l.Copies {
		held, _ := l.tally((*Holding).counts)
		for v := range e.Room {
			e.Room[v] = min(e.Room[v], 1-held[v])
		}
	}
	e.drawMore()
	e.deal()
	return e.met(), e.heldBack
}

func (e *extension) met() bool { return e.Meets(e.Failure(e.Missing, e.AnyProposer)) }

func (e *extension) holding(v int) *Holding {
	if e.holdings[v] == nil {
		e.holdings[v] = e.open(v)
	}
	return e.holdings[v]
}

// fits reports whether a validator can be given so many more symbols, privacy aside.
func (e *extension) fits(v, symbols int) bool {
	more := slices.Clone(e.added)
	more[v] += symbols
	return more[v] <= e.Room[v] && e.Affordable(more)
}

// drawMore gives further lanes their turns. One whose owner can take nothing loses it.
func (e *extension) drawMore() {
	for e.Drawn < len(e.Order) && e.left >= e.PerLane && !e.met() {
		v, symbols := e.Order[e.Drawn], e.PerLane
		if !e.fits(v, symbols) {
			symbols = 0
		}
		e.Drawn++
		e.holding(v).drawn += symbols
		if !e.safe() {
			e.Drawn--
			e.holding(v).drawn -= symbols
			e.heldBack = true
			return
		}
		e.added[v] += symbols
		e.left -= symbols
	}
}

// deal adds symbols one at a time, in proportion to power.
func (e *extension) deal() {
	held, _ := e.tally((*Holding).counts)
	candidates, caps := make([]int, len(held)), make([]int, len(held))
	for v := range held {
		candidates[v] = v
		caps[v] = held[v] + e.Room[v] - e.added[v]
	}
	for e.left > 0 && !e.met() {
		v := e.Powers.Next(candidates, held, caps)
		if v < 0 {
			return
		}
		if !e.dealTo(v) {
			caps[v] = held[v]
			continue
		}
		held[v]++
	}
}

func (e *extension) dealTo(v int) bool {
	if !e.fits(v, 1) {
		return false
	}
	e.holding(v).dealt++
	if !e.safe() {
		e.holding(v).dealt--
		e.heldBack = true
		return false
	}
	e.added[v]++
	e.left--
	return true
}
