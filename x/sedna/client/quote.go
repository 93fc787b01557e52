package client

import (
	"cmp"
	"context"
	"fmt"

	cmttypes "github.com/cometbft/cometbft/types"
	"github.com/cosmos/cosmos-sdk/client/flags"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/internal/core/blind"
	"github.com/cosmos-sedna/sedna/internal/core/parcel"
	"github.com/cosmos-sedna/sedna/x/sedna/plan"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// Quote is a plan with its price, if every bundle lands and none is replaced.
type Quote struct {
	Plan *plan.Plan
	// Size is the payload's length, padding included.
	Size int
	// BytesPublished is what the lanes carry and what is paid for. BytesInBlock is those bundles merged.
	BytesPublished, BytesInBlock int
	// MeanBytesPublished and MeanBytesInBlock are their means over all draws of a sampled plan.
	MeanBytesPublished, MeanBytesInBlock float64
	BytePrice                            sdk.DecCoin
	// Fee is a blind transaction's flat price, and MaxFee then bounds all its attempts.
	Fee, MaxFee sdk.Coin
	// ReservedGas is what a blind transaction reserves and pays for.
	ReservedGas uint64
	LeftOut     []LeftOut
	// Crowded is set if no open height has room for a plan. This one is then for an empty height, and is not delivered.
	Crowded bool
	// DepositForRoom is set if the lanes are crowded, and a further deposit of so much would get room.
	DepositForRoom sdk.Coin
	// LateShare is the share of the power whose votes recent commits have lacked. A sampled plan counts it as
	// censoring, unless LateUncovered is set because no plan could. Its figures then assume that no vote is late.
	LateShare     float64
	LateUncovered bool

	header types.Header
}

// LeftOut is a lane owner that a plan cannot use.
type LeftOut struct {
	Operator string
	Reason   error
}

// QuoteStakes plans offline, on the lane table that params would give these voting powers.
func QuoteStakes(powers []int64, params types.Params, size int, options Options) (*Quote, error) {
	if err := params.Validate(); err != nil {
		return nil, err
	}
	var total int64
	for _, power := range powers {
		if power < 0 || power > cmttypes.MaxTotalVotingPower-total {
			return nil, fmt.Errorf("%w: a voting power is negative, or their sum is more than CometBFT allows", plan.ErrRequest)
		}
		total += power
	}
	options, err := options.resolve(params, size)
	if err != nil {
		return nil, err
	}
	order := options.order(parcel.OnStakes(powers, params), size)
	if options.Blind {
		order.ChainHostile = blind.Hostile(params, powers)
		order.Reservation, err = options.reserve(params, blind.Unbound(params), size, 0)
		if err != nil {
			return nil, err
		}
	}
	priced, err := order.Quote()
	if err != nil {
		return nil, err
	}
	return newQuote(priced, order.Size, order.BytePrice, options)
}

// order fills in what the options and a payload's size decide of an order.
func (o Options) order(order parcel.Order, size int) parcel.Order {
	order.Goal = o.Goal
	order.Size = max(size, o.PadTo)
	order.BytePrice = o.BytePrice
	order.MaxFee = o.MaxFee.Amount
	return order
}

// reserve is the reservation for a blind payload with a gas limit, which is 0 if there is no payload yet.
func (o Options) reserve(params types.Params, budget types.BlindBudget, size int, gas uint64) (parcel.Reservation, error) {
	gas = cmp.Or(max(gas, o.BlindGas), min(flags.DefaultGasLimit, budget.Gas))
	reservation, err := parcel.Reserve(params, budget, max(size, o.PadTo), gas)
	reservation.Price = o.BlindPrice.Amount
	return reservation, err
}

func newQuote(priced parcel.Quote, size int, price sdk.DecCoin, options Options) (*Quote, error) {
	fee := sdk.NewCoin(price.Denom, priced.Fee)
	if !options.MaxFee.Amount.IsNil() && options.MaxFee.IsLT(fee) {
		return nil, fmt.Errorf("%w: the plan costs %s and the maximum fee is %s; raise --max-fee", ErrOptions, fee, options.MaxFee)
	}
	if !options.BlindPrice.Amount.IsNil() && options.BlindPrice.IsLT(fee) {
		return nil, fmt.Errorf("%w: its bytes and reserved gas cost %s, which is more than the blind price of %s", ErrOptions, fee, options.BlindPrice)
	}
	terms, err := priced.Header.Validate()
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrOptions, err)
	}
	q := &Quote{
		Plan: priced.Plan, Size: size, BytesPublished: priced.InLanes, BytesInBlock: priced.InBlock,
		BytePrice: price, Fee: fee, MaxFee: terms.MaxFee, header: priced.Header,
	}
	if options.Blind {
		q.ReservedGas = priced.Header.GasLimit
		q.MaxFee = options.MaxFee
		if q.MaxFee.Amount.IsNil() {
			q.MaxFee = sdk.NewCoin(fee.Denom, fee.Amount.MulRaw(maxAttempts))
		}
	}
	q.MeanBytesPublished, q.MeanBytesInBlock = priced.MeanCost()
	return q, nil
}

// Quote plans for a payload of some size on the live chain. It sends nothing and needs no key.
func (s *Sender) Quote(ctx context.Context, size int, options Options) (*Quote, error) {
	inquiry, err := s.inquire(ctx, options)
	if err != nil {
		return nil, err
	}
	p := &Prepared{sender: s}
	err = p.plan(ctx, inquiry, size, nil)
	return p.Quote, err
}
