package survey

import (
	"slices"

	"cosmossdk.io/math"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/internal/core/deposits"
	"github.com/cosmos-sedna/sedna/internal/core/transport"
	"github.com/cosmos-sedna/sedna/x/sedna/plan"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// Table is what a plan can use of each lane owner.
type Table struct {
	Validators []plan.Validator
	// Reasons says why an owner of lanes has no room.
	Reasons []error
}

// RoomAt is the room that is left at a vote height for an offer.
func (s Survey) RoomAt(height int64, offer sdk.DecCoin) Table {
	return s.table(func(owner types.LaneOwner, info *types.InfoResponse) (int, error) {
		if len(info.Heights) == 0 {
			return int(info.Capacity), types.CheckPrice(offer, info.BytePrice)
		}
		at := slices.IndexFunc(info.Heights, func(open types.OpenHeight) bool { return open.Height == height })
		if at < 0 {
			return 0, types.ErrVoteHeight.Wrapf("height %d is not open there, and its next is %d", height, info.NextHeight)
		}
		open := info.Heights[at]
		if err := types.CheckPrice(offer, open.BytePrice); err != nil {
			return 0, err
		}
		room := max(usable(open.RoomWithoutDeposit), min(usable(open.Room), s.covered(owner, offer)))
		switch {
		case room >= leastRoom:
			return room, nil
		case usable(open.Room) >= leastRoom:
			return 0, types.ErrFull.Wrap("it has room only for payers with a deposit; see `tx sedna deposit`")
		default:
			return 0, types.ErrFull.Wrapf("it has no room at height %d", height)
		}
	})
}

// Capacity is the room that an empty height has for an offer.
func (s Survey) Capacity(offer sdk.DecCoin) Table {
	return s.table(func(_ types.LaneOwner, info *types.InfoResponse) (int, error) {
		return int(info.Capacity), types.CheckPrice(offer, info.BytePrice)
	})
}

// leastRoom is about the smallest bundle.
const leastRoom = 300

func usable(room types.Room) int {
	if room.Bundles == 0 {
		return 0
	}
	return int(room.Bytes)
}

// covered is how many bytes an owner's share of the payer's deposit pays for.
func (s Survey) covered(owner types.LaneOwner, offer sdk.DecCoin) int {
	locked := s.Deposit.AmountOf(offer.Denom).Sub(types.Fee(offer, s.gasBytes))
	if !locked.IsPositive() {
		return 0
	}
	return buys(deposits.Share(locked, len(owner.Lanes), s.lanes()), offer)
}

func (s Survey) lanes() (count int) {
	for _, owner := range s.Owners {
		count += len(owner.Lanes)
	}
	return count
}

// buys is how many bytes an amount pays for in one bundle, up to more than any lanes carry.
func buys(amount math.Int, price sdk.DecCoin) int {
	const ample = 1 << 30
	if amount.GTE(types.Fee(price, ample)) {
		return ample
	}
	return int(amount.ToLegacyDec().QuoTruncate(price.Amount).TruncateInt64())
}

func (s Survey) table(roomOf func(types.LaneOwner, *types.InfoResponse) (int, error)) Table {
	t := Table{Validators: make([]plan.Validator, len(s.Owners)), Reasons: make([]error, len(s.Owners))}
	for v, owner := range s.Owners {
		t.Validators[v] = plan.Validator{Power: owner.Power, Lanes: len(owner.Lanes)}
		if len(owner.Lanes) == 0 {
			continue
		}
		info := s.Answers[v].Info
		if info == nil {
			t.Reasons[v] = s.Answers[v].Err
			continue
		}
		room, err := roomOf(owner, info)
		if err != nil {
			t.Reasons[v] = err
			continue
		}
		t.Validators[v].Room = max(0, min(room, int(owner.Budget), int(info.Capacity), int(info.MaxRequestBytes)-transport.RequestFraming))
	}
	return t
}

// prices are the least offer and all higher ones that some ingress asks, ascending.
func (s Survey) prices(least sdk.DecCoin) []sdk.DecCoin {
	prices := []sdk.DecCoin{least}
	add := func(price sdk.DecCoin) {
		if price.Denom == least.Denom && price.Amount.GT(least.Amount) {
			prices = append(prices, price)
		}
	}
	for _, answer := range s.Answers {
		if answer.Info != nil {
			add(answer.Info.BytePrice)
			for _, open := range answer.Info.Heights {
				add(open.BytePrice)
			}
		}
	}
	slices.SortFunc(prices, func(a, b sdk.DecCoin) int { return a.Amount.BigInt().Cmp(b.Amount.BigInt()) })
	return slices.CompactFunc(prices, func(a, b sdk.DecCoin) bool { return a.Amount.Equal(b.Amount) })
}
