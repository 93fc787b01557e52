package attack

import (
	"testing"

	"cosmossdk.io/math"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// ordinaryHeights is how many heights the default config opens at the going price.
const ordinaryHeights = 4

// buyer pays what each ingress asks for all the room of its nearest heights.
type buyer struct {
	payer   *driver.Account
	deposit bool
	heights int
}

// fill returns the highest price that it has offered.
func (b buyer) fill(a *arena) math.LegacyDec {
	highest := math.LegacyZeroDec()
	for position := range validators {
		for i := range b.heights {
			open := a.Info(position).Heights[i]
			room := open.RoomWithoutDeposit.Bytes
			if b.deposit {
				room = open.Room.Bytes
			}
			if room == 0 {
				continue
			}
			p := a.seal(b.payer, terms{open.BytePrice.Amount, types.Fee(open.BytePrice, int(room)).Int64(), open.Height + 5, 256})
			if a.offer(p, open.Height, filling(p, a.Lane(position), open.Height, room)) {
				highest = math.LegacyMaxDec(highest, open.BytePrice.Amount)
			}
		}
	}
	return highest
}

// multiples is the lowest and the highest price at any ingress, over the minimum.
func (a *arena) multiples() (lowest, highest float64) {
	for position := range validators {
		multiple := a.Info(position).BytePrice.Amount.Quo(a.minPrice()).MustFloat64()
		if position == 0 {
			lowest = multiple
		}
		lowest = min(lowest, multiple)
		highest = max(highest, multiple)
	}
	return lowest, highest
}

func TestPayingToKeepTheLanesFullRaisesThePrice(t *testing.T) {
	for name, b := range map[string]buyer{
		"the next height":                   {heights: 1},
		"all that it gets with no deposit":  {heights: ordinaryHeights},
		"every open height, with a deposit": {heights: ordinaryHeights, deposit: true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			a := newArena(t, 1)
			b.payer = a.treasury()
			depositor, stranger := a.Users[0], a.Users[1]
			a.Succeed(a.Lock(depositor, driver.Funds/2))
			if b.deposit {
				a.Succeed(a.Lock(b.payer, driver.Funds/2))
			}

			var passed int
			start := a.Height
			for a.Height < start+100 {
				height := int(a.Height-start) + 1
				offered := b.fill(a)
				if lowest, _ := a.multiples(); lowest > 100 && passed == 0 {
					passed = height
					require.Error(t, a.transfer(depositor, a.minPrice()).refusal)
				}
				if height == 30 || height == 70 {
					a.outbid(b, depositor, offered)
					a.outbid(b, stranger, b.fill(a))
				}
				a.Step()
			}
			require.NotZero(t, passed)
			_, peak := a.multiples()

			quiet := 0
			for highest := peak; highest > 1; _, highest = a.multiples() {
				quiet++
				require.LessOrEqual(t, quiet, 200)
				a.Step()
			}
			require.NoError(t, a.transfer(stranger, a.minPrice()).refusal)
			require.Zero(t, a.unpaid())
			t.Logf("past 100 times the minimum at height %d, up to %.0f times, and back after %d quiet heights", passed, peak, quiet)
		})
	}
}

// outbid has a sender offer a hundredth more than the buyer, which goes on. The transfer must run.
func (a *arena) outbid(b buyer, payer *driver.Account, offered math.LegacyDec) {
	sent := a.transfer(payer, offered.MulInt64(101).QuoInt64(100))
	require.NoError(a.T, sent.refusal)
	for range ordinaryHeights + 2 {
		a.Step()
		b.fill(a)
	}
	require.Equal(a.T, types.StatusExecuted, a.Receipt(sent.id).Status)
	a.Step()
}

// The last open height costs twice the one before, so whoever keeps higher offers out too doubles its price each block.
func TestBookingTheOutbidHeightsDoublesThePrice(t *testing.T) {
	a := newArena(t, 1)
	b := buyer{payer: a.treasury(), deposit: true, heights: ordinaryHeights + 2}
	a.Succeed(a.Lock(b.payer, driver.Funds/2))
	for height := 1; height <= 20; height++ {
		require.True(t, b.fill(a).GTE(a.minPrice().MulInt64(1<<height)), "at height %d", height)
		a.Step()
	}
}

// A blind plan needs most of the power, so filling half of the ingresses keeps it out. No ingress is then busy enough for its demand to rise.
func TestFillingIngressesInTurnsDoublesThePriceToo(t *testing.T) {
	for name, gas := range map[string]bool{"with bytes": false, "with gas": true} {
		t.Run(name, func(t *testing.T) {
			a := newArena(t, 1)
			payer := a.treasury()
			a.Succeed(a.Lock(payer, driver.Funds/2))
			for turn := range 24 {
				for position := turn % 2; position < validators; position += 2 {
					info := a.Info(position)
					open := info.Heights[len(info.Heights)-1]
					p := a.seal(payer, terms{open.BytePrice.Amount, ample, open.Height + 5, 256})
					room := open.Room.Bytes
					if gas {
						// A few cheap bytes beside the gas must not water its price down.
						require.True(t, a.offer(p, open.Height, filling(p, a.Lane(position), open.Height, room/10)))
						open, room = info.Blind.Heights[len(info.Blind.Heights)-1], 1000
						p = a.Seal(payer, make([]byte, 100), 2, a.Blind, driver.Priced(ample), func(h *types.Header) {
							h.BytePrice, h.ExpiryHeight, h.GasLimit = types.FormatPrice(open.BytePrice.Amount), open.Height+1, open.Room.Gas
						})
					}
					require.True(t, a.offer(p, open.Height, filling(p, a.Lane(position), 0, room)))
					require.True(t, open.BytePrice.Amount.GTE(a.minPrice().MulInt64(2<<(turn/2))), "at turn %d", turn)
				}
				a.Step()
			}
		})
	}
}
