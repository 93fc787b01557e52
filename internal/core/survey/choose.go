package survey

import (
	"errors"
	"fmt"
	"slices"

	"cosmossdk.io/math"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/internal/core/deposits"
	"github.com/cosmos-sedna/sedna/internal/core/parcel"
	"github.com/cosmos-sedna/sedna/x/sedna/plan"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// laterHeights is how many heights past the first that can be reached are searched for room.
const laterHeights = 5

// Wish is what a sender wants planned.
type Wish struct {
	// Order has the goal, the size, the least price to offer, any max_fee and the late power. Choose fills in the rest.
	parcel.Order
	// MaxPrice is the most to offer. It is at least the order's price.
	MaxPrice sdk.DecCoin
	Lifetime int64
	// Earliest is the first vote height that will do, or 0.
	Earliest int64
}

// Choice is a plan, with where and when it has room.
type Choice struct {
	parcel.Quote
	Table
	Price sdk.DecCoin
	// Slot is the vote height whose room it was planned on.
	Slot int64
	// Crowded is set if no open height has room for a plan, so that this one is for an empty height.
	Crowded bool
	// Deposit is how much more the payer must lock to get room, if that would do.
	Deposit sdk.Coin
	// LatePower is what the plan allows for. It is 0 if no plan allows for as much as was wished.
	LatePower int64
}

// Choose plans at the lowest price at which some open height has room, and at the first such height.
// The error matches plan.ErrRequest or plan.ErrNoPlan, and also types.ErrPrice if a higher price would cure it.
func (s Survey) Choose(wish Wish) (Choice, error) {
	choice, err := s.choose(wish)
	if errors.Is(err, plan.ErrNoPlan) && wish.LatePower > 0 {
		// A proposer can make votes look late, and must not be able to stop a send by that.
		wish.LatePower = 0
		choice, err = s.choose(wish)
	}
	if !errors.Is(err, plan.ErrNoPlan) {
		return choice, err
	}
	if going, cured := s.lowest(s.prices(wish.BytePrice), wish, s.onCapacity); cured == nil {
		return choice, s.tooDear(wish, going.Price)
	}
	return choice, s.withLeftOut(err, s.Capacity(wish.MaxPrice))
}

func (s Survey) choose(wish Wish) (Choice, error) {
	prices := slices.DeleteFunc(s.prices(wish.BytePrice), func(price sdk.DecCoin) bool { return price.Amount.GT(wish.MaxPrice.Amount) })
	choice, err := s.lowest(prices, wish, s.onRoomLeft)
	if !errors.Is(err, plan.ErrNoPlan) {
		return choice, err
	}
	choice, err = s.lowest(prices, wish, s.onCapacity)
	if err == nil {
		choice.Deposit = s.depositForRoom(wish, choice.Price)
	}
	return choice, err
}

// depositForRoom is the zero value if no deposit would get room.
func (s Survey) depositForRoom(wish Wish, price sdk.DecCoin) sdk.Coin {
	locked := s.Deposit.AmountOf(price.Denom)
	// This much covers any room of one lane, as a share of all lanes.
	s.Deposit = sdk.Coins{sdk.NewCoin(price.Denom, types.Fee(price, types.MaxLanes<<20+s.gasBytes))}
	choice, err := s.onRoomLeft(wish, price)
	if err != nil {
		return sdk.Coin{}
	}
	// Another draw may pick other validators, so each must be able to take the most that one lane gets here.
	var laneBytes int
	for v, symbols := range choice.Plan.Symbols {
		if symbols > 0 {
			laneBytes = max(laneBytes, choice.Plan.Bytes(symbols)/len(s.Owners[v].Lanes)+1)
		}
	}
	needed := deposits.Needed(types.Fee(price, max(laneBytes, choice.Plan.Bytes(1))), 1, s.lanes())
	needed = needed.Add(types.Fee(price, s.gasBytes))
	return sdk.NewCoin(price.Denom, math.MaxInt(needed.Sub(locked), math.OneInt()))
}

// lowest finds the lowest of some ascending prices with a plan. A higher price never has less room.
func (s Survey) lowest(prices []sdk.DecCoin, wish Wish, try func(Wish, sdk.DecCoin) (Choice, error)) (Choice, error) {
	best, err := try(wish, prices[0])
	if !errors.Is(err, plan.ErrNoPlan) {
		return best, err
	}
	for low, high := 1, len(prices); low < high; {
		middle := (low + high) / 2
		choice, failure := try(wish, prices[middle])
		if failure == nil {
			best, err, high = choice, nil, middle
			continue
		}
		if err != nil {
			err = failure
		}
		low = middle + 1
	}
	return best, err
}

func (s Survey) firstSlot(wish Wish) int64 {
	first := max(s.Slot(wish.Size), wish.Earliest)
	if wish.Blind {
		return first
	}
	return min(first, s.expiry(wish)-1)
}

func (s Survey) expiry(wish Wish) int64 { return s.Height() + wish.Lifetime }

func (s Survey) onRoomLeft(wish Wish, price sdk.DecCoin) (choice Choice, err error) {
	first := s.firstSlot(wish)
	var tried []plan.Validator
	for slot := first; slot <= first+laterHeights && (wish.Blind || slot < s.expiry(wish)); slot++ {
		table := s.RoomAt(slot, price)
		if slot > first && slices.Equal(table.Validators, tried) {
			continue
		}
		tried = table.Validators
		choice, err = s.quote(wish, price, slot, table)
		if !errors.Is(err, plan.ErrNoPlan) {
			break
		}
	}
	return choice, err
}

func (s Survey) onCapacity(wish Wish, price sdk.DecCoin) (Choice, error) {
	choice, err := s.quote(wish, price, s.firstSlot(wish), s.Capacity(price))
	choice.Crowded = true
	return choice, err
}

func (s Survey) quote(wish Wish, price sdk.DecCoin, slot int64, table Table) (Choice, error) {
	order := wish.Order
	order.Validators = table.Validators
	order.BytePrice = price
	order.ExpiryHeight = s.expiry(wish)
	if wish.Blind {
		order.ExpiryHeight = slot + 1
	}
	order.Lanes = make([]uint32, len(s.Owners))
	for v, owner := range s.Owners {
		if len(owner.Lanes) > 0 {
			order.Lanes[v] = owner.Lanes[0]
		}
	}
	quote, err := order.Quote()
	return Choice{Quote: quote, Table: table, Price: price, Slot: slot, LatePower: wish.LatePower}, err
}

// priceError is a plan's absence that a higher price cures.
type priceError string

func (e priceError) Error() string   { return string(e) }
func (e priceError) Unwrap() []error { return []error{plan.ErrNoPlan, types.ErrPrice} }

func (s Survey) tooDear(wish Wish, going sdk.DecCoin) error {
	format := func(price sdk.DecCoin) string { return types.FormatPrice(price.Amount) + price.Denom }
	return priceError(fmt.Sprintf("the lanes are in demand: the going price is %s a byte, and at most %s is offered; "+
		"allow more with --max-byte-price, or wait for the price to fall", format(going), format(wish.MaxPrice)))
}

func (s Survey) withLeftOut(err error, table Table) error {
	first := slices.IndexFunc(table.Reasons, func(reason error) bool { return reason != nil })
	if first < 0 {
		return err
	}
	count := len(slices.DeleteFunc(slices.Clone(table.Reasons), func(reason error) bool { return reason == nil }))
	return fmt.Errorf("%w (%d lane owner(s) left out, such as %s: %w)", err, count, s.Owners[first].Operator, table.Reasons[first])
}
