package types

import (
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/binary"
	"strings"

	"cosmossdk.io/math"
	"github.com/cosmos/cosmos-sdk/crypto/keys/secp256k1"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/x/sedna/coding"
)

const (
	txIDTag   = "sedna/v1/txid"
	headerTag = "sedna/v1/header"

	// SignatureSize is the length of a header's and of a bundle's signature.
	SignatureSize = 64

	// MinBlindGas is the least gas that a blind header reserves. It is more than baseapp
	// uses on a transaction that is refused before its own limit applies.
	MinBlindGas = 35_000

	maxGas          = 1 << 40
	maxNumberLength = 40
	maxDenomLength  = 128
)

// Terms are a header's money fields, parsed.
type Terms struct {
	BytePrice sdk.DecCoin
	MaxFee    sdk.Coin
}

// ID is the txID on a chain. It covers every field but the signature.
func (h *Header) ID(chainID string) Hash {
	b := append(make([]byte, 0, 256), txIDTag...)
	sized := func(field []byte) { b = append(binary.BigEndian.AppendUint32(b, uint32(len(field))), field...) }
	sized([]byte(chainID))
	b = binary.BigEndian.AppendUint32(b, h.Version)
	sized(h.PayerKey)
	sized(h.BundleKey)
	b = binary.BigEndian.AppendUint32(b, h.Threshold)
	b = binary.BigEndian.AppendUint32(b, h.SymbolSize)
	sized([]byte(h.Denom))
	sized([]byte(h.BytePrice))
	sized([]byte(h.MaxFee))
	b = binary.BigEndian.AppendUint64(b, uint64(h.ExpiryHeight))
	sized(h.Commitment)
	if h.Blind() {
		b = binary.BigEndian.AppendUint64(b, h.GasLimit)
	}
	return sha256.Sum256(b)
}

// Blind reports whether the payload runs at the head of one block, or never.
func (h *Header) Blind() bool { return h.Version == BlindVersion }

// VoteHeight is the one height whose votes may carry a blind header's bundles.
func (h *Header) VoteHeight() int64 { return h.ExpiryHeight - 1 }

// HeaderSignBytes is what the payer's account key signs, to make Σ.
func HeaderSignBytes(txID Hash) []byte { return append([]byte(headerTag), txID[:]...) }

// Payer is the account of the payer's key. The header must be valid.
func (h *Header) Payer() sdk.AccAddress {
	return sdk.AccAddress((&secp256k1.PubKey{Key: h.PayerKey}).Address())
}

// Shape is how the sealed payload is cut.
func (h *Header) Shape() coding.Shape {
	return coding.Shape{Threshold: int(h.Threshold), SymbolSize: int(h.SymbolSize)}
}

// Validate checks the header's form, but not its signature, and returns its terms.
func (h *Header) Validate() (Terms, error) {
	switch {
	case h.Version != WireVersion && !h.Blind():
		return Terms{}, ErrMalformed.Wrapf("header version is %d, not %d or %d", h.Version, WireVersion, BlindVersion)
	case !h.Blind() && h.GasLimit != 0:
		return Terms{}, ErrMalformed.Wrap("only a blind header has a gas_limit")
	case h.Blind() && (h.GasLimit < MinBlindGas || h.GasLimit > maxGas):
		return Terms{}, ErrMalformed.Wrapf("gas_limit is not between %d and %d", MinBlindGas, uint64(maxGas))
	case len(h.PayerKey) != secp256k1.PubKeySize:
		return Terms{}, ErrMalformed.Wrap("payer_key is not a compressed secp256k1 key")
	case len(h.BundleKey) != ed25519.PublicKeySize:
		return Terms{}, ErrMalformed.Wrap("bundle_key is not an ed25519 key")
	case len(h.Commitment) != len(coding.Commitment{}):
		return Terms{}, ErrMalformed.Wrap("commitment is not 32 bytes")
	case len(h.Signature) != SignatureSize:
		return Terms{}, ErrMalformed.Wrap("header signature is not 64 bytes")
	case h.ExpiryHeight < 1:
		return Terms{}, ErrMalformed.Wrap("expiry_height is not positive")
	case len(h.Denom) > maxDenomLength || sdk.ValidateDenom(h.Denom) != nil:
		return Terms{}, ErrMalformed.Wrap("denom is not valid")
	case max(len(h.BytePrice), len(h.MaxFee)) > maxNumberLength:
		return Terms{}, ErrMalformed.Wrapf("byte_price or max_fee is longer than %d characters", maxNumberLength)
	}
	if err := h.Shape().Validate(); err != nil {
		return Terms{}, ErrMalformed.Wrap(err.Error())
	}
	price, err := math.LegacyNewDecFromStr(h.BytePrice)
	if err != nil || !price.IsPositive() || FormatPrice(price) != h.BytePrice {
		return Terms{}, ErrMalformed.Wrapf("byte_price %q is not a positive decimal in its shortest form", h.BytePrice)
	}
	maxFee, ok := math.NewIntFromString(h.MaxFee)
	if !ok || !maxFee.IsPositive() || maxFee.String() != h.MaxFee {
		return Terms{}, ErrMalformed.Wrapf("max_fee %q is not a positive whole number in its shortest form", h.MaxFee)
	}
	return Terms{sdk.DecCoin{Denom: h.Denom, Amount: price}, sdk.Coin{Denom: h.Denom, Amount: maxFee}}, nil
}

// FormatPrice writes a price as a header carries it: with no trailing zeros.
func FormatPrice(price math.LegacyDec) string {
	return strings.TrimSuffix(strings.TrimRight(price.String(), "0"), ".")
}
