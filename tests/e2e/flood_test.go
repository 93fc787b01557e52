//go:build soak

package e2e

import (
	"context"
	"net"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/internal/tooling/devnet"
	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/tests/flood"
	"github.com/cosmos-sedna/sedna/tests/testnet"
	"github.com/cosmos-sedna/sedna/x/sedna/ingress"
)

// One node has the default limits. Four peers ask as fast as they can, which is mostly refused, and
// thirty-two try to hold eight times as many requests as it has room for.
func TestAMinutesFloodLeavesTheHeapFlat(t *testing.T) {
	n := create(t, 1)
	node, stock := n.node(0), ingress.DefaultConfig()
	for key, value := range map[string]int{
		"max-streams":          stock.MaxStreams,
		"max-peer-connections": stock.MaxPeerConnections,
		"max-requests":         stock.MaxRequests,
		"max-peer-requests":    stock.MaxPeerRequests,
		"max-peer-rate":        stock.MaxPeerRate,
	} {
		node.Set(t, "app.toml", "sedna", key, strconv.Itoa(value))
	}
	profiler := "127.0.0.1:" + strconv.Itoa(testnet.Ports(1))
	node.Set(t, "config.toml", "rpc", "pprof_laddr", strconv.Quote(profiler))
	n.startAll()
	alice, to := n.user(t, "alice"), stranger()
	idle := liveHeap(t, profiler)

	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	_, port, err := net.SplitHostPort(n.layout.Address(0, devnet.Ingress))
	require.NoError(t, err)
	var flooders sync.WaitGroup
	var requests atomic.Int64
	attack := func(number byte, streams int, pause time.Duration, request func(*flood.Peer, context.Context) string) {
		peer := flood.NewPeer(port, number)
		t.Cleanup(peer.Close)
		for range streams {
			flooders.Go(func() {
				for ctx.Err() == nil {
					request(peer, ctx)
					requests.Add(1)
					time.Sleep(pause)
				}
			})
		}
	}
	for number := range byte(4) {
		attack(1+number, 2, 0, (*flood.Peer).Ask)
	}
	for number := range byte(16) {
		attack(10+number, 64, time.Second, (*flood.Peer).Hold)
		attack(30+number, 64, time.Second, (*flood.Peer).Drip)
	}

	var heap []float64
	for ctx.Err() == nil {
		_, err := alice.SendMsgs(t.Context(), patient(), banktypes.NewMsgSend(alice.address, to, driver.Stake(1)))
		require.NoError(t, err)
		heap = append(heap, liveHeap(t, profiler))
	}
	flooders.Wait()
	require.EqualValues(t, len(heap), n.balance(t, to))

	half := len(heap) / 2
	early, late := slices.Max(heap[:half]), slices.Max(heap[half:])
	t.Logf("%d requests, and %d of %[2]d sends executed; heap %.0f MiB when idle, at most %.0f in the first half and %.0f in the second",
		requests.Load(), len(heap), idle, early, late)
	// Evicted peers reconnect in bursts, whose handshakes can lift one sample by 25 MiB. Only a leak lifts them all.
	require.Less(t, late, 1.15*early, "the samples were %.0f", heap)
}
