package types

import (
	"cosmossdk.io/math"
	sdk "github.com/cosmos/cosmos-sdk/types"
)

// MaxLanes is the most lanes that params may ask for.
const MaxLanes = 8192

// DefaultParams prices bytes and gas in sdk.DefaultBondDenom.
func DefaultParams() Params {
	return Params{
		Lanes:               256,
		MaxLaneBytes:        8 << 10,
		MaxLaneBundles:      8,
		MaxHostBytes:        4 << 10,
		MaxPayloadBytes:     1 << 20,
		MinBytePrice:        sdk.NewDecCoinFromDec(sdk.DefaultBondDenom, math.LegacyNewDecWithPrec(1, 2)),
		MinGasPrice:         sdk.NewDecCoinFromDec(sdk.DefaultBondDenom, math.LegacyNewDecWithPrec(1, 3)),
		OperatorShare:       math.LegacyNewDecWithPrec(5, 1),
		MaxLifetime:         600,
		ReceiptRetention:    20_000,
		MaxBlockDecodeBytes: 4 << 20,
		MaxBlockGas:         16_000_000,
		MaxBlockClosings:    512,
		MaxBlockPrunings:    512,
		AssuredAnteGas:      150_000,
		HostileShare:        "0.125",
		MaxBlindGas:         16_000_000,
		BlindGasPerByte:     10,
		MaxPayloadGas:       200_000_000,
	}
}

// Validate returns ErrParams, naming the param, if one is out of range.
func (p Params) Validate() error {
	for _, limit := range []struct {
		name               string
		value, least, most uint64
	}{
		{"lanes", uint64(p.Lanes), 1, MaxLanes},
		{"max_lane_bytes", uint64(p.MaxLaneBytes), 1, 1 << 20},
		{"max_lane_bundles", uint64(p.MaxLaneBundles), 1, 4096},
		{"max_host_bytes", uint64(p.MaxHostBytes), 0, 1 << 19},
		{"max_payload_bytes", uint64(p.MaxPayloadBytes), 1, 1 << 22},
		{"max_lifetime", uint64(p.MaxLifetime), 1, 1 << 20},
		{"receipt_retention", uint64(p.ReceiptRetention), 1, 1 << 30},
		{"max_block_decode_bytes", uint64(p.MaxBlockDecodeBytes), 1, 1 << 30},
		{"max_block_gas", p.MaxBlockGas, 1, maxGas},
		{"max_block_closings", uint64(p.MaxBlockClosings), 1, 1 << 20},
		{"max_block_prunings", uint64(p.MaxBlockPrunings), 1, 1 << 20},
		{"assured_ante_gas", p.AssuredAnteGas, 0, maxGas},
		{"max_payload_gas", p.MaxPayloadGas, 0, maxGas},
		{"max_blind_gas", p.MaxBlindGas, 0, maxGas},
		{"blind_gas_per_byte", uint64(p.BlindGasPerByte), 0, 1 << 20},
	} {
		if limit.value < limit.least || limit.value > limit.most {
			return ErrParams.Wrapf("%s must be between %d and %d, not %d", limit.name, limit.least, limit.most, limit.value)
		}
	}
	switch {
	case !validPrice(p.MinBytePrice) || p.MinBytePrice.IsZero():
		return ErrParams.Wrap("min_byte_price must have a valid denom and lie above 0 and below 1e20")
	case !validPrice(p.MinGasPrice):
		return ErrParams.Wrap("min_gas_price must have a valid denom and lie from 0 to below 1e20")
	case p.OperatorShare.IsNil() || p.OperatorShare.IsNegative() || p.OperatorShare.GT(math.LegacyOneDec()):
		return ErrParams.Wrap("operator_share must be between 0 and 1")
	case p.HostileShare != "" && !validHostileShare(p.HostileShare):
		return ErrParams.Wrapf("hostile_share must be a decimal from 0 to below 1/3, such as 0.125, not %.40q", p.HostileShare)
	}
	return nil
}

func validHostileShare(text string) bool {
	if len(text) > maxNumberLength {
		return false
	}
	share, err := math.LegacyNewDecFromStr(text)
	return err == nil && !share.IsNegative() && share.MulInt64(3).LT(math.LegacyOneDec())
}

// validPrice keeps a price short enough for a header, and its products far from overflow.
func validPrice(price sdk.DecCoin) bool {
	return !price.Amount.IsNil() && price.Validate() == nil && len(price.Denom) <= maxDenomLength &&
		price.Amount.LT(math.LegacyNewDec(10).Power(20))
}
