package finder_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	cmtdb "github.com/cometbft/cometbft-db"
	abci "github.com/cometbft/cometbft/abci/types"
	"github.com/cometbft/cometbft/libs/pubsub/query"
	coretypes "github.com/cometbft/cometbft/rpc/core/types"
	blockkv "github.com/cometbft/cometbft/state/indexer/block/kv"
	"github.com/cometbft/cometbft/state/txindex/kv"
	cmttypes "github.com/cometbft/cometbft/types"
	"github.com/cosmos/cosmos-sdk/client"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/internal/core/finder"
	"github.com/cosmos-sedna/sedna/internal/core/parcel"
	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// indexed is a driven chain behind CometBFT's own indexers and paging.
type indexed struct {
	client.CometRPC
	chain  *driver.Chain
	txs    *kv.TxIndex
	blocks *blockkv.BlockerIndexer
	// base is the first height that is not pruned.
	base int64
}

func index(t *testing.T, c *driver.Chain) client.CometRPC { return pruned(t, c, 1) }

func pruned(t *testing.T, c *driver.Chain, base int64) client.CometRPC {
	n := indexed{chain: c, base: base, txs: kv.NewTxIndex(cmtdb.NewMemDB()), blocks: blockkv.New(cmtdb.NewMemDB())}
	for _, block := range c.History {
		height := block.Request.Height
		require.NoError(t, n.blocks.Index(cmttypes.EventDataNewBlockEvents{Height: height, Events: block.Events}))
		for i, tx := range block.Request.Txs {
			require.NoError(t, n.txs.Index(&abci.TxResult{Height: height, Index: uint32(i), Tx: tx, Result: *block.TxResults[i]}))
		}
	}
	return finder.Wrap(client.Context{}.WithClient(n).WithTxConfig(c.App.TxConfig())).Client
}

func resultOf(tx *abci.TxResult) *coretypes.ResultTx {
	return &coretypes.ResultTx{Hash: cmttypes.Tx(tx.Tx).Hash(), Height: tx.Height, Index: tx.Index, TxResult: tx.Result, Tx: tx.Tx}
}

func inOrder(a, b *coretypes.ResultTx) int {
	return cmp.Or(cmp.Compare(a.Height, b.Height), cmp.Compare(a.Index, b.Index))
}

func pageOf[T *coretypes.ResultTx | *coretypes.ResultBlock](all []T, page, size int) ([]T, error) {
	if page > 1 && (page-1)*size >= len(all) {
		return nil, errors.New("page should be within range")
	}
	return all[(page-1)*size : min(page*size, len(all))], nil
}

func (n indexed) Tx(_ context.Context, hash []byte, _ bool) (*coretypes.ResultTx, error) {
	tx, err := n.txs.Get(hash)
	if tx == nil {
		return nil, cmp.Or(err, errors.New("tx not found"))
	}
	return resultOf(tx), nil
}

func (n indexed) TxSearch(ctx context.Context, text string, _ bool, page, size *int, order string) (*coretypes.ResultTxSearch, error) {
	hits, err := n.txs.Search(ctx, query.MustCompile(text))
	var all []*coretypes.ResultTx
	for _, hit := range hits {
		all = append(all, resultOf(hit))
	}
	slices.SortFunc(all, inOrder)
	if order == "desc" {
		slices.Reverse(all)
	}
	txs, failure := pageOf(all, *page, *size)
	return &coretypes.ResultTxSearch{Txs: txs, TotalCount: len(all)}, errors.Join(err, failure)
}

func (n indexed) BlockSearch(ctx context.Context, text string, page, size *int, order string) (*coretypes.ResultBlockSearch, error) {
	heights, err := n.blocks.Search(ctx, query.MustCompile(text))
	slices.Sort(heights)
	if order != "asc" {
		slices.Reverse(heights)
	}
	var all []*coretypes.ResultBlock
	for _, height := range heights {
		all = append(all, &coretypes.ResultBlock{Block: &cmttypes.Block{Header: cmttypes.Header{Height: height}}})
	}
	blocks, failure := pageOf(all, *page, *size)
	blocks = slices.DeleteFunc(blocks, func(b *coretypes.ResultBlock) bool { return b.Block.Height < n.base })
	return &coretypes.ResultBlockSearch{Blocks: blocks, TotalCount: len(all)}, errors.Join(err, failure)
}

func (n indexed) BlockResults(_ context.Context, height *int64) (*coretypes.ResultBlockResults, error) {
	block := n.chain.History[*cmp.Or(height, &n.chain.Height)-1]
	return &coretypes.ResultBlockResults{TxsResults: block.TxResults, FinalizeBlockEvents: block.Events}, nil
}

var exchange = sdk.AccAddress("exchange____________")

func enqueue(c *driver.Chain, payer *driver.Account, payload []byte) *parcel.Parcel {
	p := c.Seal(payer, payload, 2)
	c.Inject(p, driver.Bundle(p, c.Lane(0), 0, 2))
	return p
}

