package work

import (
	"bytes"
	"cmp"

	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// Place is an attempt's place in the queue.
type Place struct {
	Height int64
	TxID   types.Hash
}

// Before is the queue's order.
func (p Place) Before(other Place) bool {
	return cmp.Or(cmp.Compare(p.Height, other.Height), bytes.Compare(p.TxID[:], other.TxID[:])) < 0
}

// Waiting is a queued attempt, with the least that it takes from each budget.
type Waiting struct {
	Place
	Gas, Decoding uint64
}

// WaitingAt returns a pending record's attempt at a place.
func WaitingAt(place Place, record *types.Record) Waiting {
	waiting := Waiting{Place: place, Decoding: dropCost}
	for i, attempt := range Attempts(record) {
		if record.Assembly.Attempts[i].Height != place.Height {
			continue
		}
		if attempt.Paid {
			waiting.Decoding = attempt.Decoding
		}
		// Only one attempt can decide it.
		if i == len(record.Assembly.Attempts)-1 {
			waiting.Gas = Gas(&record.Receipt)
		}
	}
	return waiting
}

// Leftover is the work that a block has left undone.
type Leftover struct {
	// Head is the first attempt still queued, or nil.
	Head *Place
	// Fresh has the queued attempts that the reader has not seen yet, in order.
	Fresh []Waiting
	// Debt is the gas that later blocks pay back before they run anything.
	Debt uint64
	// CleanupLag is how many blocks the oldest due expiry, refund or pruning has waited.
	CleanupLag int64
}
