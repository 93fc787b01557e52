package finder

import (
	"cmp"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"slices"

	cmtdb "github.com/cometbft/cometbft-db"
	abci "github.com/cometbft/cometbft/abci/types"
	"github.com/cometbft/cometbft/libs/pubsub/query"
	"github.com/cometbft/cometbft/libs/pubsub/query/syntax"
	coretypes "github.com/cometbft/cometbft/rpc/core/types"
	"github.com/cometbft/cometbft/state/txindex/kv"
	cmttypes "github.com/cometbft/cometbft/types"

	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

const (
	descending = "desc"
	// defaultPage and maxPage are CometBFT's sizes.
	defaultPage, maxPage = 30, 100
	// exactBlocks is how many blocks are read to count their payloads, beyond those that the page needs.
	// Each further one counts as one payload until a later page reaches it.
	exactBlocks = 100
	// maxBlocks is the most that one search reads.
	maxBlocks = 2000
	// fewBlocks are read without asking whether their matching events are a payload's.
	fewBlocks = 20
)

// TxSearch merges the payloads that match a query with the transactions, by height and index. Payloads have no proofs.
func (n Node) TxSearch(ctx context.Context, text string, prove bool, page, perPage *int, order string) (*coretypes.ResultTxSearch, error) {
	parsed, err := query.New(text)
	if err != nil || order != "" && order != "asc" && order != descending || page != nil && (*page < 1 || *page > math.MaxInt32/maxPage) {
		return n.CometRPC.TxSearch(ctx, text, prove, page, perPage, order) // the node names the fault
	}
	size, skip := defaultPage, 0
	if perPage != nil && *perPage > 0 {
		size = min(*perPage, maxPage)
	}
	if page != nil {
		skip = (*page - 1) * size
	}
	order = cmp.Or(order, "asc")
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	if at := slices.IndexFunc(parsed.Syntax(), func(c syntax.Condition) bool { return c.Tag == cmttypes.TxHashKey }); at >= 0 && skip == 0 {
		// As in CometBFT, a hash has one answer and overrides the other conditions.
		hash, _ := hex.DecodeString(parsed.Syntax()[at].Arg.Value())
		tx, err := n.Tx(ctx, hash, prove)
		if err == nil {
			return &coretypes.ResultTxSearch{Txs: []*coretypes.ResultTx{tx}, TotalCount: 1}, nil
		}
		if len(hash) > 0 && !notFound(err) {
			return nil, err
		}
	}
	first := 1
	count, err := n.CometRPC.TxSearch(ctx, text, false, &first, &first, order)
	if err != nil {
		return nil, err
	}
	payloads, unread, err := n.matching(ctx, parsed, order, skip+size)
	if err != nil {
		return nil, err
	}
	if len(payloads) == 0 {
		return n.CometRPC.TxSearch(ctx, text, prove, page, perPage, order)
	}

	// No transaction before this offset can be on the page, even if every payload comes before it.
	offset := min(max(skip-len(payloads), 0), count.TotalCount) / maxPage * maxPage
	merged := payloads
	for from, pageSize := offset, maxPage; from < min(skip+size, count.TotalCount); from += pageSize {
		number := from/pageSize + 1
		answer, err := n.CometRPC.TxSearch(ctx, text, prove, &number, &pageSize, order)
		if err != nil {
			return nil, err
		}
		merged = append(merged, answer.Txs...)
	}
	merged = inOrder(merged, order)
	merged = merged[min(skip-offset, len(merged)):]
	return &coretypes.ResultTxSearch{Txs: merged[:min(size, len(merged))], TotalCount: count.TotalCount + len(payloads) + unread}, nil
}

// inOrder also drops what two pages have both had.
func inOrder(txs []*coretypes.ResultTx, order string) []*coretypes.ResultTx {
	slices.SortFunc(txs, func(a, b *coretypes.ResultTx) int {
		return cmp.Or(cmp.Compare(a.Height, b.Height), cmp.Compare(a.Index, b.Index))
	})
	if order == descending {
		slices.Reverse(txs)
	}
	return slices.CompactFunc(txs, func(a, b *coretypes.ResultTx) bool { return a.Height == b.Height && a.Index == b.Index })
}

// matching returns the first payloads that match, which are all of them or at least as many as wanted.
// unread is how many blocks that may have more were not read.
func (n Node) matching(ctx context.Context, q *query.Query, order string, wanted int) (txs []*coretypes.ResultTx, unread int, err error) {
	blocks, err := n.candidates(ctx, q.Syntax())
	if err != nil || blocks.count == 0 {
		return nil, 0, err
	}
	read := 0
	for height, err := range n.heights(ctx, blocks.query, order, maxPage) {
		switch enough := len(txs) >= wanted; {
		case enough && (read >= exactBlocks || errors.Is(err, errPruned)):
			return txs, max(blocks.count-read, 0), nil
		case err != nil:
			return nil, 0, err
		case read >= maxBlocks:
			return nil, 0, fmt.Errorf("this page lies beyond %d blocks with Sedna payloads; narrow the search by tx.height", maxBlocks)
		}
		read++
		payloads, err := n.payloads(ctx, height)
		if err != nil {
			return nil, 0, err
		}
		matches, err := match(ctx, q, payloads)
		if err != nil {
			return nil, 0, err
		}
		txs = append(txs, matches...)
	}
	return txs, 0, nil
}

// match asks CometBFT's own indexer, so that a query means for a payload what it means for a transaction.
func match(ctx context.Context, q *query.Query, payloads []found) (txs []*coretypes.ResultTx, err error) {
	for _, p := range payloads {
		// Anyone can send an unbound payload again, and its refusal would stand beside its run under one hash.
		if p.TxResult.Codespace == types.ModuleName && p.TxResult.Code == types.ErrPayloadUsed.ABCICode() {
			continue
		}
		index := kv.NewTxIndex(cmtdb.NewMemDB())
		result := p.TxResult
		result.Events = append(slices.Clip(result.Events), p.mark)
		if err := index.Index(&abci.TxResult{Height: p.Height, Index: p.Index, Tx: p.Tx, Result: result}); err != nil {
			continue // it uses a reserved key, so no index would have it
		}
		hits, err := index.Search(ctx, q)
		if err != nil {
			return nil, err
		}
		if len(hits) > 0 {
			txs = append(txs, p.ResultTx)
		}
	}
	return txs, nil
}
