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
	if known := p.describeIfCurrent(); known != nil {
		return known, nil
	}
	err = p.onLatest(func(ctx sdk.Context) error {
		p.mu.Lock()
		defer p.mu.Unlock()
		if ctx.BlockHeight() != p.chain.height {
			return errStale
		}
		if err := p.expectLater(ctx); err != nil {
			return err
		}
		info = p.describe()
		return nil
	})
	return info, err
}

// describeIfCurrent answers from memory, or returns nil. Every send asks every ingress, and opening the state
// costs more than the answer. No block is committed before it is finalized, so the pool knows when there may be a new one.
func (p *Pool) describeIfCurrent() *types.InfoResponse {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.lastFinalized != p.chain.height || p.chain.later == nil || p.checkReady() != nil {
		return nil
	}
	return p.describe()
}

// describe needs the later table.
func (p *Pool) describe() *types.InfoResponse {
	next := p.nextHeight()
	table := p.chain.tableAt(next)
	info := &types.InfoResponse{
		ChainID:         p.chain.id,
		NextHeight:      next,
		Capacity:        uint32(p.capacity(table).Bytes),
		BytePrice:       p.market(table, next, false).price(),
		MaxRequestBytes: uint32(p.config.MaxRequestBytes),
		QueuedBlocks:    uint32(p.queue.Blocks(p.chain.params)),
		VoteAgeMillis:   p.voteAgeMillis(),
		Blind:           p.describeBlind(),
	}
	if self := table.ByAddress(p.self); self != lanes.Nobody {
		info.Operator = table.Validators[self].Operator
	}
	for height := next; height <= p.lastOrdinaryHeight()+outbidHeights && len(info.Heights) < maxInfoHeights; height++ {
		info.Heights = append(info.Heights, p.describeHeight(p.chain.tableAt(height), height))
	}
	return info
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
