package keeper

import (
	"bytes"

	"cosmossdk.io/collections"
	"cosmossdk.io/math"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/internal/core/payload"
	"github.com/cosmos-sedna/sedna/internal/core/results"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// batchesPerClosing is how many deleted batches count as one more closing.
const batchesPerClosing = 4

// closeAt moves a record's closing to a height, or takes it off the queue with 0, and stores the record.
func (k *Keeper) closeAt(ctx sdk.Context, txID []byte, record *types.Record, height int64) error {
	if err := k.closings.Remove(ctx, collections.Join(record.DueHeight, txID)); err != nil {
		return err
	}
	record.DueHeight = height
	if height != 0 {
		if err := k.closings.Set(ctx, collections.Join(height, txID)); err != nil {
			return err
		}
	}
	return k.records.Set(ctx, txID, *record)
}

// closeEscrows expires what is still short of symbols, and returns what is left of each escrow that is due.
func (k *Keeper) closeEscrows(ctx sdk.Context, params types.Params) error {
	var work uint32
	for key, err := range due(ctx, k.closings) {
		if err != nil || work >= params.MaxBlockClosings {
			return err
		}
		work++
		txID := key.K2()
		record, err := k.records.Get(ctx, txID)
		if err != nil {
			return err
		}
		if assembly := record.Assembly; assembly != nil {
			if len(assembly.Attempts) > 0 {
				// Its symbols came in time and only wait for their turn, so they get it.
				if err := k.closeAt(ctx, txID, &record, 0); err != nil {
					return err
				}
				continue
			}
			work += assembly.Batches / batchesPerClosing
			if err := k.decide(ctx, txID, &record, payload.Result{Status: types.StatusExpired, Err: types.ErrExpired}); err != nil {
				return err
			}
			ctx.EventManager().EmitEvent(results.Mark(record.Receipt.TxID))
		}
		if err := k.settle(ctx, txID, &record, params); err != nil {
			return err
		}
	}
	return nil
}

func (k *Keeper) settle(ctx sdk.Context, txID []byte, record *types.Record, params types.Params) error {
	receipt := &record.Receipt
	payer, err := k.accounts.AddressCodec().StringToBytes(receipt.Payer)
	if err != nil {
		return err
	}
	refund := sdk.Coin{Denom: receipt.FeePaid.Denom, Amount: record.Escrow.Remaining}
	if err := k.pay(ctx, payer, refund); err != nil {
		return err
	}
	if err := k.closings.Remove(ctx, collections.Join(record.DueHeight, txID)); err != nil {
		return err
	}
	// Up to its expiry, only the record keeps a replayed bundle from opening the escrow again.
	record.DueHeight = max(receipt.ExpiryHeight, ctx.BlockHeight()) + int64(params.ReceiptRetention)
	record.ClosedEscrow = &types.Escrow{Remaining: math.ZeroInt(), PaidBundles: record.Escrow.PaidBundles}
	record.Escrow, receipt.Settled = nil, true
	if err := k.prunings.Set(ctx, collections.Join(record.DueHeight, txID)); err != nil {
		return err
	}
	if err := k.records.Set(ctx, txID, *record); err != nil {
		return err
	}
	ctx.EventManager().EmitEvent(settledEvent(types.EventSettled{TxID: receipt.TxID, Refund: refund.String()}))
	return nil
}

func (k *Keeper) prune(ctx sdk.Context, params types.Params) error {
	var work uint32
	for key, err := range due(ctx, k.prunings) {
		if err != nil || work >= params.MaxBlockPrunings {
			return err
		}
		work++
		if err := k.forget(ctx, key.K2()); err != nil {
			return err
		}
		if err := k.prunings.Remove(ctx, key); err != nil {
			return err
		}
	}
	return nil
}

func (k *Keeper) forget(ctx sdk.Context, txID []byte) error {
	record, err := k.records.Get(ctx, txID)
	if err != nil {
		return err
	}
	if hash, err := types.ParseHash(record.Receipt.PayloadHash); err == nil {
		indexed, err := optional(k.byPayload.Get(ctx, hash[:]))
		if err == nil && indexed != nil && bytes.Equal(*indexed, txID) {
			err = k.byPayload.Remove(ctx, hash[:])
		}
		if err != nil {
			return err
		}
	}
	return k.records.Remove(ctx, txID)
}
