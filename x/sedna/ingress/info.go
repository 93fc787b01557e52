package ingress

import (
	"context"
	"time"

	"cosmossdk.io/math"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/internal/core/room"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

const (
	// outbidHeights follow the ordinary ones, so that whoever has booked all those cannot shut out a higher offer.
	outbidHeights = 2
	// maxInfoHeights keeps an answer within what senders read.
	maxInfoHeights = 64
	// maxVoteAge fits the answer's field.
	maxVoteAge = 30 * 24 * time.Hour
)

// lastOrdinaryHeight is the last vote height that the going price can reserve.
func (p *Pool) lastOrdinaryHeight() int64 { return p.nextHeight() + int64(p.config.MaxHeightsAhead) }

func (p *Pool) goingPrice(table *lanes.Table) math.LegacyDec {
	return table.Params.MinBytePrice.Amount.Mul(p.chain.multiple)
}

// creditLeft is the room at a vote height that an offer can take with no deposit.
func (p *Pool) creditLeft(table *lanes.Table, height int64, offer math.LegacyDec) lanes.Budget {
	bid := room.Bid{Offer: offer, Going: p.goingPrice(table)}
	return p.book.CreditLeft(height, p.capacity(table), p.credit.Share(), bid)
}

// price is what the ingress asks at a vote height, under that height's table.
func (p *Pool) price(table *lanes.Table, height int64) sdk.DecCoin {
	price := sdk.DecCoin{Denom: table.Params.MinBytePrice.Denom, Amount: p.goingPrice(table)}
	if capacity := int64(p.capacity(table).Bytes); capacity > 0 {
		premium := price.Amount.MulInt64(int64(p.config.FullPricePercent - 100)).MulInt64(int64(p.book.Taken(height).Bytes))
		price.Amount = price.Amount.Add(premium.QuoInt64(100 * capacity))
	}
	toBeat := math.LegacyMaxDec(price.Amount, p.book.PriceToBeat(height-1, p.capacity(table)))
	switch height - p.lastOrdinaryHeight() {
	case 1:
		price.Amount = toBeat.Add(math.LegacySmallestDec())
	case 2:
		// Whoever wants to keep this height too must double its price with every block.
		price.Amount = toBeat.MulInt64(2)
	}
	return price
}

// checkBacklog refuses a new transaction while the chain has too much work queued.
// A payload that waits in the queue is public, and may time out there.
func (p *Pool) checkBacklog() error {
	if blocks := p.queue.Blocks(p.chain.params); blocks > p.config.MaxBacklogBlocks {
		return types.ErrFull.Wrapf("the chain's queue is %d blocks behind", blocks)
	}
	return nil
}

// Info says what the ingress takes.
func (p *Pool) Info(context.Context, *types.InfoRequest) (info *types.InfoResponse, err error) {
	err = p.onLatest(func(ctx sdk.Context) error {
		p.mu.Lock()
		defer p.mu.Unlock()
		if ctx.BlockHeight() != p.chain.height {
			return errStale
		}
		info, err = p.describe(ctx)
		return err
	})
	return info, err
}

func (p *Pool) describe(ctx sdk.Context) (*types.InfoResponse, error) {
	next := p.nextHeight()
	table, err := p.tableAt(ctx, next)
	if err != nil {
		return nil, err
	}
	info := &types.InfoResponse{
		ChainID:         ctx.ChainID(),
		NextHeight:      next,
		Capacity:        uint32(p.capacity(table).Bytes),
		BytePrice:       p.price(table, next),
		MaxRequestBytes: uint32(p.config.MaxRequestBytes),
		QueuedBlocks:    uint32(p.queue.Blocks(p.chain.params)),
		VoteAgeMillis:   p.voteAgeMillis(),
	}
	if self := table.ByAddress(p.self); self != lanes.Nobody {
		info.Operator = table.Validators[self].Operator
	}
	for height := next; height <= p.lastOrdinaryHeight()+outbidHeights && len(info.Heights) < maxInfoHeights; height++ {
		if table, err = p.tableAt(ctx, height); err != nil {
			return nil, err
		}
		info.Heights = append(info.Heights, p.describeHeight(table, height))
	}
	return info, nil
}

func (p *Pool) voteAgeMillis() uint32 {
	if p.extendedAt.IsZero() || p.extended < p.chain.height {
		return 0
	}
	return uint32(min(time.Since(p.extendedAt), maxVoteAge).Milliseconds() + 1)
}

func (p *Pool) describeHeight(table *lanes.Table, height int64) types.OpenHeight {
	open := types.OpenHeight{Height: height, BytePrice: p.price(table, height)}
	if p.checkBacklog() != nil {
		return open
	}
	left := p.capacity(table).Less(p.book.Taken(height))
	left.Bytes = min(left.Bytes, p.config.MaxPoolBytes-p.bytes)
	onCredit := left.Min(p.creditLeft(table, height, open.BytePrice.Amount))
	open.Room = types.Room{Bytes: uint32(left.Bytes), Bundles: uint32(left.Bundles)}
	open.RoomWithoutDeposit = types.Room{Bytes: uint32(onCredit.Bytes), Bundles: uint32(onCredit.Bundles)}
	return open
}
