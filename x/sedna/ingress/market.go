package ingress

import (
	"cosmossdk.io/math"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/internal/core/room"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// market is the room of one vote height, as it is sold to one kind of transaction.
type market struct {
	pool   *Pool
	height int64
	// capacity has gas only for blind transactions.
	capacity lanes.Budget
	going    sdk.DecCoin
}

func (p *Pool) market(table *lanes.Table, height int64, forBlind bool) market {
	m := market{pool: p, height: height, capacity: p.capacity(table), going: table.Params.MinBytePrice}
	multiple := p.chain.multiple
	if forBlind {
		multiple = p.chain.blindMultiple
		m.capacity = m.capacity.Add(table.BlindGas())
	}
	m.going.Amount = m.going.Amount.Mul(multiple)
	return m
}

// left is the room that is not reserved.
func (m market) left() lanes.Budget { return m.capacity.Less(m.pool.book.Taken(m.height)) }

// creditLeft is the room that an offer can take with no deposit.
func (m market) creditLeft(offer math.LegacyDec) lanes.Budget {
	p, bid := m.pool, room.Bid{Offer: offer, Going: m.going.Amount}
	left := p.book.CreditLeft(m.height, m.capacity, p.credit.Share(), bid)
	if m.capacity.Gas > 0 {
		left.Gas = p.book.CreditLeft(m.height, m.capacity, p.gasCredit.Share(), bid).Gas
	}
	return left
}

// price is what the ingress asks.
func (m market) price() sdk.DecCoin {
	p, price := m.pool, m.going
	taken := p.book.Taken(m.height)
	premium := math.LegacyMaxDec(m.premium(int64(taken.Bytes), int64(m.capacity.Bytes)), m.premium(taken.Gas, m.capacity.Gas))
	price.Amount = price.Amount.Add(premium)
	toBeat := math.LegacyMaxDec(price.Amount, p.book.PriceToBeat(m.height-1, m.capacity))
	switch m.height - p.lastOrdinaryHeight() {
	case 1:
		price.Amount = toBeat.Add(math.LegacySmallestDec())
	case 2:
		// Whoever wants to keep this height too must double its price with every block.
		price.Amount = toBeat.MulInt64(2)
	}
	return price
}

// premium grows as a height fills.
func (m market) premium(taken, capacity int64) math.LegacyDec {
	if capacity == 0 {
		return math.LegacyZeroDec()
	}
	return m.going.Amount.MulInt64(int64(m.pool.config.FullPricePercent - 100)).MulInt64(taken).QuoInt64(100 * capacity)
}

// describe is the height as Info lists it.
func (m market) describe() types.OpenHeight {
	open := types.OpenHeight{Height: m.height, BytePrice: m.price()}
	left := m.left()
	left.Bytes = min(left.Bytes, m.pool.config.MaxPoolBytes-m.pool.bytes)
	open.Room = wireRoom(left)
	open.RoomWithoutDeposit = wireRoom(left.Min(m.creditLeft(open.BytePrice.Amount)))
	return open
}

func wireRoom(left lanes.Budget) types.Room {
	return types.Room{Bytes: uint32(left.Bytes), Bundles: uint32(left.Bundles), Gas: uint64(left.Gas)}
}
