package room

import (
	"maps"

	"cosmossdk.io/math"

	"github.com/cosmos-sedna/sedna/internal/core/lanes"
)

const (
	// creditHeights is how many heights' share can be out on credit at once. A bundle's payment shows two
	// heights after it is taken, so fewer would leave room idle, and more would make a burst longer.
	creditHeights = 2
	// outbidCredit is how many heights more an offer gets that beats the going price and that of every height
	// with credit out. One of twice that much gets it again, so keeping higher offers out doubles a price each block.
	outbidCredit = 0.25
)

// Reservation is one bundle's room at one vote height.
type Reservation struct {
	Height int64
	Bytes  int
	// Gas is a blind header's, with the first of its bundles.
	Gas uint64
	// Price is what its header offers, and Asked what the ingress asked.
	Price, Asked math.LegacyDec
	// OnCredit is set unless a deposit will pay for this very room.
	OnCredit bool
}

// Size is the room that it takes.
func (r Reservation) Size() lanes.Budget { return lanes.Gas(r.Gas).Plus(r.Bytes) }

// Book holds the reservations of the heights whose bundles have yet to land. Its zero value is empty.
type Book struct{ heights map[int64]booking }

type booking struct {
	taken, onCredit lanes.Budget
	// offered and asked are sums of price × bytes, and askedForGas one of price × gas.
	offered, asked, askedForGas math.LegacyDec
}

func (b *Book) at(height int64) booking {
	if booked, ok := b.heights[height]; ok {
		return booked
	}
	return booking{offered: math.LegacyZeroDec(), asked: math.LegacyZeroDec(), askedForGas: math.LegacyZeroDec()}
}

// Add takes a reservation's room.
func (b *Book) Add(r Reservation) {
	booked := b.at(r.Height)
	booked.taken = booked.taken.Add(r.Size())
	booked.offered = booked.offered.Add(r.Price.MulInt64(int64(r.Bytes)))
	booked.asked = booked.asked.Add(r.Asked.MulInt64(int64(r.Bytes)))
	booked.askedForGas = booked.askedForGas.Add(r.Asked.MulInt64(int64(r.Gas)))
	if r.OnCredit {
		booked.onCredit = booked.onCredit.Add(r.Size())
	}
	if b.heights == nil {
		b.heights = map[int64]booking{}
	}
	b.heights[r.Height] = booked
}

// Cancel frees a reservation's room, unless its height has been forgotten.
func (b *Book) Cancel(r Reservation) {
	booked, ok := b.heights[r.Height]
	if !ok {
		return
	}
	size := r.Size()
	booked.taken = booked.taken.Less(size)
	booked.offered = booked.offered.Sub(r.Price.MulInt64(int64(r.Bytes)))
	booked.asked = booked.asked.Sub(r.Asked.MulInt64(int64(r.Bytes)))
	booked.askedForGas = booked.askedForGas.Sub(r.Asked.MulInt64(int64(r.Gas)))
	if r.OnCredit {
		booked.onCredit = booked.onCredit.Less(size)
	}
	b.heights[r.Height] = booked
}

// Forget drops the heights before a committed one, whose bundles have landed or were left out.
func (b *Book) Forget(committed int64) {
	maps.DeleteFunc(b.heights, func(height int64, _ booking) bool { return height < committed })
}

// Taken is the room that is reserved at a height.
func (b *Book) Taken(height int64) lanes.Budget { return b.at(height).taken }

// mean spreads one of a booking's sums over its bytes. It is 0 if there are none.
func (b booking) mean(sum math.LegacyDec) math.LegacyDec {
	if b.taken.Bytes == 0 {
		return math.LegacyZeroDec()
	}
	return sum.QuoInt64(int64(b.taken.Bytes))
}

// PriceToBeat is the highest price that the room of any height up to this one was sold at. A blind plan needs
// most ingresses, so a buyer who filled them in turns would shut it out and never meet its own last price.
func (b *Book) PriceToBeat(height int64, capacity lanes.Budget) math.LegacyDec {
	highest := math.LegacyZeroDec()
	for at, booked := range b.heights {
		if at <= height {
			highest = math.LegacyMaxDec(highest, booked.soldAt(capacity))
		}
	}
	return highest
}

// soldAt is the mean price of a height's bytes or of its gas, whichever is more, scaled down if that is far from full.
// An offer costs nothing until it lands, so neither a high offer nor a small reservation may set it.
func (b booking) soldAt(capacity lanes.Budget) math.LegacyDec {
	scaled := func(price math.LegacyDec, use float64) math.LegacyDec {
		return price.MulInt64(int64(100 * min(use/targetUse, 1))).QuoInt64(100)
	}
	gas := lanes.Budget{Gas: capacity.Gas}
	price := scaled(b.mean(b.asked), Use(b.taken, capacity.Less(gas)))
	if b.taken.Gas == 0 {
		return price
	}
	return math.LegacyMaxDec(price, scaled(b.askedForGas.QuoInt64(b.taken.Gas), Use(b.taken, gas)))
}

// Bid is a price that is offered, and the ingress's going price.
type Bid struct{ Offer, Going math.LegacyDec }

// CreditLeft is the room at a height that a bid can still take on credit, where share is Credit's.
func (b *Book) CreditLeft(height int64, capacity lanes.Budget, share float64, bid Bid) lanes.Budget {
	var out lanes.Budget
	toBeat := bid.Going
	for _, booked := range b.heights {
		out = out.Add(booked.onCredit)
		if booked.onCredit.Bundles > 0 {
			toBeat = math.LegacyMaxDec(toBeat, booked.mean(booked.offered))
		}
	}
	allowed := float64(creditHeights)
	if bid.Offer.GT(toBeat) {
		allowed += outbidCredit
	}
	if bid.Offer.GTE(toBeat.MulInt64(2)) {
		allowed += outbidCredit
	}
	booked := b.at(height)
	return capacity.Less(booked.taken).
		Min(part(capacity, share).Less(booked.onCredit)).
		Min(part(capacity, share*allowed).Less(out))
}

func part(capacity lanes.Budget, share float64) lanes.Budget {
	return lanes.Budget{
		Bytes:   int(float64(capacity.Bytes) * share),
		Bundles: int(float64(capacity.Bundles) * share),
		Gas:     int64(float64(capacity.Gas) * share),
	}
}
