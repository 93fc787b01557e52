package client_test

import (
	"cmp"
	"context"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	cmtbytes "github.com/cometbft/cometbft/libs/bytes"
	rpcclient "github.com/cometbft/cometbft/rpc/client"
	coretypes "github.com/cometbft/cometbft/rpc/core/types"
	sdkclient "github.com/cosmos/cosmos-sdk/client"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/x/sedna/client"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// staleReceipts is a balancer that gives the first questions about receipts to a node at an old height.
type staleReceipts struct {
	*driver.RPC
	height int64
	left   atomic.Int32
}

func (s *staleReceipts) ABCIQueryWithOptions(ctx context.Context, path string, data cmtbytes.HexBytes, options rpcclient.ABCIQueryOptions) (*coretypes.ResultABCIQuery, error) {
	if strings.HasPrefix(path, "/sedna.v1.Query/Receipt") && s.left.Add(-1) >= 0 {
		options.Height = cmp.Or(options.Height, s.height)
	}
	return s.RPC.ABCIQueryWithOptions(ctx, path, data, options)
}

// staleHeaders is a balancer that gives the question about headers to a node that is far behind.
type staleHeaders struct{ *driver.RPC }

func (s staleHeaders) BlockchainInfo(ctx context.Context, lowest, highest int64) (*coretypes.ResultBlockchainInfo, error) {
	info, err := s.RPC.BlockchainInfo(ctx, lowest, highest)
	info.BlockMetas[0].Header.Height -= 25
	return info, err
}

func (w *world) senderBehind(t *testing.T, balancer sdkclient.CometRPC) *client.Sender {
	sender := client.NewSender(w.client.WithClient(balancer))
	t.Cleanup(func() { require.NoError(t, sender.Close()) })
	return sender
}

func TestARunThatALaggingNodeLacksIsFound(t *testing.T) {
	w := newWorld(t, driver.Equal(4))
	payload, before := w.transfer(), w.Height
	sent, err := w.send(payload, patient())
	require.NoError(t, err)
	w.do(func() {
		w.Time = w.Time.Add(time.Hour)
		w.Step()
	})
	lagging := func() *client.Sender {
		balancer := &staleReceipts{RPC: w.rpc, height: before}
		balancer.left.Store(12)
		return w.senderBehind(t, balancer)
	}

	found, err := lagging().Lookup(t.Context(), sent.TxID)
	require.NoError(t, err)
	require.Equal(t, types.StatusExecuted, found.Status())

	// To be told only that it has timed out invites paying twice.
	_, err = lagging().Prepare(t.Context(), payload, patient())
	require.ErrorIs(t, err, client.ErrAlreadyRan)
}

func TestHeadersFromFarBehindAreRefused(t *testing.T) {
	w := newWorld(t, driver.Equal(4))
	w.do(func() { w.Steps(25) })
	_, err := w.senderBehind(t, staleHeaders{w.rpc}).Prepare(t.Context(), w.transfer(), patient())
	require.ErrorContains(t, err, "25 blocks behind the validators")
}
