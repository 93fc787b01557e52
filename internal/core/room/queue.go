package room

import (
	"github.com/cosmos-sedna/sedna/internal/core/work"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// maxCleanupLag is how many blocks expiries, refunds and prunings may wait before their budgets count as room.
// They hold no payload up, but the store must not grow for ever.
const maxCleanupLag = 100

// Queue follows the work in the chain's queue. Its zero value is an empty one.
type Queue struct {
	// Seen is the last height that it has observed.
	Seen int64

	waiting       []work.Waiting
	gas, decoding uint64
	// pace is how many attempts a block has lately got through. A payload's gas is unknown until it has
	// run, so this is all that shows a queue of heavy ones. It is 0 until it has been measured.
	pace       float64
	cleanupLag int64
	debt       uint64
}

// Observe takes what the block at a height has left, as read for a reader that has seen up to Seen.
func (q *Queue) Observe(height int64, left work.Leftover, params types.Params) {
	before := q.pace
	if before == 0 && len(q.waiting) > 0 {
		before = float64(len(q.waiting)) / q.leastBlocks(params)
	}
	done := 0
	for done < len(q.waiting) && (left.Head == nil || q.waiting[done].Before(*left.Head)) {
		q.gas -= q.waiting[done].Gas
		q.decoding -= q.waiting[done].Decoding
		done++
	}
	q.waiting = q.waiting[done:]
	// Only blocks that were spent wholly on known attempts tell the pace.
	q.pace = 0
	repaying := q.debt >= params.MaxBlockGas
	q.debt = left.Debt
	if len(q.waiting) > 0 && repaying && done == 0 {
		q.pace = before
	} else if len(q.waiting) > 0 {
		q.pace = (before + float64(max(done, 1))/float64(height-q.Seen)) / 2
	}
	for _, waiting := range left.Fresh {
		q.waiting = append(q.waiting, waiting)
		q.gas += waiting.Gas
		q.decoding += waiting.Decoding
	}
	q.Seen, q.cleanupLag = height, left.CleanupLag
}

// leastBlocks is how many blocks the queue takes if each payload uses the least gas.
func (q *Queue) leastBlocks(params types.Params) float64 {
	// A block makes at least one attempt, however small its decoding budget.
	decoding := min(float64(q.decoding)/float64(params.MaxBlockDecodeBytes), float64(len(q.waiting)))
	return max(float64(q.gas)/float64(params.MaxBlockGas), decoding)
}

// Blocks is how many whole blocks the queued work will take.
func (q *Queue) Blocks(params types.Params) int {
	blocks := q.leastBlocks(params)
	if q.pace > 0 {
		blocks = max(blocks, float64(len(q.waiting))/q.pace)
	}
	return int(blocks) + int(q.debt/params.MaxBlockGas)
}

// Behind reports whether the chain is taking on more payloads than it works off.
func (q *Queue) Behind(params types.Params) bool { return q.Blocks(params) > 0 }

// CleanupUse is the part of its share of the cleanup budgets that an ingress has sold in a height, while
// cleanup is late. The lateness alone raises no price: a sender picks its expiry, and so can buy that in advance.
func (q *Queue) CleanupUse(records, share float64, params types.Params) float64 {
	if q.cleanupLag <= maxCleanupLag || share == 0 {
		return 0
	}
	return records / (share * float64(min(params.MaxBlockClosings, params.MaxBlockPrunings)))
}
