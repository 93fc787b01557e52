// Package finder makes a CometBFT client find queued payloads as it finds transactions. It keeps nothing:
// it searches the node's index of block events, and reads each payload from its block's results.
package finder

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"strings"
	"time"

	abci "github.com/cometbft/cometbft/abci/types"
	coretypes "github.com/cometbft/cometbft/rpc/core/types"
	cmttypes "github.com/cometbft/cometbft/types"
	"github.com/cosmos/cosmos-sdk/client"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/internal/core/payload"
	"github.com/cosmos-sedna/sedna/internal/core/results"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// patience bounds one question. The SDK asks with a context that never ends.
const patience = 30 * time.Second

var errPruned = errors.New("the node has pruned blocks that may hold a matching Sedna payload; narrow tx.height, or ask an archive node")

// Node is a client whose Tx and TxSearch know payloads.
type Node struct {
	client.CometRPC
	decode sdk.TxDecoder
}

// Wrap returns the context with such a client. One that has no client, or has one already, stays as it is.
func Wrap(clientCtx client.Context) client.Context {
	if _, wrapped := clientCtx.Client.(Node); wrapped || clientCtx.Client == nil || clientCtx.TxConfig == nil {
		return clientCtx
	}
	return clientCtx.WithClient(Node{clientCtx.Client, clientCtx.TxConfig.TxDecoder()})
}

// ran reports whether a transaction passed the ante handler. A refusal has no events.
func ran(result abci.ExecTxResult) bool { return result.IsOK() || len(result.Events) > 0 }

// notFound tells a node's answer that it has no such thing from its failure to answer.
func notFound(err error) bool { return strings.Contains(err.Error(), "not found") }

// Tx answers with where a transaction ran or, if it has not, with its last refusal. A payload has no proof.
func (n Node) Tx(ctx context.Context, hash []byte, prove bool) (*coretypes.ResultTx, error) {
	ordinary, err := n.CometRPC.Tx(ctx, hash, prove)
	if err == nil && ran(ordinary.TxResult) || err != nil && !notFound(err) {
		return ordinary, err
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	run, failure := n.last(ctx, results.KeyRan, hash)
	if run != nil || failure != nil {
		return run, failure
	}
	refusal, failure := n.last(ctx, results.KeyHash, hash)
	if failure != nil {
		return nil, failure
	}
	if refusal == nil || err == nil && ordinary.Height > refusal.Height && !results.Unbound(ordinary.TxResult.Codespace, ordinary.TxResult.Code) {
		return ordinary, err
	}
	return refusal, nil
}

// last returns the payload with a hash from the newest block that has it under a key of the mark, or nil.
func (n Node) last(ctx context.Context, key string, hash []byte) (found *coretypes.ResultTx, err error) {
	for height, err := range n.heights(ctx, fmt.Sprintf("%s.%s = '%X'", types.EventType, key, hash), descending, 1) {
		if err != nil {
			return nil, err
		}
		payloads, err := n.payloads(ctx, height)
		if err != nil {
			return nil, err
		}
		for _, p := range payloads {
			if bytes.Equal(p.Hash, hash) && (found == nil || !ran(found.TxResult)) {
				found = p.ResultTx
			}
		}
		if found != nil {
			break
		}
	}
	return found, nil
}

// found is a payload as a transaction, with the event that marks its txID.
type found struct {
	*coretypes.ResultTx
	mark abci.Event
}

// payloads are a block's that decode as transactions. Their indices go on from those of its own.
func (n Node) payloads(ctx context.Context, height int64) (payloads []found, err error) {
	if err := ctx.Err(); err != nil {
		return nil, fmt.Errorf("the search for Sedna payloads takes too long; narrow it by tx.height: %w", err)
	}
	block, err := n.BlockResults(ctx, &height)
	if err != nil {
		return nil, fmt.Errorf("block %d may hold a Sedna payload that matches; ask a node that keeps its results: %w", height, err)
	}
	for i, p := range results.Read(block.FinalizeBlockEvents) {
		if p.Bytes != nil && n.decodes(p.Bytes) == nil {
			tx := cmttypes.Tx(p.Bytes)
			index := uint32(len(block.TxsResults) + i)
			payloads = append(payloads, found{&coretypes.ResultTx{Hash: tx.Hash(), Height: height, Index: index, TxResult: p.Result, Tx: tx}, p.Mark})
		}
	}
	return payloads, nil
}

func (n Node) decodes(raw []byte) (err error) {
	defer payload.Recover(&err)
	if payload.TooDeep(raw) {
		return types.ErrPayload
	}
	_, err = n.decode(raw)
	return err
}

// heights yields those of the blocks that match a query, each once, asking for so many at a time.
func (n Node) heights(ctx context.Context, query, order string, size int) iter.Seq2[int64, error] {
	return func(yield func(int64, error) bool) {
		// A new block shifts the pages of a descending search.
		seen := map[int64]bool{}
		for page, more := 1, true; more; page++ {
			answer, err := n.BlockSearch(ctx, query, &page, &size, order)
			if err := cmp.Or(err, ctx.Err()); err != nil {
				yield(0, err)
				return
			}
			// The node counts the blocks that it has pruned, and leaves them out. They are the oldest.
			pruned := len(answer.Blocks) < min(size, answer.TotalCount-(page-1)*size)
			for _, block := range answer.Blocks {
				height := block.Block.Height
				if pruned && order != descending || seen[height] {
					continue
				}
				seen[height] = true
				if !yield(height, nil) {
					return
				}
			}
			if pruned {
				yield(0, errPruned)
				return
			}
			more = page*size < answer.TotalCount
		}
	}
}
