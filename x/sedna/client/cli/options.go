package cli

import (
	"errors"
	"fmt"
	"math/big"
	"strconv"
	"strings"

	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/spf13/pflag"

	"github.com/cosmos-sedna/sedna/x/sedna/client"
)

// planFlags are the options that shape a plan.
func planFlags(o *client.Options) *pflag.FlagSet {
	set := pflag.NewFlagSet("plan", pflag.ContinueOnError)
	set.StringVar((*string)(&o.Variant), "variant", string(o.Variant), "How to send the code: rateless, mds, or naive (whole copies, which any lane can read)")
	set.StringVar((*string)(&o.Guarantee), "guarantee", string(o.Guarantee), "sampled (given an honest proposer), certain (whoever proposes), or cheapest; with --blind, certain or cheapest")
	set.Var(parsed[float64]{&o.HostileShare, parseShare, "share"}, "hostile-share",
		"Share of voting power assumed hostile, as 0.125 or 1/8 (default 1/8, or the largest validator's if between that and 1/3)")
	set.Float64Var(&o.Delta, "delta", o.Delta, "Greatest probability that a sampled plan misses its block")
	set.Float64Var(&o.EarlyDecode, "early-decode", o.EarlyDecode, "Greatest probability that the hostile share reads the payload before it is published")
	set.Var(parsed[sdk.DecCoin]{&o.BytePrice, withDenom(sdk.ParseDecCoin, "0.02stake"), "price"}, "byte-price", "Price of a byte, as 0.02stake (default the chain's minimum)")
	set.Var(parsed[sdk.DecCoin]{&o.MaxBytePrice, withDenom(sdk.ParseDecCoin, "0.1stake"), "price"}, "max-byte-price",
		"Pay the lowest price up to this at which the lanes have room, as 0.1stake (default no more than --byte-price; with --blind, ten times the minimum)")
	set.BoolVar(&o.AllowPrivateIngresses, "allow-private-ingresses", false, "Dial ingresses on loopback, private and link-local addresses, even if the node is on none")
	set.Var(parsed[sdk.Coin]{&o.MaxFee, withDenom(sdk.ParseCoinNormalized, "100stake"), "coin"}, "max-fee", "Most to pay for bytes, held in escrow, or with --blind for all attempts (default three times the plan's fee)")
	set.BoolVar(&o.Blind, flagBlind, false, "Run it at the head of a block, ahead of whatever is made after it can be read, or never; implies --sedna")
	set.Var(parsed[sdk.Coin]{&o.BlindPrice, withDenom(parseWholeCoin, "1000stake"), "coin"}, "blind-price",
		"With --blind: the flat price; a higher one stands earlier (default what its bytes and reserved gas cost)")
	set.Uint64Var(&o.BlindGas, "blind-gas", 0, "With --blind: the least gas to reserve (default its gas limit, or 200000 for a plan, rounded up)")
	set.IntVar(&o.PadTo, "pad-to", 0, "Pad the payload to so many bytes, to hide its size")
	return set
}

// sendFlags are all of a sender's options.
func sendFlags(o *client.Options) *pflag.FlagSet {
	set := planFlags(o)
	set.Int64Var(&o.Lifetime, "lifetime", 0, "Blocks that the symbols have to arrive, or with --blind to wait for room (default 60)")
	set.StringVar(&o.Payer, "payer", "", "Key that pays for bytes (default the one in --from)")
	set.BoolVar(&o.NoWait, "no-wait", false, "Return once the lanes have acknowledged, while the status is still pending, and send no top-up")
	set.DurationVar(&o.Patience, "patience", o.Patience, "How much longer than the others an ingress may take to answer")
	return set
}

// parsed is a flag whose zero value means a default that depends on the chain.
type parsed[T any] struct {
	target *T
	parse  func(string) (T, error)
	kind   string
}

func (p parsed[T]) String() string { return "" }
func (p parsed[T]) Type() string   { return p.kind }

func (p parsed[T]) Set(text string) (err error) {
	*p.target, err = p.parse(text)
	return err
}

func withDenom[T sdk.Coin | sdk.DecCoin](parse func(string) (T, error), example string) func(string) (T, error) {
	return func(text string) (T, error) {
		value, err := parse(text)
		if err != nil {
			err = fmt.Errorf("it must be an amount with its denom, such as %s", example)
		}
		return value, err
	}
}

// parseWholeCoin refuses a fraction, which the SDK would cut off.
func parseWholeCoin(text string) (sdk.Coin, error) {
	exact, err := sdk.ParseDecCoin(text)
	if err != nil {
		return sdk.Coin{}, err
	}
	whole, fraction := exact.TruncateDecimal()
	if !fraction.IsZero() {
		return sdk.Coin{}, errors.New("it has a fraction")
	}
	return whole, nil
}

func parseShare(text string) (float64, error) {
	share, err := strconv.ParseFloat(text, 64)
	if strings.Contains(text, "/") {
		if fraction, ok := new(big.Rat).SetString(text); ok {
			share, _ = fraction.Float64()
			err = nil
		}
	}
	if err != nil || share < 0 {
		return 0, errors.New("it must be a share such as 0.125 or 1/8")
	}
	return share, nil
}
