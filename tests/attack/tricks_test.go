package attack

import (
	"cmp"

	"github.com/cosmos-sedna/sedna/internal/core/parcel"
	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// A trick takes all the room that some ingresses give without a deposit, and tries not to pay for it.
// It is played before the honest senders of its height, with an account that holds ample.
type trick func(a *arena, payer *driver.Account, targets []int)

var tricks = map[string]trick{
	"a moved balance":                   movedBalance,
	"one balance pledged everywhere":    pledgedEverywhere,
	"a starved escrow":                  starvedEscrow,
	"a record that settles as it lands": settlesAsItLands,
	"reservations that vanish":          vanishingReservations,
	"blind bytes":                       blindTrick(types.MinBlindGas, true),
	"blind gas":                         blindTrick(0, false),
}

// opening is room at one height of one ingress.
type opening struct {
	lane uint32
	types.OpenHeight
}

// eachOpening visits the heights at which the targets still give credit for a bundle, nearest first.
// It asks again after each, since one reservation changes what is left at the others.
func (a *arena) eachOpening(targets []int, visit func(opening)) {
	const leastBundle = 400
	for _, position := range targets {
		heights := a.Info(position).Heights
		for i := range heights {
			if left := heights[i].RoomWithoutDeposit; left.Bytes >= leastBundle && left.Bundles > 0 {
				visit(opening{a.Lane(position), heights[i]})
				heights = a.Info(position).Heights
			}
		}
	}
}

func (o opening) filling(p *parcel.Parcel) types.Bundle {
	return filling(p, o.lane, o.Height, o.RoomWithoutDeposit.Bytes)
}

// The payer is empty by the time that any bundle lands. As it will not pay, it also outbids all others at times.
func movedBalance(a *arena, payer *driver.Account, targets []int) {
	outbid := a.rand.IntN(2) == 0
	a.eachOpening(targets, func(o opening) {
		price := o.BytePrice.Amount
		if outbid {
			price = price.Add(a.minPrice().MulInt64(a.Height))
		}
		p := a.seal(payer, terms{price, ample / 100, o.Height + 20, 256})
		a.offer(p, o.Height, o.filling(p))
	})
	a.Move(payer.Address, a.treasury().Address, ample)
}

// Each ingress is given a transaction of its own whose max_fee is the whole balance, so only the first to land pays.
func pledgedEverywhere(a *arena, payer *driver.Account, targets []int) {
	pledges := map[uint32]*parcel.Parcel{}
	a.eachOpening(targets, func(o opening) {
		if pledges[o.lane] == nil {
			pledges[o.lane] = a.seal(payer, terms{o.BytePrice.Amount, ample, o.Height + 20, 256})
		}
		a.offer(pledges[o.lane], o.Height, o.filling(pledges[o.lane]))
	})
}

// starve fills an opening with a bundle that costs all of max_fee, and has one symbol land before it at a lead height.
// That symbol takes lane 0, so it comes first even in the same block.
func (a *arena) starve(payer *driver.Account, o opening, t terms, leadHeight int64) {
	t.price = o.BytePrice.Amount
	t.maxFee = types.Fee(o.BytePrice, int(o.RoomWithoutDeposit.Bytes)).Int64()
	p := a.seal(payer, t)
	if a.offer(p, o.Height, o.filling(p)) {
		a.offer(p, leadHeight, oneSymbol(p))
	}
}

func oneSymbol(p *parcel.Parcel) types.Bundle {
	return types.Bundle{Symbols: make([]byte, p.Header.SymbolSize)}
}

// besideLaneZero leaves out the ingress that carries the small bundles, which would see them beside the large ones.
func (a *arena) besideLaneZero(targets []int) (others []int) {
	for _, position := range targets {
		if position != a.Table().Owner(0) {
			others = append(others, position)
		}
	}
	return others
}

func starvedEscrow(a *arena, payer *driver.Account, targets []int) {
	a.eachOpening(a.besideLaneZero(targets), func(o opening) {
		a.starve(payer, o, terms{expiry: o.Height + 20, threshold: 256}, o.Height)
	})
}

// The starved bundle's block also settles its record, by expiry or because one symbol has decided it the block before.
func settlesAsItLands(a *arena, payer *driver.Account, targets []int) {
	a.eachOpening(a.besideLaneZero(targets), func(o opening) {
		t := terms{expiry: o.Height + 1, threshold: 256}
		if a.rand.IntN(2) == 0 {
			t = terms{expiry: o.Height + 20, threshold: 1}
		}
		a.starve(payer, o, t, o.Height-1)
	})
}

// One symbol decides the transaction before the votes that it has booked, so their bundles are never carried.
func vanishingReservations(a *arena, payer *driver.Account, targets []int) {
	next := a.Height + 1
	var p *parcel.Parcel
	a.eachOpening(targets, func(o opening) {
		if o.Height < next+2 {
			return
		}
		if p == nil {
			p = a.seal(payer, terms{o.BytePrice.Amount, ample, next + 20, 1})
			a.offer(p, next, oneSymbol(p))
		}
		a.offer(p, o.Height, o.filling(p))
	})
}

// blindTrick reserves blind room for a payer that is empty when it is charged. It takes all bytes or one bundle,
// and so much gas or, with 0, all.
func blindTrick(gas uint64, allBytes bool) trick {
	return func(a *arena, payer *driver.Account, targets []int) {
		for _, position := range targets {
			for i := range a.Info(position).Blind.Heights {
				open := a.Info(position).Blind.Heights[i]
				left := open.RoomWithoutDeposit
				if left.Gas < types.MinBlindGas {
					continue
				}
				p := a.Seal(payer, nil, 256, a.Blind, driver.Priced(ample/100), func(h *types.Header) {
					h.SymbolSize = 4 * junkSymbol
					h.BytePrice = types.FormatPrice(open.BytePrice.Amount)
					h.ExpiryHeight = open.Height + 1
					h.GasLimit = cmp.Or(gas, left.Gas)
				})
				bundle := filling(p, a.Lane(position), 0, left.Bytes)
				if !allBytes {
					bundle.Symbols = make([]byte, p.Header.SymbolSize)
				}
				if a.offer(p, open.Height, bundle) {
					a.reservedGas += p.Header.GasLimit
				}
			}
		}
		a.Move(payer.Address, a.treasury().Address, ample)
	}
}
