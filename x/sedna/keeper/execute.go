package keeper

import (
	"errors"
	"strings"

	"cosmossdk.io/collections"
	errorsmod "cosmossdk.io/errors"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/internal/core/metrics"
	"github.com/cosmos-sedna/sedna/internal/core/payload"
	"github.com/cosmos-sedna/sedna/internal/core/results"
	"github.com/cosmos-sedna/sedna/internal/core/work"
	"github.com/cosmos-sedna/sedna/x/sedna/coding"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

const maxLogBytes = 1 << 10

// errHostFull stops the queue for this block, and leaves its first attempt as it was.
var errHostFull = errors.New("the host's block is full")

// execute works on the queue. What the last payload takes beyond the gas budget, later blocks pay back.
func (k *Keeper) execute(ctx sdk.Context, params types.Params) error {
	debt, err := k.debt(ctx)
	if err != nil {
		return err
	}
	budgets := work.NewBlock(params, debt)
	if err := k.workOff(ctx, params, budgets); err != nil && !errors.Is(err, errHostFull) {
		return err
	}
	if budgets.Debt() == debt {
		return nil
	}
	return k.setDebt(ctx, budgets.Debt())
}

// workOff takes the attempts in (height, txID) order until a budget is spent. Only gas that was used
// counts: a declared limit costs nothing until the ante handler has taken its fee, so it must hold nobody up.
func (k *Keeper) workOff(ctx sdk.Context, params types.Params, budgets *work.Block) error {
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
		attempt := work.Attempts(&record)[0]
		switch budgets.Admit(attempt) {
		case work.Wait:
			return nil
		case work.Drop:
			err = k.awaitSymbols(ctx, txID, &record)
		case work.Try:
			record.Assembly.DecodingSpent += attempt.Decoding
			err = k.try(ctx, key, &record, budgets, params)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// try makes a record's oldest attempt, and runs the payload if it decodes and opens.
func (k *Keeper) try(ctx sdk.Context, key queued, record *types.Record, budgets *work.Block, params types.Params) error {
	txID, receipt := key.K2(), &record.Receipt
	symbols, err := k.loadSymbols(ctx, txID, record.Assembly)
	if err != nil {
		return err
	}
	raw, err := open(record, symbols)
	if errors.Is(err, coding.ErrRank) {
		return k.awaitSymbols(ctx, txID, record)
	}
	receipt.InclusionHeight = key.K1()
	result := payload.Result{Status: types.StatusDiscarded, Err: types.ErrCommitment}
	if err == nil {
		result, err = k.run(ctx, receipt, raw, params, budgets.AnteGas(receipt))
		if err != nil {
			return err
		}
	}
	if err := k.decide(ctx, txID, record, result); err != nil {
		return err
	}
	ctx.EventManager().EmitEvent(results.PayloadEvent(receipt, raw))
	budgets.Decided(receipt)
	// Bundles that are in this height's extensions still pay in the next block.
	return k.closeAt(ctx, txID, record, ctx.BlockHeight()+1)
}

func open(record *types.Record, symbols []coding.Symbol) ([]byte, error) {
	shape := coding.Shape{Threshold: int(record.Receipt.SymbolsNeeded), SymbolSize: int(record.Assembly.SymbolSize)}
	sealed, err := coding.Decode(shape, symbols)
	if err != nil {
		return nil, err
	}
	return coding.Open(sealed, coding.Commitment(record.Assembly.Commitment))
}

// awaitSymbols drops an attempt that had too little rank or was not paid for, and lets go an expiry that waited for it.
func (k *Keeper) awaitSymbols(ctx sdk.Context, txID []byte, record *types.Record) error {
	a := record.Assembly
	if err := k.attempts.Remove(ctx, collections.Join(a.Attempts[0].Height, txID)); err != nil {
		return err
	}
	a.Attempts = a.Attempts[1:]
	if len(a.Attempts) == 0 && record.DueHeight == 0 {
		return k.closeAt(ctx, txID, record, record.Receipt.ExpiryHeight)
	}
	return k.records.Set(ctx, txID, *record)
}

// run runs a payload, and notes its hash and gas limit in the receipt. The error is errHostFull, or the store's.
func (k *Keeper) run(ctx sdk.Context, receipt *types.Receipt, raw []byte, params types.Params, anteGas uint64) (payload.Result, error) {
	hash := types.PayloadHash(raw)
	receipt.PayloadHash = hash.String()
	tx, refusal := k.runner.Parse(raw, params, payload.QueueGas(params))
	if refusal != nil {
		return payload.Result{Status: types.StatusRejected, Err: refusal}, nil
	}
	receipt.GasWanted = tx.GetGas()
	// x/auth exports no unordered nonces, so after an import only the receipt stops a second run.
	if earlier, err := k.recordByPayload(ctx, hash); err != nil || earlier != nil && earlier.Receipt.Status.Ran() {
		return payload.Result{Status: types.StatusRejected, Err: types.ErrPayloadUsed.Wrap("it has run under another txID")}, err
	}
	// Under another payer, no other verdict may be taken for the payload's own.
	if refusal := payload.CheckBinding(tx, receipt.Payer); refusal != nil {
		return payload.Result{Status: types.StatusRejected, Err: refusal}, nil
	}
	wait, refusal := k.runner.Room(ctx, tx.GetGas())
	if refusal != nil {
		return payload.Result{Status: types.StatusRejected, Err: refusal}, nil
	}
	// Only one that can pay for its gas may hold others up.
	if wait && k.runner.Admits(ctx, raw, tx, receipt.Payer, anteGas) {
		return payload.Result{}, errHostFull
	}
	return k.runner.Run(ctx, raw, tx, receipt.Payer, anteGas), nil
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
