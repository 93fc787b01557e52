package keeper

import (
	"cosmossdk.io/collections"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/internal/core/work"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// Leftover returns what EndBlock's budgets have put off, for a reader that has seen the attempts
// up to a height. Its cost grows with what is new, and not with the backlog.
func (k *Keeper) Leftover(ctx sdk.Context, seen int64) (left work.Leftover, err error) {
	left.CleanupLag, err = k.cleanupLag(ctx)
	if err != nil {
		return left, err
	}
	left.Debt, err = k.debt(ctx)
	if err != nil {
		return left, err
	}
	head, err := oldest(ctx, k.attempts)
	if head == nil || err != nil {
		return left, err
	}
	left.Head = &work.Place{Height: head.K1(), TxID: types.Hash(head.K2())}
	unseen := new(collections.Range[queued]).StartInclusive(collections.Join(seen+1, []byte{}))
	err = k.attempts.Walk(ctx, unseen, func(key queued) (bool, error) {
		record, err := k.records.Get(ctx, key.K2())
		if err != nil {
			return true, err
		}
		place := work.Place{Height: key.K1(), TxID: types.Hash(key.K2())}
		left.Fresh = append(left.Fresh, work.WaitingAt(place, &record))
		return false, nil
	})
	return left, err
}

// Backlog is how many blocks the oldest work that EndBlock's budgets have put off has waited.
// Closings and prunings hold no payload up, so their wait counts a hundredth.
func (k *Keeper) Backlog(ctx sdk.Context) (blocks int64, err error) {
	attempts, err := lag(ctx, k.attempts)
	if err != nil {
		return 0, err
	}
	cleanup, err := k.cleanupLag(ctx)
	return max(attempts, cleanup/100), err
}

func (k *Keeper) cleanupLag(ctx sdk.Context) (int64, error) {
	return lag(ctx, k.closings, k.prunings, k.depositPayments)
}

// lag is how many blocks the oldest entry of some queues has been due.
func lag(ctx sdk.Context, queues ...queue) (blocks int64, err error) {
	for _, q := range queues {
		head, err := oldest(ctx, q)
		if err != nil {
			return 0, err
		}
		if head != nil {
			blocks = max(blocks, ctx.BlockHeight()-head.K1())
		}
	}
	return blocks, nil
}

// oldest is nil for an empty queue.
func oldest(ctx sdk.Context, q queue) (head *queued, err error) {
	err = q.Walk(ctx, nil, func(key queued) (bool, error) {
		head = &key
		return true, nil
	})
	return head, err
}

func (k *Keeper) debt(ctx sdk.Context) (uint64, error) {
	debt, err := optional(k.gasDebt.Get(ctx))
	if debt == nil {
		return 0, err
	}
	return *debt, err
}

func (k *Keeper) setDebt(ctx sdk.Context, debt uint64) error {
	if debt == 0 {
		return k.gasDebt.Remove(ctx)
	}
	return k.gasDebt.Set(ctx, debt)
}
