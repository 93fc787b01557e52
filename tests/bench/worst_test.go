package bench

import (
	"fmt"
	"runtime"
	"slices"
	"testing"

	abci "github.com/cometbft/cometbft/abci/types"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/internal/core/parcel"
	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/x/sedna/coding"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// worst builds the worst block of the default params. Every bundle that the lanes allow has a header
// of its own, while the budgets of expiries and prunings are spent, and that of gas or of decoding.
type worst struct {
	*driver.Chain
	// lanes has one entry for each bundle that the next vote may still carry.
	lanes []uint32
}

func (w *worst) step() {
	w.Step()
	table := w.Table()
	w.lanes = nil
	for range table.Params.MaxLaneBundles {
		for lane := range table.Params.Lanes {
			w.lanes = append(w.lanes, lane)
		}
	}
}

func (w *worst) carry(p *parcel.Parcel, first uint32, count int) {
	if len(w.lanes) == 0 {
		w.step()
	}
	w.Inject(p, driver.Bundle(p, w.lanes[0], first, count))
	w.lanes = w.lanes[1:]
}

// expiring opens so many escrows that expire at a height.
func (w *worst) expiring(count uint32, height int64) {
	for range count {
		w.carry(w.Seal(w.Users[1], nil, 2, func(h *types.Header) { h.ExpiryHeight = height }), 0, 1)
	}
	w.step()
}

// nearlyWhole delivers all but one symbol of the dearest payload to decode, under a txID that runs early.
func (w *worst) nearlyWhole(height int64) *parcel.Parcel {
	payload, header := make([]byte, 1<<20), driver.Header(1<<20, coding.MaxThreshold, height)
	for {
		p, err := parcel.Seal(driver.ChainID, header, payload, w.Users[1].Payer())
		require.NoError(w.T, err)
		if p.ID[0] < 4 {
			for first := 0; first < coding.MaxThreshold-1; first += 85 {
				w.Inject(p, driver.Bundle(p, w.Lane(first/85), uint32(1000+first), 85))
			}
			w.step()
			return p
		}
	}
}

func BenchmarkWorstBlock(b *testing.B) {
	const height, retention = 30, 10
	for _, large := range []int{0, 2, 3} {
		w := worst{Chain: driver.New(b, driver.Equal(4), func(g *driver.Genesis) { g.Params.ReceiptRetention = retention })}
		params := w.Table().Params
		w.step()
		w.expiring(params.MaxBlockPrunings, height-retention)
		w.expiring(params.MaxBlockClosings, height)
		var parcels []*parcel.Parcel
		for range large {
			parcels = append(parcels, w.nearlyWhole(height))
		}
		for w.Height < height-2 {
			w.step()
		}
		for _, p := range parcels {
			w.carry(p, 5000, 1)
		}
		for len(w.lanes) > 0 {
			w.carry(w.Seal(w.Users[2], w.Transfer(w.Users[0], sink, 1), 1), 0, 1)
		}
		block := w.Steps(2)
		require.False(b, slices.ContainsFunc(block.TxResults, func(r *abci.ExecTxResult) bool { return r.Code != 0 }))

		// No signature is known from a vote, as on a node that was restarted.
		var s series
		for range runs {
			f := follow(b, w.Chain, height-2)
			driver.Apply(b, f.App, f.history[height-2].Request)
			runtime.GC()
			s.add(measure(func() { f.advance(1) }).wall, 1000)
		}
		s.report(fmt.Sprintf("The worst block: %d headers, %d expiries, %d payloads decided, %d of them 1 MiB of junk", len(block.TxResults)-1,
			params.MaxBlockClosings, len(driver.Decided(block.Events))-int(params.MaxBlockClosings), large), "ms", target{most: 1})
	}
}
