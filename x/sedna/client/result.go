package client

import (
	"cmp"
	"context"
	"fmt"

	abci "github.com/cometbft/cometbft/abci/types"

	"github.com/cosmos-sedna/sedna/internal/core/delivery"
	"github.com/cosmos-sedna/sedna/internal/core/remote"
	"github.com/cosmos-sedna/sedna/x/sedna/plan"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// Result is a receipt, with what the node's block results and the delivery add to it.
type Result struct {
	TxID    types.Hash
	Receipt types.Receipt
	// Log, Data and Events are the payload's. If the node has discarded its block results, there
	// is only a Log, which says so or has the text that the receipt's code is registered with.
	Log    string
	Data   []byte
	Events []abci.Event
	// Elsewhere is set if the payload did not run under this txID because someone had landed it first.
	Elsewhere *Run
	// MayHaveRun is set if the node cannot tell whether the payload ran, whatever the receipt says.
	MayHaveRun bool

	// VoteHeight is the slot that the lanes acknowledged, and Standing is what held for it.
	// Its early-decode probability also counts replacements, top-ups and what a missed slot has made public.
	VoteHeight int64
	Standing   plan.Standing
	// Straddled is set if some lanes acknowledged another height than that slot.
	Straddled bool
	TopUps    int

	// TxHash is the payload's own hash, under which `query tx` finds it. A lookup has none until the payload is decoded.
	// If a blind payload was placed, Receipt has that transaction's own code and gas where the node keeps block results.
	TxHash string
	// MayHaveBeenRead is set if a blind payload has missed and others may know it. Sending it again is then not blind.
	MayHaveBeenRead bool
	// GivenUp has the txIDs of earlier blind attempts. No one could read them, and each may have paid its price.
	GivenUp []types.Hash
}

func (r *Result) afterMiss() string {
	if r.MayHaveBeenRead {
		return "it will never run under this txID, but it may have been read, so think again before you resend it"
	}
	return "no one within the hostile share can have read it, so it is safe to send again"
}

// Status is the payload's fate: the receipt's status, unless it ran elsewhere.
// It is unspecified if the payload may have run.
func (r *Result) Status() types.Status {
	switch {
	case r.MayHaveRun:
		return types.StatusUnspecified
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
	receipt, newest, err := s.findReceipt(ctx, hash)
	if err != nil {
		return nil, err
	}
	// A receipt does not show what the votes had, so any miss may have been read.
	result := &Result{Receipt: *receipt, MayHaveBeenRead: receipt.Status == types.StatusMissed}
	result.TxID, err = types.ParseHash(receipt.TxID)
	if err != nil {
		return nil, err
	}
	result.addOutcome(ctx, s.node)
	if payloadHash, err := types.ParseHash(receipt.PayloadHash); err == nil && !receipt.Status.Ran() {
		findings := s.node.Search(ctx, payloadHash, max(newest, receipt.ExecutionHeight))
		result.Elsewhere = (*Run)(findings.Run)
		result.MayHaveRun = findings.Run == nil && (delivery.NonceUsed(*receipt) || !findings.Receipts)
	}
	return result, ctx.Err()
}

// findReceipt believes a run at once. Anything else may be the word of a balancer's node that lags,
// so it finds the newest height and asks for that.
func (s *Sender) findReceipt(ctx context.Context, hash types.Hash) (receipt *types.Receipt, newest int64, err error) {
	receipt, _, err = s.receiptSince(ctx, hash, 0)
	if err != nil || receipt != nil && receipt.Status.Ran() {
		return receipt, 0, err
	}
	newest = s.node.Newest(ctx)
	receipt, height, err := s.receiptSince(ctx, hash, newest)
	if err != nil || receipt != nil {
		return receipt, newest, err
	}
	return nil, 0, fmt.Errorf("%w: no receipt for %s at height %d of %s: it is still on its way, "+
		"no bundle of it landed, or its receipt has been pruned", ErrNotFound, hash, height, s.node.Name())
}

// receiptSince takes a hash for a txID, and then for a payload's own.
func (s *Sender) receiptSince(ctx context.Context, hash types.Hash, since int64) (*types.Receipt, int64, error) {
	receipt, height, err := s.node.Receipt(ctx, hash, since)
	if receipt != nil || err != nil {
		return receipt, height, err
	}
	return s.node.ReceiptByPayload(ctx, hash, since)
}

func (r *Result) addOutcome(ctx context.Context, node *remote.Node) {
	outcome := node.Outcome(ctx, r.Receipt)
	r.Log, r.Data, r.Events = outcome.Log, outcome.Data, outcome.Events
	r.TxHash = cmp.Or(r.TxHash, r.Receipt.PayloadHash)
	if own := outcome.Own; own != nil {
		r.Receipt.Codespace, r.Receipt.Code = own.Codespace, own.Code
		r.Receipt.GasWanted, r.Receipt.GasUsed = uint64(own.GasWanted), uint64(own.GasUsed)
	}
}
