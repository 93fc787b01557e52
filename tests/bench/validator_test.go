package bench

import (
	"errors"
	"math/rand/v2"
	"testing"

	"github.com/cometbft/cometbft/crypto/ed25519"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/x/sedna/plan"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// span is how many heights one measurement covers. The last two let coded transactions land and settle.
const span = 10

// sendCoded sends so many transfers by the default plan in each height of a span.
func sendCoded(c *driver.Chain, each int) (sent int) {
	before := c.Balance(sink)
	for range span - 2 {
		for range each {
			c.Send(c.Users[0], c.Transfer(c.Users[0], sink, 1))
		}
		c.Step()
	}
	c.Steps(2)
	require.EqualValues(c.T, each*(span-2), c.Balance(sink)-before)
	return each * (span - 2)
}

// Each figure is what a span with transfers costs beyond an idle one.
func BenchmarkOneSend(b *testing.B) {
	const each = 30
	c, sent := driver.New(b, powers(b)), 0
	for range runs {
		c.Steps(span)
		sent = sendCoded(c, each)
		for range span - 2 {
			var txs [][]byte
			for range each {
				txs = append(txs, c.Transfer(c.Users[0], sink, 1))
			}
			c.Step(txs...)
		}
		c.Steps(2)
	}
	var s series
	f := follow(b, c, 2)
	for range runs {
		idle := f.measure(span)
		s.add(f.measure(span).minus(idle).per(sent).cpu, f.measure(span).minus(idle).per(sent).cpu)
	}
	s.report("A validator's CPU for a coded send, against an ordinary one", "ms", target{most: 3})
}

// The chain with extensions off still has Sedna's EndBlock, so that is added back.
func BenchmarkIdleBlock(b *testing.B) {
	const heights = 30
	on, off := driver.New(b, powers(b)), driver.New(b, powers(b), func(g *driver.Genesis) { g.Consensus.Abci.VoteExtensionsEnableHeight = 0 })
	on.Steps(runs * heights)
	off.Steps(runs * heights)
	with, without := follow(b, on, 2), follow(b, off, 2)
	keys, signatures, message := make([]ed25519.PrivKey, 100), make([][]byte, 100), make([]byte, 40)
	for i := range keys {
		keys[i] = ed25519.GenPrivKey()
		signatures[i], _ = keys[i].Sign(message)
	}
	endBlock := func() {
		ctx, _ := without.NewContext(true).WithBlockHeight(without.LastBlockHeight() + 1).CacheContext()
		require.NoError(b, without.SednaKeeper.EndBlock(ctx))
	}
	check := func() {
		for i, key := range keys {
			require.True(b, key.PubKey().VerifySignature(message, signatures[i]))
		}
	}
	var s, whole series
	for range runs {
		took := inTurns(heights, func() { with.advance(1) }, func() { without.advance(1) }, endBlock, check)
		added, checks := took[0].cpu-took[1].cpu+took[2].cpu, took[3].cpu
		s.add(added/heights, checks/heights)
		whole.add((added+checks)/heights, checks/heights)
	}
	s.report("CPU that Sedna adds to an idle block, against 100 ed25519 checks", "ms", target{most: 1.5})
	whole.report("The same, with CometBFT's own check of each extension", "ms", target{})
}

// Each transaction is planned on the room that the earlier ones have left, until no plan meets δ.
func BenchmarkFullLanes(b *testing.B) {
	c := driver.New(b, powers(b))
	executed := func(variant plan.Variant, size int, r *rand.Rand) float64 {
		goal := plan.DefaultGoal()
		goal.Variant, goal.Guarantee = variant, plan.Sampled
		table, order, before := c.Table(), c.Order(goal, size, r), c.Balance(sink)
		carried := make([]int, len(table.Validators))
		for {
			if _, err := order.Quote(); errors.Is(err, plan.ErrNoPlan) {
				break
			}
			sent := c.Plan(c.Users[0], c.Transfer(c.Users[0], sink, 1), order)
			runs := sent.Quote.Plan.Runs()
			c.Deliver(sent, runs)
			bundles, err := sent.Bundles(runs, order.Lanes)
			require.NoError(b, err)
			for i, run := range runs {
				v := run.Validator
				order.Validators[v].Room -= types.BundleBytes(&sent.Header, &bundles[i])
				carried[v]++
				if carried[v] == table.Budget(v).Bundles {
					order.Validators[v].Room = 0
				}
			}
		}
		c.Steps(2)
		return float64(int(c.Balance(sink)-before) * size >> 10)
	}
	for _, size := range []struct {
		name  string
		bytes int
		least float64
	}{{"4 KiB", 4 << 10, 2}, {"32 KiB", 32 << 10, 4}} {
		var s series
		for seed := range uint64(runs) {
			r := rand.New(rand.NewPCG(seed, 0))
			s.add(executed(plan.Rateless, size.bytes, r), executed(plan.Naive, size.bytes, r))
		}
		s.report("Payload executed in a block of full lanes at "+size.name+", against naive", "KiB", target{least: size.least})
	}
}
