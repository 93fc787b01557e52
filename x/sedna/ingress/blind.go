package ingress

import (
	"slices"
	"time"

	"github.com/cosmos-sedna/sedna/internal/core/blind"
	"github.com/cosmos-sedna/sedna/internal/core/deposits"
	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// maxBlindHeights keeps an answer within what senders of every release read.
const maxBlindHeights = 16

// CloseDoors stops taking blind bundles for every vote height up to this one. The node calls it before it
// prevotes or precommits, and so before any payload of that height can be read. Doors never open again.
func (p *Pool) CloseDoors(height int64) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if height > p.closed {
		p.closed = height
		p.closedAt = time.Now()
	}
}

// nextBlindHeight is the first vote height whose doors are open.
func (p *Pool) nextBlindHeight() int64 { return max(p.closed+1, p.nextHeight()) }

// blindRoom returns a blind request's own vote height, if that has room at the offered price.
func (p *Pool) blindRoom(r request, n need) (int64, error) {
	height, first, last := r.Header.VoteHeight(), p.nextBlindHeight(), p.lastOrdinaryHeight()
	switch {
	case r.height != 0 && r.height != height:
		return 0, types.ErrMalformed.Wrapf("the request is for vote height %d and its blind header for %d", r.height, height)
	case height < first:
		return 0, types.ErrDoors.Wrapf("it is for height %d, and the next that is open is %d", height, first)
	case height > last+outbidHeights:
		return 0, types.ErrVoteHeight.Wrapf("heights %d to %d are open", first, last)
	}
	table, err := p.tableAt(r.ctx, height)
	if err != nil {
		return 0, err
	}
	if err := p.checkCarried(table, height, n); err != nil {
		return 0, err
	}
	market := p.market(table, height, true)
	switch left := market.left(); {
	case !sizeOf(n.entries()).Within(left):
		return 0, types.ErrFull.Wrapf("height %d has %d bytes in %d bundles and %d gas left", height, left.Bytes, left.Bundles, left.Gas)
	case !sizeOf(n.onCredit()).Within(market.creditLeft(r.BytePrice.Amount)):
		return 0, p.creditRefusal(r, n)
	}
	if err := types.CheckPrice(r.BytePrice, market.price()); err != nil {
		return 0, err
	}
	return height, checkFlatPrice(table, r, n)
}

// checkFlatPrice checks that the price covers the reserved gas and the bundles that this node would hold.
func checkFlatPrice(table *lanes.Table, r request, n need) error {
	var sizes []int
	for _, e := range slices.Concat(n.tx.entries, n.fresh) {
		sizes = append(sizes, e.bytes)
	}
	if cost := blind.Cost(table.Params, r.BytePrice, r.Header.GasLimit, sizes); cost.GT(r.MaxFee.Amount) {
		return types.ErrFunds.Wrapf("its gas and its bundles here cost %s, and its flat price is %s", cost, r.MaxFee)
	}
	return nil
}

// reserveGas has a blind transaction's first entry carry its gas. The price pays for that once, however
// many validators reserve it, so only this node's part counts against its share of a deposit.
func (p *Pool) reserveGas(first *entry) {
	tx := first.tx
	own, all := p.ownLanes()
	first.gas = tx.header.GasLimit
	fee := blind.Cost(p.chain.params, tx.terms.BytePrice, first.gas, nil)
	first.fee = first.fee.Add(deposits.Share(fee, own, all))
}

func (p *Pool) describeBlind() *types.BlindInfo {
	info := &types.BlindInfo{NextHeight: p.nextBlindHeight()}
	if !p.closedAt.IsZero() && p.closed == info.NextHeight-1 {
		info.DoorAgeMillis = ageMillis(p.closedAt)
	}
	for height := info.NextHeight; height <= p.lastOrdinaryHeight()+outbidHeights && len(info.Heights) < maxBlindHeights; height++ {
		info.Heights = append(info.Heights, p.market(p.chain.tableAt(height), height, true).describe())
	}
	return info
}
