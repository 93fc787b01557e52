package client_test

import (
	"context"
	"crypto/ed25519"
	"net"
	"sync/atomic"
	"testing"
	"time"

	coretypes "github.com/cometbft/cometbft/rpc/core/types"
	sdkclient "github.com/cosmos/cosmos-sdk/client"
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
	rpc       *driver.RPC
	ingresses []*ingress
	client    sdkclient.Context
	sender    *client.Sender
	// shipped is set while a send waits for blocks.
	shipped bool
}

// node is the world's RPC.
type node struct {
	*driver.RPC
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
	i.world.rpc.Lock()
	defer i.world.rpc.Unlock()
	info, err := i.Pool.Info(ctx, req)
	if err == nil && i.edit != nil {
		i.edit(info)
	}
	return info, err
}

func (i *ingress) Submit(ctx context.Context, req *types.SubmitRequest) (*types.SubmitResponse, error) {
	i.world.rpc.Lock()
	defer i.world.rpc.Unlock()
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
	w.rpc = &driver.RPC{Chain: w.Chain}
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

	w.client = w.Client(node{w.rpc, w}, w.Users[0])
	w.sender = client.NewSender(w.client)
	t.Cleanup(func() { require.NoError(t, w.sender.Close()) })
	return w
}

// do has the chain to itself.
func (w *world) do(act func()) {
	w.rpc.Lock()
	defer w.rpc.Unlock()
	act()
}

func (n node) ABCIInfo(ctx context.Context) (*coretypes.ResultABCIInfo, error) {
	n.w.do(func() {
		if ctx.Err() == nil && n.w.shipped {
			n.w.Step()
		}
	})
	return n.RPC.ABCIInfo(ctx)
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
