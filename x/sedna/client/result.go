package client

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	abci "github.com/cometbft/cometbft/abci/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/cosmos/gogoproto/proto"

	"github.com/cosmos-sedna/sedna/x/sedna/plan"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// Result is a receipt, with what the node's block results and the delivery add to it.
type Result struct {
	TxID    types.Hash
	Receipt types.Receipt
	// Log, Data and Events are the payload's. They stay empty if the node has discarded its block results.
	Log    string
	Data   []byte
	Events []abci.Event
	// Elsewhere is set if the payload did not run under this txID because someone had landed it first.
	Elsewhere *Run

	// VoteHeight is the slot that the lanes acknowledged, and Standing is what held for it.
	VoteHeight int64
	Standing   plan.Standing
	TopUps     int
}

// Status is the payload's fate: the receipt's status, unless it ran elsewhere.
func (r *Result) Status() types.Status {
	switch {
	case r.Elsewhere == nil:
		return r.Receipt.Status
	case r.Elsewhere.Code == 0:
		return types.StatusExecuted
	default:
		return types.StatusFailed
	}
}

// Run is where a payload ran.
type Run struct {
	Height int64 `json:"height"`
	// TxID is empty if it ran as an ordinary transaction.
	TxID      string `json:"tx_id,omitempty"`
	Codespace string `json:"codespace,omitempty"`
	Code      uint32 `json:"code"`
}

func (r *Run) String() string {
	how := "as an ordinary transaction"
	if r.TxID != "" {
		how = "under txID " + r.TxID
	}
	return fmt.Sprintf("at height %d %s, with code %d", r.Height, how, r.Code)
}

// Lookup returns the receipt with this txID, or else with this payload hash. The error may match ErrNotFound.
func (s *Sender) Lookup(ctx context.Context, hash types.Hash) (*Result, error) {
	state, err := s.chain.now(ctx)
	if err != nil {
		return nil, err
	}
	receipt, err := state.receipt(ctx, hash)
	if errors.Is(err, ErrNotFound) {
		receipt, err = state.receiptByPayload(ctx, hash)
	}
	if err != nil {
		return nil, err
	}
	result := &Result{Receipt: receipt}
	if result.TxID, err = types.ParseHash(receipt.TxID); err != nil {
		return nil, err
	}
	state.addEvents(ctx, result)
	if payloadHash, err := types.ParseHash(receipt.PayloadHash); err == nil && !receipt.Status.Ran() {
		result.Elsewhere = state.findRun(ctx, payloadHash)
	}
	return result, nil
}

// findRun looks for a payload under every header and in the node's transaction index.
func (s *state) findRun(ctx context.Context, hash types.Hash) *Run {
	if receipt, err := s.receiptByPayload(ctx, hash); err == nil && receipt.Status.Ran() {
		return &Run{receipt.ExecutionHeight, receipt.TxID, receipt.Codespace, receipt.Code}
	}
	ctx, cancel := context.WithTimeout(ctx, queryTimeout)
	defer cancel()
	// A transaction that the ante handler refused is in the index too, but has no events.
	if tx, err := s.node.Tx(ctx, hash[:], false); err == nil && (tx.TxResult.Code == 0 || len(tx.TxResult.Events) > 0) {
		return &Run{Height: tx.Height, Codespace: tx.TxResult.Codespace, Code: tx.TxResult.Code}
	}
	return nil
}

// blockEvents is one block's payload events, by txID.
type blockEvents struct {
	once    sync.Once
	emitted map[string][]abci.Event
	decided map[string]*types.EventDecided
}

func (s *state) addEvents(ctx context.Context, result *Result) {
	height, txID := result.Receipt.ExecutionHeight, result.Receipt.TxID
	if height == 0 {
		return
	}
	shared, _ := s.answers.LoadOrStore(height, &blockEvents{emitted: map[string][]abci.Event{}, decided: map[string]*types.EventDecided{}})
	block := shared.(*blockEvents)
	block.once.Do(func() {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), queryTimeout)
		defer cancel()
		if results, err := s.node.BlockResults(ctx, &height); err == nil {
			block.index(results.FinalizeBlockEvents)
		}
	})
	if decided := block.decided[txID]; decided != nil {
		result.Log, result.Data, result.Events = decided.Log, decided.Data, block.emitted[txID]
	}
}

func (b *blockEvents) index(events []abci.Event) {
	for _, event := range events {
		// baseapp appends the mode, and Sedna the txID before that. A payload can put neither after them.
		last := len(event.Attributes) - 1
		if last >= 0 && event.Attributes[last].Key == "mode" {
			event.Attributes, last = event.Attributes[:last], last-1
		}
		if last >= 0 && event.Attributes[last].Key == types.AttributeTxID {
			txID := event.Attributes[last].Value
			event.Attributes = slices.Clip(event.Attributes[:last])
			b.emitted[txID] = append(b.emitted[txID], event)
		} else if event.Type == proto.MessageName(&types.EventDecided{}) {
			parsed, _ := sdk.ParseTypedEvent(event)
			if decided, ok := parsed.(*types.EventDecided); ok {
				b.decided[decided.TxID] = decided
			}
		}
	}
}