func TestEveryPageOfAnyQueryHasEachDepositOnceAndInOrder(t *testing.T) {
	c, r := driver.New(t, driver.Equal(2)), rand.New(rand.NewPCG(1, 0))
	user := c.Users[0]
	deposits := map[string]bool{}
	deposit := func() []byte {
		tx := c.Transfer(user, exchange, 1)
		deposits[string(tx)] = true
		return tx
	}
	// More blocks have a deposit than are read for a count.
	for range 110 {
		for range 1 + r.IntN(2) {
			enqueue(c, user, deposit())
		}
		if r.IntN(9) == 0 {
			enqueue(c, user, c.Transfer(user, user.Address, 1))
			enqueue(c, user, []byte("noise"))
		}
		c.Step(deposit())
	}
	c.Step()
	node, to := index(t, c), fmt.Sprintf("transfer.recipient='%s'", exchange)
	all := func(text, order string, size int) (txs []*coretypes.ResultTx) {
		for page, total := 1, 1; len(txs) < total; page++ {
			answer, err := node.TxSearch(t.Context(), text, false, &page, &size, order)
			require.NoError(t, err)
			require.NotEmpty(t, answer.Txs, text)
			txs, total = append(txs, answer.Txs...), answer.TotalCount
		}
		return txs
	}
	ascending := all(to, "asc", 100)
	require.Len(t, ascending, len(deposits))
	for i, tx := range ascending {
		require.True(t, deposits[string(tx.Tx)])
		require.True(t, i == 0 || inOrder(ascending[i-1], tx) < 0)
	}
	reversed := all(to+" AND transfer.amount='1stake'", "desc", 90)
	slices.Reverse(reversed)
	require.Equal(t, ascending, reversed)

	within := slices.DeleteFunc(slices.Clone(ascending), func(tx *coretypes.ResultTx) bool { return tx.Height < 10 || tx.Height > 16 })
	require.Equal(t, within, all(to+" AND tx.height>=10 AND tx.height<=16", "", 3))
	require.Subset(t, all("tx.height>=10 AND tx.height<=16", "", 7), within)
	require.Subset(t, all("tx.height>=10", "", 100)[:100], within)
	for _, tx := range within {
		require.Equal(t, []*coretypes.ResultTx{tx}, all(fmt.Sprintf("tx.hash='%s'", tx.Hash), "", 1))
	}
}

func TestAHashFindsTheRunWhateverCopiesWereRefused(t *testing.T) {
	c := driver.New(t, driver.Equal(2))
	user, thief := c.Users[0], c.Users[1]
	payload := c.BoundTransfer(user, user, exchange, 1)
	hash := types.PayloadHash(payload)
	enqueue(c, thief, payload)
	c.Steps(2)
	_, err := index(t, c).Tx(t.Context(), hash[:], false)
	require.ErrorContains(t, err, "not found")

	sent := enqueue(c, user, payload)
	c.Step(payload)
	enqueue(c, user, payload)
	c.Step(payload)
	c.Step(payload)
	node := index(t, c)
	found, err := node.Tx(t.Context(), hash[:], false)
	require.NoError(t, err)
	require.True(t, found.TxResult.IsOK())
	require.Equal(t, c.Receipt(sent.ID).ExecutionHeight, found.Height)
	require.EqualValues(t, c.Receipt(sent.ID).GasUsed, found.TxResult.GasUsed)

	page, size := 1, 10
	steps, err := node.TxSearch(t.Context(), fmt.Sprintf("sedna.tx_id='%s'", sent.ID), false, &page, &size, "")
	require.NoError(t, err)
	require.Len(t, steps.Txs, 2, "its bundles, and the payload")
	require.Equal(t, found, steps.Txs[1])
	all, err := node.TxSearch(t.Context(), "tx.height>0", false, &page, new(int), "")
	require.NoError(t, err)
	require.Contains(t, all.Txs, found)
	require.False(t, slices.ContainsFunc(all.Txs, func(tx *coretypes.ResultTx) bool { return tx.TxResult.Code == types.ErrPayloadUsed.ABCICode() }))
}

func TestAPrunedDepositIsAnErrorAndNoSilence(t *testing.T) {
	c := driver.New(t, driver.Equal(2))
	for range 3 {
		c.Run(c.Users[0], c.Transfer(c.Users[0], exchange, 1))
	}
	node, first := pruned(t, c, c.Height-2), 1
	search := func(size int, order string) error {
		_, err := node.TxSearch(t.Context(), fmt.Sprintf("transfer.recipient='%s'", exchange), false, &first, &size, order)
		return err
	}
	require.NoError(t, search(2, "desc"))
	require.ErrorContains(t, search(3, "desc"), "pruned")
	require.ErrorContains(t, search(1, "asc"), "pruned")
}

// noResults is a node that has discarded its block results.
type noResults struct{ client.CometRPC }

func (noResults) BlockResults(context.Context, *int64) (*coretypes.ResultBlockResults, error) {
	return nil, errors.New("node is not persisting finalize block responses")
}

func TestASearchByHashThatFailsIsNotEmpty(t *testing.T) {
	c := driver.New(t, driver.Equal(2))
	payload := c.Transfer(c.Users[0], exchange, 1)
	enqueue(c, c.Users[0], payload)
	c.Steps(2)
	plain := noResults{index(t, c).(finder.Node).CometRPC}
	node, first := finder.Wrap(client.Context{}.WithClient(plain).WithTxConfig(c.App.TxConfig())).Client, 1
	_, err := node.TxSearch(t.Context(), fmt.Sprintf("tx.hash='%s'", types.PayloadHash(payload)), false, &first, &first, "")
	require.ErrorContains(t, err, "ask a node that keeps its results")
}
