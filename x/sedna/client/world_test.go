package client_test

import (
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	abci "github.com/cometbft/cometbft/abci/types"
	cmtbytes "github.com/cometbft/cometbft/libs/bytes"
	rpcclient "github.com/cometbft/cometbft/rpc/client"
	coretypes "github.com/cometbft/cometbft/rpc/core/types"
	cmttypes "github.com/cometbft/cometbft/types"
	sdkclient "github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/crypto/keyring"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/stats"

	"github.com/cosmos-sedna/sedna/internal/core/transport"
	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/x/sedna/client"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

var sink = sdk.AccAddress("sink________________")

// world is the real sender on a driven chain, with each real pool behind TLS. The chain makes a
// block whenever the sender polls for one. Its time is months from the sender's clock.
type world struct {
	*driver.Chain
	mu        sync.Mutex
	ingresses []*ingress
	client    sdkclient.Context
	sender    *client.Sender
	// shipped is set while a send waits for blocks.
	shipped bool
	// noIndex is the node's. late holds the validators whose votes its commits lack.
	noIndex bool
	late    []*driver.Validator
}

// node is the world's RPC. A method that it lacks panics.
type node struct {
	sdkclient.CometRPC
	w *world
}

// ingress is a pool, with what a test puts in front of it.
type ingress struct {
	*driver.Validator
	world *world
	// before runs first in Info, and edit changes its answer. submit answers in the pool's place unless it returns nil.
	before func(context.Context)
	edit   func(*types.InfoResponse)
	submit func(*types.SubmitRequest) *types.SubmitResponse
	// open counts its connections.
	open atomic.Int32
}

func (i *ingress) Info(ctx context.Context, req *types.InfoRequest) (*types.InfoResponse, error) {
	if i.before != nil {
		i.before(ctx)
	}
	i.world.mu.Lock()
	defer i.world.mu.Unlock()
	info, err := i.Pool.Info(ctx, req)
	if err == nil && i.edit != nil {
		i.edit(info)
	}
	return info, err
}

func (i *ingress) Submit(ctx context.Context, req *types.SubmitRequest) (*types.SubmitResponse, error) {
	i.world.mu.Lock()
	defer i.world.mu.Unlock()
	if i.submit != nil {
		if res := i.submit(req); res != nil {
			return res, nil
		}
	}
	return i.Pool.Submit(ctx, req)
}

func (*ingress) TagRPC(ctx context.Context, _ *stats.RPCTagInfo) context.Context   { return ctx }
func (*ingress) TagConn(ctx context.Context, _ *stats.ConnTagInfo) context.Context { return ctx }
func (*ingress) HandleRPC(context.Context, stats.RPCStats)                         {}

func (i *ingress) HandleConn(_ context.Context, event stats.ConnStats) {
	if _, begins := event.(*stats.ConnBegin); begins {
		i.open.Add(1)
	} else {
		i.open.Add(-1)
	}
}

func newWorld(t *testing.T, powers []int64, changes ...func(*driver.Genesis)) *world {
	t.Parallel()
	w := &world{Chain: driver.New(t, powers, changes...)}
	_, key, err := ed25519.GenerateKey(nil)
	require.NoError(t, err)
	config, err := transport.ServerTLS(key)
	require.NoError(t, err)
	var registrations [][]byte
	for _, v := range w.Validators {
		i := &ingress{Validator: v, world: w}
		server := grpc.NewServer(grpc.Creds(credentials.NewTLS(config)), transport.ServerCodec(), grpc.StatsHandler(i))
		types.RegisterIngressServer(server, i)
		listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
		require.NoError(t, err)
		go func() { _ = server.Serve(listener) }()
		t.Cleanup(server.Stop)
		w.ingresses = append(w.ingresses, i)
		msg := &types.MsgRegisterIngress{Operator: v.Address(), Address: listener.Addr().String(), TlsKey: transport.PublicKey(key)}
		registrations = append(registrations, w.Tx(v.Operator, msg))
	}
	w.Succeed(registrations...)
	w.Steps(3)

	keys := keyring.NewInMemory(w.App.AppCodec())
	require.NoError(t, keys.ImportPrivKeyHex("user", fmt.Sprintf("%x", w.Users[0].Key.Key), "secp256k1"))
	w.client = sdkclient.Context{}.WithClient(node{w: w}).WithChainID(driver.ChainID).WithTxConfig(w.App.TxConfig()).
		WithInterfaceRegistry(w.App.AppCodec().InterfaceRegistry()).WithKeyring(keys).WithFromName("user")
	w.sender = client.NewSender(w.client)
	t.Cleanup(func() { require.NoError(t, w.sender.Close()) })
	return w
}

// do has the chain to itself.
func (w *world) do(act func()) {
	w.mu.Lock()
	defer w.mu.Unlock()
	act()
}

func (n node) ABCIInfo(ctx context.Context) (*coretypes.ResultABCIInfo, error) {
	w := n.w
	w.mu.Lock()
	defer w.mu.Unlock()
	if ctx.Err() == nil && w.shipped {
		w.Step()
	}
	return &coretypes.ResultABCIInfo{Response: abci.ResponseInfo{LastBlockHeight: w.Height}}, nil
}

func (n node) ABCIQueryWithOptions(ctx context.Context, path string, data cmtbytes.HexBytes, options rpcclient.ABCIQueryOptions) (*coretypes.ResultABCIQuery, error) {
	w := n.w
	w.mu.Lock()
	defer w.mu.Unlock()
	res, err := w.App.Query(ctx, &abci.RequestQuery{Path: path, Data: data, Height: options.Height})
	return &coretypes.ResultABCIQuery{Response: *res}, err
}

func (n node) BlockchainInfo(context.Context, int64, int64) (*coretypes.ResultBlockchainInfo, error) {
	w := n.w
	w.mu.Lock()
	defer w.mu.Unlock()
	header := cmttypes.Header{ChainID: driver.ChainID, Height: w.Height, Time: w.Time}
	return &coretypes.ResultBlockchainInfo{BlockMetas: []*cmttypes.BlockMeta{{Header: header}}}, nil
}

func (n node) Commit(context.Context, *int64) (*coretypes.ResultCommit, error) {
	w := n.w
	commit := &cmttypes.Commit{}
	for _, v := range w.Validators {
		if !slices.Contains(w.late, v) {
			commit.Signatures = append(commit.Signatures, cmttypes.CommitSig{BlockIDFlag: cmttypes.BlockIDFlagCommit, ValidatorAddress: v.Key.PubKey().Address()})
		}
	}
	return &coretypes.ResultCommit{SignedHeader: cmttypes.SignedHeader{Commit: commit}, CanonicalCommit: true}, nil
}

func (n node) Tx(_ context.Context, hash []byte, _ bool) (*coretypes.ResultTx, error) {
	w := n.w
	if w.noIndex {
		return nil, errors.New("transaction indexing is disabled")
	}
	return nil, fmt.Errorf("tx (%X) not found", hash)
}

func (node) BlockResults(context.Context, *int64) (*coretypes.ResultBlockResults, error) {
	return nil, errors.New("node is not persisting finalize block responses")
}

// patient options do not take a busy test machine for a slow ingress.
func patient() client.Options {
	options := client.DefaultOptions()
	options.Patience = 20 * time.Second
	return options
}

func (w *world) transfer() []byte { return w.Transfer(w.Users[0], sink, 1) }

// send lets the chain go on from when the lanes have answered.
func (w *world) send(payload []byte, options client.Options) (*client.Result, error) {
	options.Progress = func(p client.Progress) {
		w.T.Log(p.Step, ":", p.Text)
		w.do(func() { w.shipped = w.shipped || p.Step == client.StepDelivered || p.Step == client.StepWaiting })
	}
	defer w.do(func() { w.shipped = false })
	return w.sender.Send(w.T.Context(), payload, options)
}
