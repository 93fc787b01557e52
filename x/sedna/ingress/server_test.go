package ingress_test

import (
	"context"
	"fmt"
	"net"
	"path/filepath"
	"runtime"
	"sync"
	"testing"

	"github.com/cosmos/cosmos-sdk/baseapp"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/cosmos-sedna/sedna/internal/core/parcel"
	"github.com/cosmos-sedna/sedna/internal/core/transport"
	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/tests/flood"
	"github.com/cosmos-sedna/sedna/x/sedna/ingress"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// listening serves the first validator's ingress on loopback until the test ends.
type listening struct {
	address string
	key     []byte
}

func serve(t *testing.T, change func(*ingress.Config)) (*driver.Chain, listening) {
	keyFile := filepath.Join(t.TempDir(), "key.pem")
	c := driver.New(t, driver.Equal(4), func(g *driver.Genesis) {
		g.Ingress.KeyFile = keyFile
		change(&g.Ingress)
		g.Options = append(g.Options, baseapp.SetIAVLDisableFastNode(true)) // its lookups race with a commit inside IAVL
	})
	key, err := transport.EnsureKey(keyFile)
	require.NoError(t, err)
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	served, pool := make(chan error), c.At(0).Pool
	go func() { served <- pool.Serve(t.Context(), listener) }()
	t.Cleanup(func() { require.NoError(t, <-served) })
	return c, listening{listener.Addr().String(), transport.PublicKey(key)}
}

func (l listening) dial(t *testing.T) types.IngressClient {
	conn, err := transport.Dial(l.address, l.key)
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	return types.NewIngressClient(conn)
}

func (l listening) stranger(t *testing.T, number byte) *flood.Peer {
	_, port, err := net.SplitHostPort(l.address)
	require.NoError(t, err)
	peer := flood.NewPeer(port, number)
	t.Cleanup(peer.Close)
	return peer
}

func TestAFloodIsRefusedWhileBlocksGoOn(t *testing.T) {
	c, server := serve(t, func(config *ingress.Config) {
		config.MaxExtensionBytes = 5000
		config.MaxRequestBytes = 8000
		config.MaxPeerRate = 50
		config.MaxPeerConnections = 4
	})
	ctx, client := t.Context(), server.dial(t)
	request := func(p *parcel.Parcel, height int64) *types.SubmitRequest {
		return p.Request(height, driver.Bundle(p, c.Lane(0), 0, 1))
	}

	honest := c.Seal(c.Users[0], c.Transfer(c.Users[0], sink, 1), 1)
	acknowledged, err := client.Submit(ctx, request(honest, c.Height+3))
	require.NoError(t, err)
	_, err = client.Submit(ctx, request(c.Seal(c.Users[1], make([]byte, 9000), 1), 0))
	require.ErrorContains(t, err, "larger than max")
	_, err = listening{server.address, make([]byte, 32)}.dial(t).Info(ctx, &types.InfoRequest{})
	require.ErrorContains(t, err, transport.ErrWrongKey.Error())

	var sends sync.WaitGroup
	var mu sync.Mutex
	answers := map[string]int{}
	var requests []*types.SubmitRequest
	for range 600 {
		requests = append(requests, request(c.Seal(c.Users[1], make([]byte, 2000), 1, func(h *types.Header) { h.ExpiryHeight += 100 }), 0))
	}
	for _, req := range requests {
		sends.Go(func() {
			res, err := client.Submit(ctx, req)
			mu.Lock()
			defer mu.Unlock()
			switch {
			case status.Code(err) == codes.ResourceExhausted:
				answers["rate"]++
			case err == nil && res.Code == types.ErrFull.ABCICode():
				answers["full"]++
			case err != nil || res.Code != 0:
				t.Errorf("an unexpected answer: %v, %v", res, err)
			}
		})
	}
	c.Steps(4)
	sends.Wait()
	require.Positive(t, answers["rate"])
	require.Positive(t, answers["full"])
	require.Equal(t, acknowledged.VoteHeight+1, c.Receipt(honest.ID).InclusionHeight)

	refused := 0
	for range 6 {
		if _, err := server.dial(t).Info(ctx, &types.InfoRequest{}); status.Code(err) == codes.Unavailable {
			refused++
		}
	}
	require.GreaterOrEqual(t, refused, 3)
}

func liveHeap() int64 {
	// The first collection only sets pooled buffers aside.
	runtime.GC()
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func TestAFloodOfRefusedRequestsLeavesNothingBehind(t *testing.T) {
	const requests = 8000
	_, server := serve(t, func(config *ingress.Config) { config.MaxPeerRate = 1 })
	peer := server.stranger(t, 1)
	require.Equal(t, "0", peer.Ask(t.Context()))
	before, refused := liveHeap(), 0
	for range requests {
		if peer.Ask(t.Context()) == fmt.Sprint(int(codes.ResourceExhausted)) {
			refused++
		}
	}
	require.Greater(t, refused, requests*9/10)
	require.Less(t, liveHeap()-before, int64(64*requests))
}

func TestAFloodOfEvictedConnectionsLeavesNothingBehind(t *testing.T) {
	const connections = 200
	_, server := serve(t, func(config *ingress.Config) { config.MaxRequests = 1 })
	_, port, err := net.SplitHostPort(server.address)
	require.NoError(t, err)
	before := liveHeap()
	// Each newcomer takes the one slot, which closes the connection that had it.
	ended := make(chan string, connections)
	for number := range byte(connections) {
		go func() { ended <- flood.NewPeer(port, 1+number).Hold(t.Context()) }()
		if number > 0 {
			require.Empty(t, <-ended)
		}
	}
	require.Less(t, liveHeap()-before, int64(connections*8<<10))
}

func TestAFloodOfUnfinishedRequestsKeepsNoSenderOut(t *testing.T) {
	for name, hold := range map[string]func(*flood.Peer, context.Context) string{"bodyless": (*flood.Peer).Hold, "slow": (*flood.Peer).Drip} {
		t.Run(name, func(t *testing.T) {
			const peers, each = 8, 4
			c, server := serve(t, func(config *ingress.Config) {
				config.MaxRequests = peers * each
				config.MaxPeerRequests = each
			})
			ctx, stop := context.WithCancel(t.Context())
			var holding sync.WaitGroup
			defer holding.Wait()
			defer stop()
			for number := range byte(peers) {
				peer := server.stranger(t, 1+number)
				require.Equal(t, "0", peer.Ask(ctx))
				statuses := make(chan string, each+1)
				for range each + 1 {
					holding.Go(func() { statuses <- hold(peer, ctx) })
				}
				// The one request too many is refused, so the others have their slots.
				require.Equal(t, fmt.Sprint(int(codes.ResourceExhausted)), <-statuses)
			}
			p := c.Seal(c.Users[0], nil, 1)
			res, err := server.dial(t).Submit(ctx, p.Request(0, driver.Bundle(p, c.Lane(0), 0, 1)))
			require.NoError(t, err)
			require.Zero(t, res.Code, res.Log)
		})
	}
}
