package keeper

import (
	"cmp"
	"errors"

	errorsmod "cosmossdk.io/errors"
	storetypes "cosmossdk.io/store/types"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/internal/core/metrics"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// A placed payload is a transaction of the block, and baseapp drops the writes of whichever step fails. So its
// receipt is written ahead: rejected by the manifest, failed by the ante handler, executed by the post handler.

// CheckPlace returns the gas limit of a payload that may be placed under a blind header. It reads no state.
func (k *Keeper) CheckPlace(table *lanes.Table, header *types.Header, raw []byte) (uint64, error) {
	if k.runner == nil {
		return 0, errNotInstalled
	}
	return k.runner.CheckPlace(header, raw, table.Params)
}

// decideBlind gives a receipt its status, and opens the place of a payload that may run.
func (k *Keeper) decideBlind(ctx sdk.Context, tx *blindTx, receipt *types.Receipt, paid bool) error {
	receipt.Codespace = types.ModuleName
	if tx.payloadHash == nil {
		receipt.Status, receipt.Code = types.StatusMissed, tx.miss
		reportBlind(ctx, receipt)
		return nil
	}
	hash := types.Hash(tx.payloadHash)
	receipt.Status, receipt.Placed = types.StatusRejected, true
	receipt.InclusionHeight, receipt.PayloadHash = ctx.BlockHeight(), hash.String()
	ctx.EventManager().EmitEvent(placedEvent(types.EventPlaced{TxID: receipt.TxID, PayloadHash: receipt.PayloadHash, Position: tx.position}))
	earlier, err := k.recordByPayload(ctx, hash)
	switch {
	case err != nil:
		return err
	case !paid:
		receipt.Code = types.ErrFunds.ABCICode()
	case earlier != nil && earlier.Receipt.Status.Ran():
		receipt.Code = types.ErrPayloadUsed.ABCICode()
	default:
		receipt.Code = types.ErrRefused.ABCICode()
		return k.places.Set(ctx, hash[:], tx.id[:])
	}
	reportBlind(ctx, receipt)
	return nil
}

// reportBlind tells of a final status.
func reportBlind(ctx sdk.Context, receipt *types.Receipt) {
	event := types.EventDecided{TxID: receipt.TxID, Status: receipt.Status}
	if receipt.Code != 0 {
		event.Log = errors.Unwrap(errorsmod.ABCIError(receipt.Codespace, receipt.Code, "")).Error()
	}
	ctx.EventManager().EmitEvent(decidedEvent(event))
	metrics.CountBy("blind_outcomes", "status", receipt.Status.Name())
}

// place is the ante handler's word to the post handler.
type place struct {
	txID   []byte
	record types.Record
}

type placeKey struct{}

// unmetered is for Sedna's own bookkeeping, so that a placed payload uses the gas that it would use anywhere.
func unmetered(ctx sdk.Context) sdk.Context {
	return ctx.WithGasMeter(storetypes.NewInfiniteGasMeter())
}

// AdmitPlaced runs the host's ante handler on a bound transaction of the block that has an open place.
// Any other gets the refusal.
func (k *Keeper) AdmitPlaced(ctx sdk.Context, tx sdk.FeeTx, host sdk.AnteHandler, refusal error) (sdk.Context, error) {
	hash := types.PayloadHash(ctx.TxBytes())
	txID, err := optional(k.places.Get(unmetered(ctx), hash[:]))
	if txID == nil || err != nil {
		return ctx, cmp.Or(err, refusal)
	}
	record, err := k.records.Get(unmetered(ctx), *txID)
	if err != nil || record.Receipt.Status.Ran() {
		return ctx, cmp.Or(err, refusal)
	}
	// The host may use gas before it sets its own meter, and the head has reserved only what is declared.
	ctx = ctx.WithGasMeter(storetypes.NewGasMeter(tx.GetGas()))
	if err := k.runner.Check(ctx, tx); err != nil {
		return ctx, err
	}
	after, err := host(ctx, tx, false)
	if err != nil {
		return after, err
	}
	if after.IsZero() {
		after = ctx
	}
	receipt := &record.Receipt
	receipt.Status, receipt.Code, receipt.GasWanted = types.StatusFailed, types.ErrFailed.ABCICode(), tx.GetGas()
	return after.WithValue(placeKey{}, place{*txID, record}), k.records.Set(unmetered(ctx), *txID, record)
}

// FinishPlaced notes that the messages of the transaction in ctx have succeeded, if it is a placed payload.
func (k *Keeper) FinishPlaced(ctx sdk.Context) error {
	placed, ok := ctx.Value(placeKey{}).(place)
	if !ok {
		return nil
	}
	receipt := &placed.record.Receipt
	receipt.Status, receipt.Codespace, receipt.Code = types.StatusExecuted, "", 0
	receipt.GasUsed = ctx.GasMeter().GasConsumed()
	return k.records.Set(unmetered(ctx), placed.txID, placed.record)
}

// closeHead closes the places, and reports how their payloads have ended. Their own events are left as they are.
func (k *Keeper) closeHead(ctx sdk.Context) error {
	iterator, err := k.places.Iterate(ctx, nil)
	if err != nil {
		return err
	}
	places, err := iterator.KeyValues()
	if err != nil {
		return err
	}
	for _, open := range places {
		record, err := k.records.Get(ctx, open.Value)
		if err != nil {
			return err
		}
		reportBlind(ctx, &record.Receipt)
		if err := k.places.Remove(ctx, open.Key); err != nil {
			return err
		}
	}
	return nil
}
