package load

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	coretypes "github.com/cometbft/cometbft/rpc/core/types"
	sdkclient "github.com/cosmos/cosmos-sdk/client"
	clienttx "github.com/cosmos/cosmos-sdk/client/tx"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"golang.org/x/sync/errgroup"

	"github.com/cosmos-sedna/sedna/internal/core/remote"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// watcher follows the chain as the sender does, and reads each block's results for the ordinary transactions.
type watcher struct {
	height atomic.Int64
	// waiting holds a channel for the hash of each ordinary transaction under way.
	waiting sync.Map
}

type landing struct {
	height int64
	code   uint32
}

func watch(ctx context.Context, clientCtx sdkclient.Context, readBlocks bool) (*watcher, error) {
	info, err := clientCtx.Client.ABCIInfo(ctx)
	if err != nil {
		return nil, err
	}
	w := &watcher{}
	w.height.Store(info.Response.LastBlockHeight)
	node := remote.New(clientCtx)
	stop := node.Follow()
	go func() {
		defer stop()
		for node.After(ctx, w.height.Load()) == nil {
			height := w.height.Add(1)
			for readBlocks && w.read(ctx, clientCtx.Client, height) != nil {
				if !remote.Pause(ctx, remote.PollInterval) {
					return
				}
			}
		}
	}()
	return w, nil
}

func (w *watcher) read(ctx context.Context, node sdkclient.CometRPC, height int64) error {
	var block *coretypes.ResultBlock
	var results *coretypes.ResultBlockResults
	var group errgroup.Group
	group.Go(func() (err error) {
		block, err = node.Block(ctx, &height)
		return err
	})
	group.Go(func() (err error) {
		results, err = node.BlockResults(ctx, &height)
		return err
	})
	if err := group.Wait(); err != nil {
		return err
	}
	for i, tx := range block.Block.Txs {
		if waiter, ok := w.waiting.LoadAndDelete(types.PayloadHash(tx)); ok {
			waiter.(chan landing) <- landing{height, results.TxsResults[i].Code}
		}
	}
	return nil
}

// mempool sends unordered transactions the ordinary way.
type mempool struct {
	client  sdkclient.Context
	factory clienttx.Factory
	blocks  *watcher
	nonces  atomic.Int64
}

func newMempool(clientCtx sdkclient.Context, blocks *watcher) (*mempool, error) {
	number, _, err := clientCtx.AccountRetriever.GetAccountNumberSequence(clientCtx, clientCtx.FromAddress)
	factory := clienttx.Factory{}.WithTxConfig(clientCtx.TxConfig).WithKeybase(clientCtx.Keyring).WithChainID(clientCtx.ChainID).WithAccountNumber(number)
	return &mempool{client: clientCtx, factory: factory, blocks: blocks}, err
}

func (m *mempool) send(ctx context.Context, builder sdkclient.TxBuilder) outcome {
	start, height := time.Now(), m.blocks.height.Load()
	builder.SetUnordered(true)
	builder.SetTimeoutTimestamp(start.Truncate(time.Second).Add(5*time.Minute + time.Duration(m.nonces.Add(1))))
	builder.SetFeeAmount(sdk.Coins{types.DefaultParams().GasFee(builder.GetTx().GetGas())})
	if err := clienttx.Sign(ctx, m.factory, m.client.FromName, builder, true); err != nil {
		return outcome{err: err}
	}
	raw, err := m.client.TxConfig.TxEncoder()(builder.GetTx())
	if err != nil {
		return outcome{err: err}
	}
	landed := make(chan landing, 1)
	m.blocks.waiting.Store(types.PayloadHash(raw), landed)
	if res, err := m.client.Client.BroadcastTxSync(ctx, raw); err != nil {
		return outcome{err: err}
	} else if res.Code != 0 {
		return outcome{err: fmt.Errorf("the mempool refused it: %s", res.Log)}
	}
	select {
	case <-ctx.Done():
		return outcome{err: ctx.Err()}
	case l := <-landed:
		if l.code != 0 {
			return outcome{err: fmt.Errorf("it failed with code %d", l.code)}
		}
		return outcome{blocks: l.height - height, took: time.Since(start), size: len(raw), paidSize: len(raw)}
	}
}
