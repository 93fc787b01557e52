package client

import (
	"fmt"
	"time"

	"cosmossdk.io/math"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/internal/core/blind"
	"github.com/cosmos-sedna/sedna/x/sedna/plan"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// defaultLifetime is in blocks. At six seconds a block it ends before a payload's unordered timeout.
const defaultLifetime = 60

// blindPriceMultiple is how far above the minimum a blind transaction follows the going price, unless it is allowed more.
const blindPriceMultiple = 10

// Options say how to send. Start from DefaultOptions.
type Options struct {
	plan.Goal
	// BytePrice is the chain's minimum if it is unset. Ingresses that ask more are left out.
	BytePrice sdk.DecCoin
	// MaxBytePrice, if set, lets the price rise from BytePrice to the lowest at which there is a plan.
	// For a blind transaction it is ten times the minimum if it is unset.
	MaxBytePrice sdk.DecCoin
	// MaxFee is held in escrow and bounds the fee for bytes. If it is unset, it is three times the plan's fee.
	// For a blind transaction nothing is held, and it bounds the prices of all attempts together.
	MaxFee sdk.Coin
	// BlindPrice, if set, is a blind transaction's flat price. A higher one stands earlier in the head.
	// If it is unset, the price is what the bytes and the reserved gas cost.
	BlindPrice sdk.Coin
	// BlindGas is the least gas that a blind transaction reserves. A quote, which has no payload, takes 200,000 if it is 0.
	BlindGas uint64
	// Lifetime is how many blocks the symbols have to arrive. 0 means 60, or the chain's limit if that is lower.
	Lifetime int64
	// PadTo hides the payload's size, by padding it to so many bytes.
	PadTo int
	// Payer is the name or address of the key that pays for bytes, if that is not the signer's.
	Payer string
	// NoWait returns once the bundles are acknowledged, and so forgoes top-ups.
	NoWait bool
	// Patience is how much longer than the others an ingress may take to answer. Each MiB adds a second.
	Patience time.Duration
	// AllowPrivateIngresses dials loopback, private and link-local addresses even if the node is on none.
	AllowPrivateIngresses bool
	// Progress, if set, is told of each step, from the goroutine that sends.
	Progress func(Progress)
}

// DefaultOptions takes the cheaper guarantee, at the chain's minimum price.
func DefaultOptions() Options {
	return Options{Goal: plan.DefaultGoal(), Patience: 500 * time.Millisecond}
}

// Step is a kind of progress.
type Step string

// The steps of a delivery.
const (
	// StepSealed comes once the txID is known and before anything is sent. Only a wait for room comes earlier.
	StepSealed Step = "sealed"
	// StepAccepted and StepRefused are one ingress's answer.
	StepAccepted Step = "accepted"
	StepRefused  Step = "refused"
	// StepDelivered says which guarantee holds.
	StepDelivered Step = "delivered"
	// StepLanded says that a block has brought more symbols.
	StepLanded Step = "landed"
	// StepToppedUp says that the slot was missed and fresh symbols are going out.
	StepToppedUp Step = "topped up"
	// StepWaiting says what the sender is waiting for, when that takes longer than it should.
	StepWaiting Step = "waiting"
	// StepExposed says that the early-decode bound no longer holds, since symbols are public and the payload is not in.
	StepExposed Step = "exposed"
	// StepDecided says that the status is final. The escrow's rest returns a block later.
	StepDecided Step = "decided"
	// StepRetrying says that a blind attempt can neither land nor be read, and that another follows under a new txID.
	StepRetrying Step = "retrying"
)

// Progress is one step of a delivery.
type Progress struct {
	Step Step
	TxID types.Hash
	// Text describes the step to a person.
	Text string
}

// resolve checks the options against a chain's params, and fills in what is unset.
func (o Options) resolve(params types.Params, size int) (Options, error) {
	if err := o.Validate(); err != nil {
		return o, err
	}
	if o.BytePrice.Amount.IsNil() {
		o.BytePrice = params.MinBytePrice
	}
	if err := o.checkBlind(); err != nil {
		return o, err
	}
	if o.MaxBytePrice.Amount.IsNil() {
		o.MaxBytePrice = o.highestPrice(params, size)
	}
	// The first block that can hold a bundle is two ahead, and max_lifetime counts from there.
	longest := int64(params.MaxLifetime) + 2
	if o.Lifetime == 0 {
		o.Lifetime = min(defaultLifetime, longest)
	}
	switch {
	case o.Lifetime < 3 || o.Lifetime > longest:
		return o, fmt.Errorf("%w: lifetime must be between 3 and %d blocks, not %d", ErrOptions, longest, o.Lifetime)
	case o.PadTo != 0 && o.PadTo < size:
		return o, fmt.Errorf("%w: the payload has %d bytes and cannot be padded to %d", ErrOptions, size, o.PadTo)
	case max(o.PadTo, size) > int(params.MaxPayloadBytes):
		return o, types.ErrTooLarge.Wrapf("a payload has at most %d bytes here, padding included", params.MaxPayloadBytes)
	case o.Patience <= 0:
		return o, fmt.Errorf("%w: patience must be positive", ErrOptions)
	case types.CheckPrice(o.MaxBytePrice, o.BytePrice) != nil:
		return o, fmt.Errorf("%w: the highest byte price must be at least %s%s", ErrOptions, types.FormatPrice(o.BytePrice.Amount), o.BytePrice.Denom)
	case o.MaxBytePrice.Amount.BigInt().BitLen() > 128 || !o.MaxFee.Amount.IsNil() && o.MaxFee.Amount.BigInt().BitLen() > 128:
		return o, fmt.Errorf("%w: the byte price or the maximum fee is too large", ErrOptions)
	case !o.MaxFee.Amount.IsNil() && o.MaxFee.Denom != o.BytePrice.Denom:
		return o, fmt.Errorf("%w: the maximum fee must be in %s", ErrOptions, o.BytePrice.Denom)
	}
	return o, types.CheckPrice(o.BytePrice, params.MinBytePrice)
}

func (o Options) checkBlind() error {
	priced := !o.BlindPrice.Amount.IsNil()
	switch {
	case !o.Blind && (priced || o.BlindGas != 0):
		return fmt.Errorf("%w: a blind price or blind gas needs --blind", ErrOptions)
	case priced && (o.BlindPrice.Denom != o.BytePrice.Denom || !o.BlindPrice.IsPositive()):
		return fmt.Errorf("%w: the blind price must be positive and in %s", ErrOptions, o.BytePrice.Denom)
	case priced && o.BlindPrice.Amount.BigInt().BitLen() > 100:
		return fmt.Errorf("%w: the blind price is too large", ErrOptions)
	}
	return nil
}

// highestPrice is the default of MaxBytePrice.
func (o Options) highestPrice(params types.Params, size int) sdk.DecCoin {
	highest := o.BytePrice
	if !o.Blind {
		return highest
	}
	highest.Amount = math.LegacyMaxDec(highest.Amount, params.MinBytePrice.Amount.MulInt64(blindPriceMultiple))
	if !o.BlindPrice.Amount.IsNil() {
		// A flat price bounds what is paid by itself, so it allows any byte price that it might cover.
		bytes := int64(max(size, 0) + blind.GasBytes(params, types.MinBlindGas))
		covered := math.LegacyMinDec(o.BlindPrice.Amount.ToLegacyDec().QuoInt64(bytes), math.LegacyNewDec(10).Power(20))
		highest.Amount = math.LegacyMaxDec(highest.Amount, covered)
	}
	return highest
}
