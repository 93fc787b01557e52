package ingress

import (
	"context"
	"time"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/internal/core/lanes"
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
		BytePrice:       p.market(table, next, false).price(),
		MaxRequestBytes: uint32(p.config.MaxRequestBytes),
		QueuedBlocks:    uint32(p.queue.Blocks(p.chain.params)),
		VoteAgeMillis:   p.voteAgeMillis(),
	}
	if self := table.ByAddress(p.self); self != lanes.Nobody {
		info.Operator = table.Validators[self].Operator
	}
	for height := next; height <= p.lastOrdinaryHeight()+outbidHeights && len(info.Heights) < maxInfoHeights; height++ {
		table, err = p.tableAt(ctx, height)
		if err != nil {
			return nil, err
		}
		info.Heights = append(info.Heights, p.describeHeight(table, height))
	}
	info.Blind, err = p.describeBlind(ctx)
	return info, err
}

func (p *Pool) voteAgeMillis() uint32 {
	if p.extendedAt.IsZero() || p.extended < p.chain.height {
		return 0
	}
	return ageMillis(p.extendedAt)
}

func ageMillis(since time.Time) uint32 {
	return uint32(min(time.Since(since), maxVoteAge).Milliseconds() + 1)
}

func (p *Pool) describeHeight(table *lanes.Table, height int64) types.OpenHeight {
	open := p.market(table, height, false).describe()
	if p.checkBacklog() != nil {
		open.Room, open.RoomWithoutDeposit = types.Room{}, types.Room{}
	}
	return open
}
