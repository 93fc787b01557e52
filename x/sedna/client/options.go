package client

import (
	"fmt"
	"time"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/x/sedna/plan"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// defaultLifetime is in blocks. At six seconds a block it ends before a payload's unordered timeout.
const defaultLifetime = 60

// Options say how to send. Start from DefaultOptions.
type Options struct {
	plan.Goal
	// BytePrice is the chain's minimum if it is unset. Ingresses that ask more are left out.
	BytePrice sdk.DecCoin
	// MaxBytePrice, if set, lets the price rise from BytePrice to the lowest at which there is a plan.
	MaxBytePrice sdk.DecCoin
	// MaxFee is held in escrow and bounds the fee for bytes. If it is unset, it is three times the plan's fee.
	MaxFee sdk.Coin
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
	if o.MaxBytePrice.Amount.IsNil() {
		o.MaxBytePrice = o.BytePrice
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
