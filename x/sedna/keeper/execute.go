package keeper

import (
	"errors"
	"strings"

	"cosmossdk.io/collections"
	errorsmod "cosmossdk.io/errors"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/internal/core/metrics"
	"github.com/cosmos-sedna/sedna/internal/core/payload"
	"github.com/cosmos-sedna/sedna/x/sedna/coding"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

const (
	// batchCost is the decoding budget's charge for reading and deleting one stored batch.
	batchCost = 4 << 10
	// minPayloadGas is the least that a payload takes from the gas budget. It stands for
	// decoding and signature checks, which a rejected payload never pays for.
	minPayloadGas = 35_000
	maxLogBytes   = 1 << 10
)

// execute works through the attempts in (height, txID) order until a budget is spent.
// The first always has room, so the queue always moves. Only gas that was used counts: a declared
// limit costs nothing until the ante handler has taken its fee, so it must hold nobody up.
func (k *Keeper) execute(ctx sdk.Context, params types.Params) error {
	var decoded, gas uint64
	for key, err := range due(ctx, k.attempts) {
		if err != nil {
			return err
		}
		txID := key.K2()
		record, err := k.records.Get(ctx, txID)
		if err != nil {
			return err
		}
		if record.Assembly == nil {
			continue // an earlier attempt has decided it
		}
		cost := decodingCost(&record)
		if gas >= params.MaxBlockGas || decoded > 0 && decoded+cost > uint64(params.MaxBlockDecodeBytes) {
			return nil
		}
		decoded += cost
		symbols, err := k.loadSymbols(ctx, txID, record.Assembly)
		if err != nil {
			return err
		}
		raw, err := open(&record, symbols)
		if errors.Is(err, coding.ErrRank) {
			if err := k.awaitSymbols(ctx, txID, &record); err != nil {
				return err
			}
			continue
		}
		record.Receipt.InclusionHeight = key.K1()
		result := payload.Result{Status: types.StatusDiscarded, Err: types.ErrCommitment}
		if err == nil {
			if result, err = k.run(ctx, &record.Receipt, raw, params); err != nil {
				return err
			}
			gas += max(min(result.GasUsed, record.Receipt.GasWanted), minPayloadGas)
		}
		if err := k.decide(ctx, txID, &record, result); err != nil {
			return err
		}
		// Bundles that are in this height's extensions still pay in the next block.
		if err := k.closeAt(ctx, txID, &record, ctx.BlockHeight()+1); err != nil {
			return err
		}
	}
	return nil
}

// decodingCost is the bytes read, and more where pseudo-random rows may need elimination.
func decodingCost(record *types.Record) uint64 {
	a, threshold := record.Assembly, uint64(record.Receipt.SymbolsNeeded)
	cost := uint64(len(a.Indices))*uint64(a.SymbolSize) + uint64(a.Batches)*batchCost
	var exact uint64
	for _, index := range a.Indices[:a.Attempts[0].Symbols] {
		if index < coding.ExactSymbols {
			exact++
		}
	}
	if exact < threshold {
		cost += 4 * threshold * threshold
	}
	return cost
}

func open(record *types.Record, symbols []coding.Symbol) ([]byte, error) {
	shape := coding.Shape{Threshold: int(record.Receipt.SymbolsNeeded), SymbolSize: int(record.Assembly.SymbolSize)}
	sealed, err := coding.Decode(shape, symbols)
	if err != nil {
		return nil, err
	}
	return coding.Open(sealed, coding.Commitment(record.Assembly.Commitment))
}

// awaitSymbols drops an attempt that had too little rank, and lets go an expiry that waited for it.
func (k *Keeper) awaitSymbols(ctx sdk.Context, txID []byte, record *types.Record) error {
	a := record.Assembly
	if err := k.attempts.Remove(ctx, collections.Join(a.Attempts[0].Height, txID)); err != nil {
		return err
	}
	if a.Attempts = a.Attempts[1:]; len(a.Attempts) == 0 && record.DueHeight == 0 {
		return k.closeAt(ctx, txID, record, record.Receipt.ExpiryHeight)
	}
	return k.records.Set(ctx, txID, *record)
}

// run runs a payload, and notes its hash and gas limit in the receipt. Only a failing store is an error.
func (k *Keeper) run(ctx sdk.Context, receipt *types.Receipt, raw []byte, params types.Params) (payload.Result, error) {
	hash := types.PayloadHash(raw)
	receipt.PayloadHash = hash.String()
	tx, refusal := payload.Parse(k.runner.Decode, raw, params)
	if refusal != nil {
		return payload.Result{Status: types.StatusRejected, Err: refusal}, nil
	}
	receipt.GasWanted = tx.GetGas()
	// x/auth exports no unordered nonces, so after an import only the receipt stops a second run.
	if earlier, err := k.recordByPayload(ctx, hash); err != nil || earlier != nil && earlier.Receipt.Status.Ran() {
		return payload.Result{Status: types.StatusRejected, Err: types.ErrPayloadUsed.Wrap("it has run under another txID")}, err
	}
	return k.runner.Run(ctx, raw, tx, receipt.Payer), nil
}

// decide makes a status final and deletes the symbols. The caller stores the record.
func (k *Keeper) decide(ctx sdk.Context, txID []byte, record *types.Record, result payload.Result) error {
	for _, attempt := range record.Assembly.Attempts {
		if err := k.attempts.Remove(ctx, collections.Join(attempt.Height, txID)); err != nil {
			return err
		}
	}
	for batch := range record.Assembly.Batches {
		if err := k.batches.Remove(ctx, collections.Join(txID, batch)); err != nil {
			return err
		}
	}
	record.Assembly = nil
	receipt := &record.Receipt
	receipt.Status, receipt.ExecutionHeight, receipt.GasUsed = result.Status, ctx.BlockHeight(), result.GasUsed
	var log string
	receipt.Codespace, receipt.Code, log = errorsmod.ABCIInfo(result.Err, false)
	if err := k.indexPayload(ctx, txID, receipt); err != nil {
		return err
	}
	metrics.CountBy("outcomes", "status", result.Status.Name())
	for _, event := range result.Events {
		ctx.EventManager().EmitEvent(event.AppendAttributes(sdk.NewAttribute(types.AttributeTxID, receipt.TxID)))
	}
	ctx.EventManager().EmitEvent(decidedEvent(types.EventDecided{TxID: receipt.TxID, Status: result.Status, Log: clip(log), Data: result.Data}))
	return nil
}

// clip bounds an error's text for an event.
func clip(log string) string { return strings.ToValidUTF8(log[:min(len(log), maxLogBytes)], "") }

// indexPayload points a payload's hash at the receipt under which it ran or, if it has not, at the latest.
func (k *Keeper) indexPayload(ctx sdk.Context, txID []byte, receipt *types.Receipt) error {
	if receipt.PayloadHash == "" {
		return nil
	}
	hash, err := types.ParseHash(receipt.PayloadHash)
	if err != nil {
		return err
	}
	if earlier, err := k.recordByPayload(ctx, hash); err != nil || earlier != nil && earlier.Receipt.Status.Ran() {
		return err
	}
	return k.byPayload.Set(ctx, hash[:], txID)
}

func (k *Keeper) recordByPayload(ctx sdk.Context, hash types.Hash) (*types.Record, error) {
	txID, err := optional(k.byPayload.Get(ctx, hash[:]))
	if txID == nil || err != nil {
		return nil, err
	}
	return k.Record(ctx, types.Hash(*txID))
}
