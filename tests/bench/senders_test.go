package bench

import (
	"context"
	"fmt"
	"sync"
	"testing"
	"time"

	sdk "github.com/cosmos/cosmos-sdk/types"
	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/internal/core/parcel"
	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/x/sedna/client"
	"github.com/cosmos-sedna/sedna/x/sedna/plan"
)

const (
	// atOnce is how many sends plan and deliver at the same moment, on the same room in Info.
	atOnce = 16
	// warmUp is how many blocks pass before the lanes are full.
	warmUp = 3
	// catchUp lets senders see a block. It is longer than they keep an answer.
	catchUp = 400 * time.Millisecond
)

// Real senders offer more than the lanes hold. They have deposits, and follow the going price.
func BenchmarkFullLanes(b *testing.B) {
	for _, row := range []struct {
		name    string
		blind   bool
		offered int
		wanted  float64
	}{{"Queued", false, 150, 70}, {"Blind", true, 100, 60}} {
		var s series
		s.add(executedABlock(b, row.offered, func(o *client.Options) { o.Blind = row.blind }), row.wanted)
		s.report(fmt.Sprintf("%s transfers executed a block, of %d offered, against the target", row.name, row.offered), "transfers", target{atLeast: 1})
	}
	for _, row := range []struct {
		kiB, offered int
		least        float64
	}{{4, 130, 2}, {32, 50, 6}} {
		coded := executedABlock(b, row.offered, func(o *client.Options) { o.PadTo = row.kiB << 10 })
		naive := executedABlock(b, row.offered, func(o *client.Options) { o.PadTo, o.Variant = row.kiB<<10, plan.Naive })
		var s series
		s.add(coded*float64(row.kiB), naive*float64(row.kiB))
		s.report(fmt.Sprintf("Payload executed a block at %d KiB, of %d sends offered, against naive", row.kiB, row.offered), "KiB", target{atLeast: row.least})
	}
}

// executedABlock starts so many sends in each height, and returns the mean of the transfers in some blocks in a row.
// A median would leave out the blocks in which many late sends run at once.
func executedABlock(b *testing.B, offered int, change func(*client.Options)) float64 {
	var executed int64
	b.Run("", func(b *testing.B) {
		crowd := newCrowd(b)
		change(&crowd.options)
		ctx, cancel := context.WithCancel(b.Context())
		defer crowd.underWay.Wait()
		defer cancel()
		for block := range warmUp + runs {
			// What is sent later would run after the last block.
			if block+2 < warmUp+runs {
				crowd.send(ctx, offered)
			}
			count := crowd.step()
			if block >= warmUp {
				executed += count
				bundles, bytes := crowd.carried()
				b.Logf("%d executed from %d bundles with %d KiB", count, bundles, bytes>>10)
			}
		}
	})
	require.Positive(b, executed)
	return float64(executed) / runs
}

// crowd is one client.Sender for each of a served chain's users.
type crowd struct {
	served
	rpc      *driver.RPC
	senders  []*client.Sender
	options  client.Options
	underWay sync.WaitGroup
}

func newCrowd(b *testing.B) *crowd {
	c := &crowd{served: serve(b), options: client.DefaultOptions()}
	c.rpc = &driver.RPC{Chain: c.Chain}
	c.options.MaxBytePrice = sdk.NewInt64DecCoin(sdk.DefaultBondDenom, 10)
	// Senders and ingresses share a machine, so a slow answer is no sign of a bad ingress.
	c.options.Patience = time.Minute
	var deposits [][]byte
	for _, user := range c.Users {
		deposits = append(deposits, c.Lock(user, driver.Funds/2))
		sender := client.NewSender(c.Client(c.rpc, user))
		b.Cleanup(func() { require.NoError(b, sender.Close()) })
		c.senders = append(c.senders, sender)
	}
	c.Succeed(deposits...)
	return c
}

// send returns once each of so many sends has been delivered, waits for room or has failed. They go on until ctx ends.
func (c *crowd) send(ctx context.Context, count int) {
	busy := make(chan struct{}, atOnce)
	for i := range count {
		busy <- struct{}{}
		release := sync.OnceFunc(func() { <-busy })
		options := c.options
		options.Progress = func(p client.Progress) {
			if p.Step == client.StepDelivered || p.Step == client.StepWaiting {
				release()
			}
		}
		user := i % len(c.senders)
		transfer := banktypes.NewMsgSend(c.Users[user].Address, sink, driver.Stake(1))
		c.underWay.Go(func() {
			defer release()
			_, _ = c.senders[user].SendMsgs(ctx, options, transfer) // the sink counts those that ran
		})
	}
	for range atOnce {
		busy <- struct{}{}
	}
}

// step makes a block, and returns how many transfers it ran.
func (c *crowd) step() int64 {
	defer time.Sleep(catchUp)
	c.rpc.Lock()
	defer c.rpc.Unlock()
	before := c.Balance(sink)
	c.Step()
	return c.Balance(sink) - before
}

// carried is what the lanes have brought into the last block. It shows which budget is spent.
func (c *crowd) carried() (bundles, bytes int) {
	part, _ := lanes.Split(c.History[len(c.History)-1].Request.Txs)
	for _, tx := range lanes.PartOf(part).Bundles {
		group, err := lanes.ParseBundles(tx)
		require.NoError(c.T, err)
		bundles += len(group.Bundles)
		bytes += parcel.CostOf(&group.Header, c.options.MaxBytePrice, group.Bundles).InLanes
	}
	return bundles, bytes
}
