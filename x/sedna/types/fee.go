package types

import (
	"cosmossdk.io/math"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/cosmos-sedna/sedna/x/sedna/coding"
)

// BundleBytes is a bundle's size with its header, as an extension carries it in a group of
// its own. Fees and lane budgets both count these bytes.
func BundleBytes(h *Header, b *Bundle) int {
	field := func(size int) int { return 1 + protowire.SizeBytes(size) }
	return field(field(h.Size()) + field(b.Size()))
}

// Fee is what one bundle of so many bytes pays: price × bytes, rounded up.
func Fee(price sdk.DecCoin, bytes int) math.Int {
	return price.Amount.MulInt64(int64(bytes)).Ceil().TruncateInt()
}

// GasFee is the least gas fee of a payload with this gas limit.
func (p Params) GasFee(gas uint64) sdk.Coin {
	return sdk.Coin{Denom: p.MinGasPrice.Denom, Amount: p.MinGasPrice.Amount.MulInt(math.NewIntFromUint64(gas)).Ceil().TruncateInt()}
}

// CheckPrice refuses a price in another denom than the one asked, or below it.
func CheckPrice(offered, asked sdk.DecCoin) error {
	if offered.Denom != asked.Denom || offered.Amount.LT(asked.Amount) {
		return ErrPrice.Wrapf("%s%s is offered and the price is %s%s",
			FormatPrice(offered.Amount), offered.Denom, FormatPrice(asked.Amount), asked.Denom)
	}
	return nil
}

// CheckAccounting is the paper's accounting predicate, for a valid header whose bundle
// lands in the block at height.
func (p Params) CheckAccounting(h *Header, terms Terms, height int64) error {
	switch {
	case h.ExpiryHeight < height:
		return ErrExpiry.Wrapf("expiry height %d is before block %d", h.ExpiryHeight, height)
	case h.ExpiryHeight-height > int64(p.MaxLifetime):
		return ErrExpiry.Wrapf("expiry height %d is more than %d blocks after block %d", h.ExpiryHeight, p.MaxLifetime, height)
	case int(h.SymbolSize) > coding.ShapeFor(int(p.MaxPayloadBytes), int(h.Threshold)).SymbolSize:
		return ErrTooLarge.Wrapf("a payload has at most %d bytes", p.MaxPayloadBytes)
	}
	return CheckPrice(terms.BytePrice, p.MinBytePrice)
}
