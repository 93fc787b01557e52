//go:build soak

package e2e

import (
	"errors"
	"flag"
	"io"
	"math/rand/v2"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"sync"
	"testing"
	"time"

	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/internal/core/parcel"
	"github.com/cosmos-sedna/sedna/internal/core/transport"
	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/tests/rogue"
	"github.com/cosmos-sedna/sedna/tests/testnet"
	"github.com/cosmos-sedna/sedna/x/sedna/client"
	"github.com/cosmos-sedna/sedna/x/sedna/plan"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

var soakTime = flag.Duration("soak", 10*time.Minute, "how long the soak runs")

// Node 0 serves the senders and is never killed, so that its memory shows a trend. Node 3 misbehaves.
func TestSoak(t *testing.T) {
	n, r := create(t, 4), rand.New(rand.NewPCG(1, 0))
	for i := range 4 {
		n.node(i).SetGenesis(t, "app_state.sedna.params.receipt_retention", "20")
		n.node(i).SetGenesis(t, "app_state.slashing.params.min_signed_per_window", `"0"`)
		n.node(i).SetGenesis(t, "consensus.params.block.max_gas", `"20000000"`)
		// IAVL's two caches would still be filling when the run ends.
		n.node(i).Set(t, "app.toml", "", "iavl-cache-size", "5000")
		n.node(i).Set(t, "app.toml", "", "iavl-disable-fastnode", "true")
	}
	profiler := "127.0.0.1:" + strconv.Itoa(testnet.Ports(1))
	n.node(0).Set(t, "config.toml", "rpc", "pprof_laddr", strconv.Quote(profiler))
	n.rogues = true
	n.startAll()
	honest, hostile, to := n.newUser(t), n.newUser(t), stranger()
	var (
		sends     sync.WaitGroup
		mu        sync.Mutex
		outcomes  = map[string]int{}
		fees      int64
		heap      []float64
		kills     int
		behaviour = []string{"", rogue.Censor, rogue.DropThird, rogue.Junk, rogue.Replay, rogue.Steal, "edit", "remove"}
	)
	owners, ticks := n.owners(t), time.NewTicker(100*time.Millisecond)
	defer ticks.Stop()
	for tick, end := 0, time.Now().Add(*soakTime); time.Now().Before(end); tick++ {
		<-ticks.C
		options := client.DefaultOptions()
		options.Variant, options.PadTo = []plan.Variant{plan.Rateless, plan.Rateless, plan.MDS, plan.Naive}[r.IntN(4)], 500<<r.IntN(5)
		options.Blind = options.Variant != plan.Naive && r.IntN(3) == 0
		payload := honest.transfer(t, to, 1)
		sends.Go(func() {
			result, err := honest.Send(t.Context(), payload, options)
			givenUp := paidByGivenUp(t, n, honest, result)
			mu.Lock()
			defer mu.Unlock()
			fees += givenUp
			switch {
			case options.Blind && errors.Is(err, client.ErrUndelivered):
				outcomes["blind, and taken by no ingress"]++
			case result == nil && errors.Is(err, plan.ErrNoPlan):
				outcomes["refused for too few ingresses"]++
			case result != nil && result.Receipt.Settled:
				outcomes[result.Status().Name()]++
				if result.Receipt.Placed {
					outcomes["placed"]++
				}
				outcomes["top-ups"] += result.TopUps
				fees += result.Receipt.FeePaid.Amount.Int64()
			default:
				t.Errorf("a transaction is unaccounted for: %v", err)
			}
		})
		switch {
		case tick%5 == 0:
			p, owner, seed := n.seal(t, hostile, nil, 3, 10), owners[r.IntN(4)], r.Uint64()
			sends.Go(func() { abuse(t, p, owner, seed) })
		case tick%100 == 1:
			n.behave(t, 3, behaviour[r.IntN(len(behaviour))])
		case tick%100 == 2:
			heap = append(heap, liveHeap(t, profiler))
		case tick%300 == 153:
			victim := 1 + r.IntN(3)
			testnet.Kill(n.nodes[victim])
			n.startNode(victim)
			kills++
		}
	}
	n.behave(t, 3)
	sends.Wait()
	testnet.Eventually(t, "every receipt to be pruned", func() error {
		res, err := types.NewQueryClient(n.client).Receipts(t.Context(), &types.QueryReceiptsRequest{})
		if err == nil && len(res.Receipts) > 0 {
			err = errors.New("some are left")
		}
		return err
	})
	n.agree(t, 0, 1, 2, 3)
	require.Positive(t, outcomes["placed"])
	executed := int64(outcomes["executed"])
	require.Equal(t, executed, n.balance(t, to))
	require.Equal(t, funds-fees-executed*(1+gasFee), n.balance(t, honest.address))
	require.Zero(t, n.balance(t, authtypes.NewModuleAddress(types.ModuleName)))

	// The least in a stretch leaves out what is in flight. The first quarter is warm-up.
	quarter := len(heap) / 4
	early, late := slices.Min(heap[quarter:2*quarter]), slices.Min(heap[3*quarter:])
	t.Logf("%d blocks, %d kills, outcomes %v, %d stake paid by the hostile sender; heap %.0f MiB in the second quarter and %.0f MiB in the last",
		n.height(t), kills, outcomes, funds-n.balance(t, hostile.address), early, late)
	require.Less(t, late, 1.25*early)
}

// paidByGivenUp is what the earlier attempts of a blind send have paid.
func paidByGivenUp(t *testing.T, n *network, sender user, result *client.Result) (paid int64) {
	if result == nil || len(result.GivenUp) == 0 {
		return 0
	}
	if result.Receipt.Status == types.StatusPending {
		testnet.AwaitHeight(t, n.rpc, result.Receipt.ExpiryHeight)
	}
	for _, txID := range result.GivenUp {
		if earlier, err := sender.Lookup(t.Context(), txID); err == nil {
			paid += earlier.Receipt.FeePaid.Amount.Int64()
		}
	}
	return paid
}

// abuse sends garbage, too few symbols, a bad signature or a repeat. Any answer will do.
func abuse(t *testing.T, p *parcel.Parcel, owner types.LaneOwner, seed uint64) {
	conn, err := transport.Dial(owner.Address, owner.TlsKey)
	if err != nil {
		t.Error(err)
		return
	}
	defer conn.Close()
	bundle := driver.Bundle(p, owner.Lanes[0], 0, 2+int(seed&1))
	bundle.Symbols[0] ^= 1
	if seed&6 != 0 {
		bundle = p.Sign(bundle)
	}
	for range 2 {
		_, _ = types.NewIngressClient(conn).Submit(t.Context(), p.Request(0, bundle))
	}
}

// liveHeap is in MiB, after two collections, since the first only sets pooled buffers aside.
func liveHeap(t *testing.T, profiler string) float64 {
	var profile []byte
	for range 2 {
		res, err := http.Get("http://" + profiler + "/debug/pprof/heap?gc=1&debug=1")
		require.NoError(t, err)
		profile, err = io.ReadAll(res.Body)
		require.NoError(t, errors.Join(err, res.Body.Close()))
	}
	match := regexp.MustCompile(`# HeapAlloc = (\d+)`).FindSubmatch(profile)
	require.NotNil(t, match)
	bytes, err := strconv.ParseFloat(string(match[1]), 64)
	require.NoError(t, err)
	return bytes / (1 << 20)
}
