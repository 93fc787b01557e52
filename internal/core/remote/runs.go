package remote

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"sync"

	abci "github.com/cometbft/cometbft/abci/types"
	coretypes "github.com/cometbft/cometbft/rpc/core/types"

	"github.com/cosmos-sedna/sedna/internal/core/delivery"
	"github.com/cosmos-sedna/sedna/internal/core/results"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// Search looks for a payload under every txID and in the node's transaction index.
// Receipts count as searched only at or above a height. With 0 for that, the index is asked only once.
func (n *Node) Search(ctx context.Context, hash types.Hash, since int64) (findings delivery.Findings) {
	var indexed indexAnswer
	var group sync.WaitGroup
	group.Go(func() { indexed = n.searchIndex(ctx, hash, since > 0) })
	receipt, height, err := n.ReceiptByPayload(ctx, hash, since)
	group.Wait()
	findings.Receipts = err == nil && height >= since
	findings.Run, findings.Index = indexed.run, indexed.searched
	if err == nil && receipt != nil && receipt.Status.Ran() {
		findings.Run = &delivery.Run{Height: receipt.ExecutionHeight, TxID: receipt.TxID, Codespace: receipt.Codespace, Code: receipt.Code}
	}
	return findings
}

// indexAnswer is what a transaction index says of a payload.
type indexAnswer struct {
	run      *delivery.Run
	searched bool
}

// searchIndex asks many times if it is to be thorough, since an index does not say how far it has come.
// Any answer may then be the only one from a node that is up to date, so all must say that they have no run.
func (n *Node) searchIndex(ctx context.Context, hash types.Hash, thorough bool) indexAnswer {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	if !thorough {
		return n.askIndex(ctx, hash)
	}
	searched := true
	for _, answer := range sample(func() indexAnswer { return n.askIndex(ctx, hash) }) {
		if answer.run != nil {
			return answer
		}
		searched = searched && answer.searched
	}
	return indexAnswer{searched: searched}
}

func (n *Node) askIndex(ctx context.Context, hash types.Hash) indexAnswer {
	rpc, err := n.client.GetNode()
	if err != nil {
		return indexAnswer{}
	}
	tx, err := rpc.Tx(ctx, hash[:], false)
	if err != nil {
		// CometBFT has only these words for it. A proxy's "404 Not Found" is something else.
		return indexAnswer{searched: strings.Contains(err.Error(), fmt.Sprintf("tx (%X) not found", hash[:]))}
	}
	// A transaction that the ante handler refused is in the index too, but has no events.
	// It replaces the entry of an earlier run that failed, so it shows nothing.
	if tx.TxResult.Code != 0 && len(tx.TxResult.Events) == 0 {
		return indexAnswer{}
	}
	run := &delivery.Run{Height: tx.Height, Codespace: tx.TxResult.Codespace, Code: tx.TxResult.Code}
	return indexAnswer{run: run, searched: true}
}

// Outcome is what a block's results add to a receipt.
type Outcome struct {
	Log    string
	Data   []byte
	Events []abci.Event
	// Own is a placed payload's result as a transaction of its block, or nil.
	Own *abci.ExecTxResult
}

// Outcome returns a decided receipt's log, data and events. Where the node gives no block results,
// the log is the text that the receipt's code is registered with or, for a success, says that the events are missing.
func (n *Node) Outcome(ctx context.Context, receipt types.Receipt) (outcome Outcome) {
	if receipt.Code != 0 {
		outcome.Log = Describe(receipt.Codespace, receipt.Code)
	}
	height := receipt.ExecutionHeight
	if height == 0 {
		return outcome
	}
	block, err := n.results.get(ctx, fmt.Sprint(height), always, func(ctx context.Context) (*blockEvents, error) {
		rpc, err := n.client.GetNode()
		if err != nil {
			return nil, err
		}
		answer, err := Retry(ctx, func() (*coretypes.ResultBlockResults, error) { return rpc.BlockResults(ctx, &height) })
		if err != nil {
			return nil, err
		}
		block := indexEvents(answer.FinalizeBlockEvents)
		block.placed = indexHead(answer.TxsResults)
		return block, nil
	})
	if err != nil {
		outcome.Log = cmp.Or(outcome.Log, fmt.Sprintf("its events are missing, as %s gave no results of block %d: %v", n.Name(), height, err))
		return outcome
	}
	if receipt.Placed && block.placed[receipt.TxID] != nil {
		return placedOutcome(receipt, block.placed[receipt.TxID], outcome)
	}
	if block.queued[receipt.TxID] == nil {
		return outcome
	}
	decided := block.queued[receipt.TxID]
	return Outcome{Log: cmp.Or(decided.Log, outcome.Log), Data: decided.Data, Events: decided.Events}
}

// blockEvents is one block's payloads, by txID.
type blockEvents struct {
	queued, placed map[string]*abci.ExecTxResult
}

func indexEvents(events []abci.Event) *blockEvents {
	b := &blockEvents{queued: map[string]*abci.ExecTxResult{}}
	for _, payload := range results.Read(events) {
		b.queued[payload.TxID] = &payload.Result
	}
	return b
}
