package client

import (
	"context"
	"fmt"
	"slices"

	sdk "github.com/cosmos/cosmos-sdk/types"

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
	Fee, MaxFee                          sdk.Coin
	LeftOut                              []LeftOut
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
	if slices.ContainsFunc(powers, func(power int64) bool { return power < 0 }) {
		return nil, fmt.Errorf("%w: a voting power is negative", plan.ErrRequest)
	}
	options, err := options.resolve(params, size)
	if err != nil {
		return nil, err
	}
	order := options.order(parcel.OnStakes(powers, params), size)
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

func newQuote(priced parcel.Quote, size int, price sdk.DecCoin, options Options) (*Quote, error) {
	fee := sdk.NewCoin(price.Denom, priced.Fee)
	if !options.MaxFee.Amount.IsNil() && options.MaxFee.IsLT(fee) {
		return nil, fmt.Errorf("%w: the plan costs %s and the maximum fee is %s", ErrOptions, fee, options.MaxFee)
	}
	terms, err := priced.Header.Validate()
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrOptions, err)
	}
	q := &Quote{
		Plan: priced.Plan, Size: size, BytesPublished: priced.InLanes, BytesInBlock: priced.InBlock,
		BytePrice: price, Fee: fee, MaxFee: terms.MaxFee, header: priced.Header,
	}
	q.MeanBytesPublished, q.MeanBytesInBlock = priced.MeanCost()
	return q, nil
}

// Quote plans for a payload of some size on the live chain. It sends nothing and needs no key.
func (s *Sender) Quote(ctx context.Context, size int, options Options) (*Quote, error) {
	look, err := s.look(ctx, options)
	if err != nil {
		return nil, err
	}
	p := &Prepared{sender: s}
	err = p.plan(ctx, look, size, nil)
	return p.Quote, err
}
