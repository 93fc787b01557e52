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

	header types.Header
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
	return quote(parcel.OnStakes(powers, params), size, options)
}

func quote(order parcel.Order, size int, options Options) (*Quote, error) {
	order.Goal, order.Size = options.Goal, max(size, options.PadTo)
	order.BytePrice, order.MaxFee = options.BytePrice, options.MaxFee.Amount
	priced, err := order.Quote()
	if err != nil {
		return nil, err
	}
	fee := sdk.NewCoin(order.BytePrice.Denom, priced.Fee)
	if !order.MaxFee.IsNil() && order.MaxFee.LT(fee.Amount) {
		return nil, fmt.Errorf("%w: the plan costs %s and the maximum fee is %s", ErrOptions, fee, options.MaxFee)
	}
	terms, err := priced.Header.Validate()
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrOptions, err)
	}
	q := &Quote{
		Plan: priced.Plan, Size: order.Size, BytesPublished: priced.InLanes, BytesInBlock: priced.InBlock,
		BytePrice: order.BytePrice, Fee: fee, MaxFee: terms.MaxFee, header: priced.Header,
	}
	q.MeanBytesPublished, q.MeanBytesInBlock = priced.MeanCost()
	return q, nil
}

// Quote plans for a payload of some size on the live chain. It sends nothing and needs no key.
func (s *Sender) Quote(ctx context.Context, size int, options Options) (*Quote, error) {
	p := &Prepared{sender: s}
	state, table, err := s.table(ctx)
	if err == nil {
		err = p.plan(ctx, state, table, size, options)
	}
	return p.Quote, err
}

// table returns the latest state and its lane table, or ErrLanesOff.
func (s *Sender) table(ctx context.Context) (*state, *types.QueryLanesResponse, error) {
	state, err := s.chain.now(ctx)
	if err != nil {
		return nil, nil, err
	}
	table, err := state.lanes(ctx)
	if err == nil && table.Off != "" {
		err = types.ErrLanesOff.Wrap(table.Off)
	}
	return state, table, err
}

// Prepared is a payload that has been checked and planned. Nothing of it has been sent.
type Prepared struct {
	*Quote
	// GasFee is the payload's own fee, which is apart from the fee for bytes.
	GasFee sdk.Coins
	// Bound is false if whoever decodes the payload could land it as an ordinary transaction.
	Bound bool
	// Ordered is true if the payload uses a sequence, so that its signer can have only one under way.
	Ordered bool

	sender  *Sender
	payload []byte
	options Options
	route   *route
	payer   key
	height  int64
}

// Prepare checks that an encoded, signed transaction can run and can be paid for, and plans its delivery.
func (s *Sender) Prepare(ctx context.Context, raw []byte, options Options) (*Prepared, error) {
	if s.client.ChainID == "" {
		return nil, fmt.Errorf("%w: the chain id is not set", ErrOptions)
	}
	payer, err := s.key(options.Payer)
	if err != nil {
		return nil, err
	}
	if _, err := s.payer(payer); err != nil {
		return nil, err
	}
	state, table, err := s.table(ctx)
	if err != nil {
		return nil, err
	}
	tx, err := s.preflight(ctx, state, table, raw, payer.address)
	if err != nil {
		return nil, err
	}
	p := &Prepared{sender: s, payload: raw, payer: payer, GasFee: tx.GetFee(), Ordered: !tx.GetUnordered(), Bound: isBound(tx)}
	if err := p.plan(ctx, state, table, len(raw), options); err != nil {
		return nil, err
	}
	needed := sdk.Coins{p.MaxFee}
	if tx.FeeGranter() == nil && payer.address.Equals(sdk.AccAddress(tx.FeePayer())) {
		needed = needed.Add(tx.GetFee()...)
	}
	return p, state.afford(ctx, payer.address, needed, "the maximum fee and any gas fee")
}

func (p *Prepared) plan(ctx context.Context, state *state, table *types.QueryLanesResponse, size int, options Options) (err error) {
	if p.options, err = options.resolve(table.Params, size); err != nil {
		return err
	}
	p.height, p.route = state.height, p.sender.survey(ctx, table, p.options.BytePrice)
	if ctx.Err() != nil {
		return ctx.Err()
	}
	order := parcel.Order{Request: plan.Request{Validators: p.route.validators}, Lanes: p.route.lanes, ExpiryHeight: state.height + p.options.Lifetime}
	p.Quote, err = quote(order, size, p.options)
	if leftOut := p.route.leftOut; err == nil {
		p.LeftOut = leftOut
	} else if len(leftOut) > 0 {
		err = fmt.Errorf("%w (%d lane owners are left out, such as %s: %w)", err, len(leftOut), leftOut[0].Operator, leftOut[0].Reason)
	}
	return err
}
