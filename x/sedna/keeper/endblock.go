package keeper

import (
	"iter"

	"cosmossdk.io/collections"
	storetypes "cosmossdk.io/store/types"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/internal/core/metrics"
)

// EndBlock reports how the head ended, pays the lanes, decodes and runs payloads, closes escrows, returns withdrawals, prunes, and
// writes the next lane table. Each step has a budget. Only a failing store or missing wiring makes it return an error.
func (k *Keeper) EndBlock(ctx sdk.Context) error {
	defer metrics.Time("end_block")()
	if k.runner == nil {
		return errNotInstalled
	}
	ctx = ctx.WithGasMeter(storetypes.NewInfiniteGasMeter())
	params, err := k.Params(ctx)
	if err != nil {
		return err
	}
	if err := k.closeHead(ctx); err != nil {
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
	if err := k.returnWithdrawals(ctx, params); err != nil {
		return err
	}
	if err := k.payCollector(ctx); err != nil {
		return err
	}
	if err := k.prune(ctx, params); err != nil {
		return err
	}
	if err := k.forgetDepositPayments(ctx, params); err != nil {
		return err
	}
	return k.writeTable(ctx, ctx.BlockHeight()+1)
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
