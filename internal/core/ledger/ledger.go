// Package ledger records who may hold which symbols of one payload, and which may be public.
// Every privacy and inclusion figure of a delivery comes from it, and so does every symbol that
// is handed out after the plan. It does no I/O and reads no clock.
package ledger

import (
	"math"

	"github.com/cosmos-sedna/sedna/internal/core/odds"
)

// Never is later than every vote height.
const Never = math.MaxInt64

// Terms are what a plan assumes and promises.
type Terms struct {
	Powers odds.Powers
	// Hostile power reads and withholds. Censoring adds the votes that come late, and Stopping
	// all that a proposer may leave out.
	Hostile, Censoring, Stopping int64
	// Threshold is k.
	Threshold int
	// Delta bounds the probability of a miss, and EarlyDecode that of an early read.
	Delta, EarlyDecode float64
	// Copies is set if every holding is the whole payload. Fixed is set if there are no indices but the plan's.
	Copies, Fixed bool

	// Order is the owner of each usable lane, in the secret order of a sampled plan's draw. It is nil for
	// a certain plan. The first Drawn lanes have had their turn, which brings PerLane symbols.
	Order          []int
	Drawn, PerLane int
}

// Span is consecutive symbol indices.
type Span struct {
	First uint32
	Count int
}

// Holding is symbols that were meant for one validator. Whoever delivers them keeps its exported fields true.
type Holding struct {
	Validator int
	Spans     []Span
	// Exposed is set unless it is sure that the validator has received nothing.
	Exposed bool
	// PublicFrom is the first vote height at which an honest validator may publish them, or Never.
	PublicFrom int64
	// Counted is set while they are expected in a block.
	Counted bool
	// Landed is set once a block is known to hold them.
	Landed bool

	// drawn symbols came with lanes of the draw, and dealt ones in proportion to power.
	drawn, dealt int
	// reassigned is how many of its indices have been given out again. It then counts for nothing.
	reassigned int
}

// Symbols is how many it has.
func (h *Holding) Symbols() int { return h.drawn + h.dealt }

func (h *Holding) counts() bool { return h.Counted && h.reassigned == 0 }

// Ledger is all holdings of one sealed payload. It is not safe for concurrent use.
type Ledger struct {
	Terms
	Holdings []*Holding
	// next is the first index that no holding has.
	next uint32
}

// New starts with a plan's symbols by validator, all taken as exposed and counted.
func New(terms Terms, symbols []int) *Ledger {
	l := &Ledger{Terms: terms}
	for v, count := range symbols {
		if count == 0 {
			continue
		}
		h := l.open(v)
		if l.sampled() {
			h.drawn = count
		} else {
			h.dealt = count
		}
		h.Spans = []Span{{Count: count}}
		if !l.Copies {
			h.Spans[0].First = l.TakeFresh(count)
		}
	}
	return l
}

func (l *Ledger) open(validator int) *Holding {
	h := &Holding{Validator: validator, Exposed: true, PublicFrom: Never, Counted: true}
	l.Holdings = append(l.Holdings, h)
	return h
}

func (l *Ledger) sampled() bool { return l.Order != nil }

// Counted is how many symbols are expected in a block.
func (l *Ledger) Counted() int {
	all, _ := l.tally((*Holding).counts)
	return odds.Sum(all)
}

// tally adds up the symbols of some holdings by validator: all of them, and those that were dealt.
func (l *Ledger) tally(include func(*Holding) bool) (all, dealt []int) {
	all, dealt = make([]int, len(l.Powers)), make([]int, len(l.Powers))
	for _, h := range l.Holdings {
		if include(h) {
			all[h.Validator] += h.Symbols()
			dealt[h.Validator] += h.dealt
		}
	}
	return all, dealt
}
