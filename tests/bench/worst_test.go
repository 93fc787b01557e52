package bench

import (
	"cmp"
	"fmt"
	"runtime"
	"slices"
	"testing"

	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"
	"github.com/stretchr/testify/require"

	blindrules "github.com/cosmos-sedna/sedna/internal/core/blind"
	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/internal/core/parcel"
	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/x/sedna/coding"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

const (
	worstHeight    = 30
	worstRetention = 10
	// tightGas is little more than a transfer uses, so that a head holds as many as it can.
	tightGas = 65_000
)

// worst builds the worst block of the default params. Every bundle that the head leaves has a header
// of its own, while the budgets of expiries and prunings are spent, and that of gas or of decoding.
type worst struct {
	*driver.Chain
	table *lanes.Table
	// left is what each validator may still carry in the next vote, and byPower lists the greatest first.
	left    []lanes.Budget
	byPower []int
}

func (w *worst) step() {
	w.Step()
	w.table = w.Table()
	w.left, w.byPower = nil, nil
	for v := range w.table.Validators {
		w.left = append(w.left, w.table.Budget(v).Add(w.table.BlindGas()))
		w.byPower = append(w.byPower, v)
	}
	powers := w.Powers()
	slices.SortStableFunc(w.byPower, func(a, b int) int { return cmp.Compare(powers[b], powers[a]) })
}

// withRoom lists the validators that can carry one more small bundle with so much gas, the greatest first.
func (w *worst) withRoom(gas uint64) []int {
	needed := lanes.Gas(gas).Plus(800)
	return slices.DeleteFunc(slices.Clone(w.byPower), func(v int) bool { return !needed.Within(w.left[v]) })
}

func (w *worst) carry(p *parcel.Parcel, v, first, count int) {
	bundle := driver.Bundle(p, w.table.Validators[v].Lanes[0], uint32(first), count)
	w.Inject(p, bundle)
	w.left[v] = w.left[v].Less(lanes.Gas(p.Header.GasLimit).Plus(types.BundleBytes(&p.Header, &bundle)))
}

// expiring opens so many escrows that expire at a height.
func (w *worst) expiring(count uint32, height int64) {
	for range count {
		w.carry(w.Seal(w.Users[1], nil, 2, func(h *types.Header) { h.ExpiryHeight = height }), w.withRoom(0)[0], 0, 1)
	}
	w.step()
}

// nearlyWhole delivers all but one symbol of the dearest payload to decode, under a txID that runs early.
func (w *worst) nearlyWhole() *parcel.Parcel {
	payload, header := make([]byte, 1<<20), driver.Header(1<<20, coding.MaxThreshold, worstHeight)
	var p *parcel.Parcel
	for p == nil || p.ID[0] >= 4 {
		var err error
		p, err = parcel.Seal(driver.ChainID, header, payload, w.Users[1].Payer())
		require.NoError(w.T, err)
	}
	var sent int
	for _, v := range w.withRoom(0) {
		count := min(w.left[v].Bytes/int(header.SymbolSize)-1, coding.MaxThreshold-1-sent)
		if count > 0 {
			w.carry(p, v, 1000+sent, count)
			sent += count
		}
	}
	require.Equal(w.T, coding.MaxThreshold-1, sent)
	w.step()
	return p
}

// fillHead adds blind transfers while enough power has room to carry one, and returns how many.
func (w *worst) fillHead() (placed int) {
	powers := w.Powers()
	reach := blindrules.Reach(w.table.Params, powers)
	for ; ; placed++ {
		var carriers []int
		var power int64
		for _, v := range w.withRoom(tightGas) {
			if power <= reach {
				carriers = append(carriers, v)
				power += powers[v]
			}
		}
		if power <= reach {
			return placed
		}
		builder := w.Bind(w.Builder(banktypes.NewMsgSend(w.Users[0].Address, sink, driver.Stake(1))), w.Users[3])
		builder.SetGasLimit(tightGas)
		p := w.SealBlind(w.Users[3], w.Sign(w.Users[0], builder), func(h *types.Header) { h.GasLimit = tightGas })
		for index, v := range carriers {
			w.carry(p, v, index, 1)
		}
	}
}

// worstBlock returns a chain whose last block is the worst with so many payloads of junk, and that block's description.
func worstBlock(b *testing.B, head bool, junk int) (*driver.Chain, string) {
	w := worst{Chain: driver.New(b, powers(b), func(g *driver.Genesis) { g.Params.ReceiptRetention = worstRetention })}
	// No payload has the gas to open the sink's account.
	w.Succeed(w.Transfer(w.Users[0], sink, 1))
	before := w.Balance(sink)
	w.step()
	params := w.table.Params
	w.expiring(params.MaxBlockPrunings, worstHeight-worstRetention)
	w.expiring(params.MaxBlockClosings, worstHeight)
	var large []*parcel.Parcel
	for range junk {
		large = append(large, w.nearlyWhole())
	}
	for w.Height < worstHeight-2 {
		w.step()
	}
	for _, p := range large {
		w.carry(p, w.byPower[0], 5000, 1)
	}
	var placed int
	if head {
		placed = w.fillHead()
	}
	headers := junk
	for room := w.withRoom(0); len(room) > 0; room = w.withRoom(0) {
		w.carry(w.Seal(w.Users[2], w.Transfer(w.Users[0], sink, 1), 1), room[0], 0, 1)
		headers++
	}
	block := w.Steps(2)
	for _, result := range block.TxResults {
		require.Zero(b, result.Code, result.Log)
	}
	require.Len(b, block.TxResults, headers+2*placed+1)
	ranQueued := int(w.Balance(sink)-before) - placed
	return w.Chain, fmt.Sprintf("%d blind and %d queued transfers run, %d more headers, %d MiB of junk", placed, ranQueued, headers-junk-ranQueued, junk)
}

// lastBlockTime runs from ProcessProposal through Commit. No signature is known beforehand, as on a node that was restarted.
func lastBlockTime(b *testing.B, c *driver.Chain, name string) float64 {
	f := follow(b, c, c.Height-1)
	runtime.GC()
	return measure(func() {
		labelled(name, func() {
			require.True(b, driver.Accepts(b, f.App, f.next().Request))
			f.apply(f.next())
		})
	}).wall
}

func BenchmarkWorstBlock(b *testing.B) {
	plain := driver.New(b, powers(b))
	transfers := make([][]byte, 1000)
	for i := range transfers {
		transfers[i] = plain.Transfer(plain.Users[0], sink, 1)
	}
	plain.Succeed(transfers...)
	for _, kind := range []struct {
		head bool
		junk int
	}{{true, 2}, {false, 0}} {
		c, description := worstBlock(b, kind.head, kind.junk)
		var s series
		for range runs {
			s.add(lastBlockTime(b, c, "worst"), lastBlockTime(b, plain, "ordinary"))
		}
		s.report("The worst block, against 1,000 ordinary transfers: "+description, "ms", target{atMost: 1})
	}
}
