// Package parcel turns a payload into signed bundles, and prices them before anything is signed.
// It touches no network and no state.
package parcel

import (
	"crypto/ed25519"
	"math"
	"slices"

	sdkmath "cosmossdk.io/math"
	"github.com/cosmos/cosmos-sdk/crypto/keys/secp256k1"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/x/sedna/coding"
	"github.com/cosmos-sedna/sedna/x/sedna/plan"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// feeHeadroom is the default max_fee, in first deliveries: it leaves room for replacements and top-ups.
const feeHeadroom = 3

// Order is what is to be sent, and on which table. Quote sets the request's BundleOverhead.
type Order struct {
	plan.Request
	// Lanes is the lane at which each validator is addressed.
	Lanes     []uint32
	BytePrice sdk.DecCoin
	// MaxFee may be nil, for the default.
	MaxFee       sdkmath.Int
	ExpiryHeight int64
	// Reservation matters only if the goal is blind. MaxFee then plays no part.
	Reservation Reservation
}

// Reservation is what a blind header has beyond a queued one.
type Reservation struct {
	Gas uint64
	// GasBytes is how many bytes cost as much as that gas.
	GasBytes int
	// Price, unless it is nil, is the flat price if that is more than the cost.
	Price sdkmath.Int
}

// Cost is what some bundles of one transaction take and pay.
type Cost struct {
	// InLanes counts the header once a bundle, as fees do. InBlock is their merged transaction.
	InLanes, InBlock int
	Fee              sdkmath.Int
}

// Quote is a plan with its exact cost. A blind one's Fee is its flat price.
type Quote struct {
	Plan *plan.Plan
	Cost
	// Header has every field at its final size, with blanks for keys, commitment and signature.
	Header types.Header
}

// Quote plans the order. The error matches plan.ErrRequest or plan.ErrNoPlan.
func (o Order) Quote() (Quote, error) {
	q := Quote{Header: types.Header{
		Version: types.WireVersion, Threshold: coding.MaxThreshold, SymbolSize: coding.MaxSymbolSize,
		PayerKey: make([]byte, secp256k1.PubKeySize), BundleKey: make([]byte, ed25519.PublicKeySize),
		Commitment: make([]byte, len(coding.Commitment{})), Signature: make([]byte, types.SignatureSize),
		Denom: o.BytePrice.Denom, BytePrice: types.FormatPrice(o.BytePrice.Amount), ExpiryHeight: o.ExpiryHeight,
	}}
	if o.Blind {
		q.Header.Version, q.Header.GasLimit = types.BlindVersion, o.Reservation.Gas
	}
	// The plan decides the header's size, so it is made for the largest header that could follow.
	q.Header.MaxFee = o.maxFee(types.Fee(o.BytePrice, math.MaxInt32)).String()
	longest := types.Bundle{Lane: types.MaxLanes, FirstIndex: 1 << 14, Symbols: make([]byte, 1<<14), Signature: q.Header.Signature}
	o.BundleOverhead = types.BundleBytes(&q.Header, &longest) - len(longest.Symbols)
	var err error
	q.Plan, err = plan.New(o.Request)
	if err != nil {
		return q, err
	}
	q.Header.Threshold, q.Header.SymbolSize = uint32(q.Plan.Shape.Threshold), uint32(q.Plan.Shape.SymbolSize)
	runs := q.Plan.Runs()
	blank := make([]byte, slices.Max(q.Plan.Symbols)*q.Plan.Shape.SymbolSize)
	bundles := make([]types.Bundle, len(runs))
	for i, run := range runs {
		bundles[i] = types.Bundle{
			Lane: o.Lanes[run.Validator], FirstIndex: run.First,
			Symbols: blank[:run.Count*q.Plan.Shape.SymbolSize], Signature: q.Header.Signature,
		}
	}
	maxFee := o.maxFee(CostOf(&q.Header, o.BytePrice, bundles).Fee)
	if o.Blind {
		// A flat price is paid whole, so it is worked out again for the shorter header that has it.
		q.Header.MaxFee = maxFee.String()
		maxFee = o.maxFee(CostOf(&q.Header, o.BytePrice, bundles).Fee)
	}
	q.Header.MaxFee = maxFee.String()
	q.Cost = CostOf(&q.Header, o.BytePrice, bundles)
	if o.Blind {
		q.Fee = maxFee
	}
	return q, nil
}

// maxFee is the header's, for bundles with this fee.
func (o Order) maxFee(fee sdkmath.Int) sdkmath.Int {
	switch {
	case o.Blind:
		cost := fee.Add(types.Fee(o.BytePrice, o.Reservation.GasBytes))
		if o.Reservation.Price.IsNil() {
			return cost
		}
		return sdkmath.MaxInt(cost, o.Reservation.Price)
	case o.MaxFee.IsNil():
		return fee.MulRaw(feeHeadroom)
	}
	return o.MaxFee
}

// MeanCost is the mean of InLanes and of InBlock over all draws, to within a byte or two a bundle.
func (q Quote) MeanCost() (inLanes, inBlock float64) {
	size, bundles := float64(q.Plan.Shape.SymbolSize), float64(len(q.Plan.Runs()))
	symbols := 0.0
	for _, count := range q.Plan.Symbols {
		symbols += float64(count)
	}
	once := float64(lanes.BundlesTxSize(types.Group{Header: q.Header}))
	mean := func(bytes float64) float64 {
		return (bytes-symbols*size)/bundles*q.Plan.MeanBundles + q.Plan.MeanSymbols*size
	}
	return mean(float64(q.InLanes)), once + mean(float64(q.InBlock)-once)
}

// CostOf prices bundles by the chain's own formula.
func CostOf(header *types.Header, price sdk.DecCoin, bundles []types.Bundle) Cost {
	cost := Cost{Fee: sdkmath.ZeroInt(), InBlock: lanes.BundlesTxSize(types.Group{Header: *header, Bundles: bundles})}
	for i := range bundles {
		bytes := types.BundleBytes(header, &bundles[i])
		cost.InLanes, cost.Fee = cost.InLanes+bytes, cost.Fee.Add(types.Fee(price, bytes))
	}
	return cost
}

// OnStakes returns an order, without goal or size, on the table that params would give these powers.
func OnStakes(powers []int64, params types.Params) Order {
	// A chain a few months old has heights of this length.
	const expiryHeight = 5_000_000
	o := Order{BytePrice: params.MinBytePrice, ExpiryHeight: expiryHeight}
	first := 0
	for v, count := range plan.Apportion(powers, int(params.Lanes)) {
		room := lanes.BudgetOf(params, params.MaxLaneBytes, count).Bytes
		o.Validators = append(o.Validators, plan.Validator{Power: powers[v], Lanes: count, Room: room})
		o.Lanes, first = append(o.Lanes, uint32(first)), first+count
	}
	return o
}
