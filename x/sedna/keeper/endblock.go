package keeper

import (
	"errors"
	"iter"

	"cosmossdk.io/collections"
	storetypes "cosmossdk.io/store/types"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/internal/core/metrics"
)

// EndBlock pays the lanes, decodes and runs payloads, closes escrows, prunes, and writes the next
// lane table. Each step has a budget. Only a failing store or missing wiring makes it return an error.
func (k *Keeper) EndBlock(ctx sdk.Context) error {
	defer metrics.Time("end_block")()
	if k.runner == nil {
		return errNotInstalled
	}
	ctx = ctx.WithGasMeter(storetypes.NewInfiniteGasMeter())
	params, err := k.params.Get(ctx)
	if err != nil {
		return err
	}
	if err := k.payLanes(ctx); err != nil {
		return err
	}
	if err := k.execute(ctx, params); err != nil {
		return err
	}
	if err := k.closeEscrows(ctx, params); err != nil {
		return err
	}
	if err := k.payCollector(ctx); err != nil {
		return err
	}
	if err := k.prune(ctx, params); err != nil {
		return err
	}
	return k.writeTable(ctx, ctx.BlockHeight()+1, params)
}

// Backlog is how many blocks the oldest work that EndBlock's budgets have put off has waited.
// Closings and prunings hold no payload up, so their wait counts a hundredth: enough to bound the
// store, and too little for a burst of expiries to close every ingress.
func (k *Keeper) Backlog(ctx sdk.Context) (blocks int64, err error) {
	for _, q := range []struct {
		queue
		discount int64
	}{{k.attempts, 1}, {k.closings, 100}, {k.prunings, 100}} {
		err = errors.Join(err, q.Walk(ctx, nil, func(oldest queued) (bool, error) {
			blocks = max(blocks, (ctx.BlockHeight()-oldest.K1())/q.discount)
			return true, nil
		}))
	}
	return blocks, err
}

type queued = collections.Pair[int64, []byte]

// due yields a queue's entries up to this height, in order. It reads a page at a time and holds
// no iterator open meanwhile, so the loop's body may write, and its cost does not grow with the
// backlog. An entry that the body removes may still be yielded.
func due(ctx sdk.Context, q queue) iter.Seq2[queued, error] {
	const pageSize = 1024
	return func(yield func(queued, error) bool) {
		span := new(collections.Range[queued]).EndExclusive(collections.Join(ctx.BlockHeight()+1, []byte{}))
		for {
			var page []queued
			err := q.Walk(ctx, span, func(key queued) (bool, error) {
				page = append(page, key)
				return len(page) == pageSize, nil
			})
			if err != nil {
				yield(queued{}, err)
				return
			}
			for _, key := range page {
				if !yield(key, nil) {
					return
				}
			}
			if len(page) < pageSize {
				return
			}
			span = span.StartExclusive(page[pageSize-1])
		}
	}
}
