package bench

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// scale measures the cost of one transaction at ten times some quantity, against one time.
func scale(what string, at func(times int) func() usage) {
	small, large := at(1), at(10)
	var time, memory series
	for range runs {
		ten, one := large(), small()
		time.add(1000*ten.cpu, 1000*one.cpu)
		memory.add(ten.memory, one.memory)
	}
	time.report("CPU a transaction at 10× "+what, "µs", target{atMost: 1.3})
	memory.report("Memory allocated, the same", "KiB", target{atMost: 1.3})
}

// spans returns a measure of what a transfer costs a validator, beyond the idle heights of a chain that holds nothing.
// So whatever each block pays for this chain's state counts toward its transfers.
func spans(b *testing.B, c *driver.Chain, each int) func() usage {
	empty := driver.New(b, driver.Equal(4))
	from := c.Height
	var count int
	for range runs {
		empty.Steps(span)
		count = sendSpan(c, queued, each)
	}
	busy, idle := follow(b, c, from), follow(b, empty, 2)
	return func() usage { return busy.measureSpan("scaled").minus(idle.measureSpan("idle")).per(count) }
}

func BenchmarkLargerBlocks(b *testing.B) {
	scale("the transactions a block (150)", func(times int) func() usage { return spans(b, driver.New(b, driver.Equal(4)), 15*times) })
}

func BenchmarkLargerBacklog(b *testing.B) {
	scale("the pending backlog (5,000)", func(times int) func() usage {
		c := driver.New(b, driver.Equal(4))
		for range times {
			for i := range 500 {
				p := c.Seal(c.Users[1], nil, 2, func(h *types.Header) { h.ExpiryHeight += 500 })
				c.Inject(p, driver.Bundle(p, c.Lane(i%4), 0, 1))
			}
			c.Step()
		}
		c.Step()
		return spans(b, c, 15)
	})
}

// Half of each deposit is being withdrawn. The payer of the transfers has one too.
func BenchmarkMoreDeposits(b *testing.B) {
	scale("the deposits (2,000)", func(times int) func() usage {
		c := driver.New(b, driver.Equal(4))
		c.Succeed(c.Lock(c.Users[0], driver.Funds/2))
		payers := make([]*driver.Account, 200*times)
		var funding, locking [][]byte
		for i := range payers {
			payers[i] = driver.NewAccount(fmt.Sprint("payer", i), 0)
			funding = append(funding, c.Transfer(c.Users[1], payers[i].Address, 10_000))
		}
		c.Succeed(funding...)
		for _, payer := range payers {
			payer.Number = c.App.AccountKeeper.GetAccount(c.State(), payer.Address).GetAccountNumber()
			deposit := &types.MsgDeposit{Payer: payer.Address.String(), Amount: driver.Stake(2000)[0]}
			withdrawal := &types.MsgWithdraw{Payer: deposit.Payer, Amount: driver.Stake(1000)[0]}
			locking = append(locking, c.Tx(payer, deposit, withdrawal))
		}
		c.Succeed(locking...)
		return spans(b, c, 15)
	})
}

func BenchmarkLargerPool(b *testing.B) {
	// Each transaction is admitted, swept against a committed state, and offered in a vote.
	scale("the pool (2,000)", func(times int) func() usage {
		return func() usage {
			c := driver.New(b, driver.Equal(1), func(g *driver.Genesis) { g.Params.MaxLaneBundles = 64 })
			idle := measureCPU(func() { c.Step() })
			pool := c.At(0).Pool
			requests := make([]*types.SubmitRequest, 200*times)
			for i := range requests {
				p := c.Seal(c.Users[0], make([]byte, 200), 2)
				requests[i] = p.Request(c.Height+2, driver.Bundle(p, c.Lane(0), 0, 1))
			}
			return measureCPU(func() {
				for _, req := range requests {
					res, err := pool.Submit(b.Context(), req)
					require.NoError(b, err)
					require.Zero(b, res.Code, res.Log)
				}
				c.Step()
				_, groups, err := pool.Offer(c.State().WithBlockHeight(c.Height+1), c.Table(), nil)
				require.NoError(b, err)
				require.Len(b, groups, len(requests))
			}).minus(idle).per(len(requests))
		}
	})
}
