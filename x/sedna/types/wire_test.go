package types_test

import (
	"bytes"
	"encoding/hex"
	"testing"

	"cosmossdk.io/math"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

func header() types.Header {
	fill := func(b byte, n int) []byte { return bytes.Repeat([]byte{b}, n) }
	return types.Header{
		Version: 1, PayerKey: fill(2, 33), BundleKey: fill(3, 32), Threshold: 219, SymbolSize: 4789, Denom: "stake",
		BytePrice: "0.01", MaxFee: "37500", ExpiryHeight: 25_000_000, Commitment: fill(4, 32), Signature: fill(5, 64),
	}
}

// The values come from a separate implementation of the layouts in docs/protocol.md.
func TestGoldenIDsAndSignedBytes(t *testing.T) {
	h := header()
	id := h.ID("sedna-1")
	require.Equal(t, "D03CEB43DF297FED9D3D49170999AD8403FF45E38537E6033F85C333A6D31E8E", id.String())
	require.Equal(t, "7365646e612f76312f686561646572d03ceb43df297fed9d3d49170999ad8403ff45e38537e6033f85c333a6d31e8e", hex.EncodeToString(types.HeaderSignBytes(id)))
	bundle := types.Bundle{Lane: 7, FirstIndex: 300, Symbols: bytes.Repeat([]byte{6}, 4789), Signature: h.Signature}
	require.Equal(t, "3C41CB1117EB3B2C7DE77B1277927C3488811CC463BAFB0A9B5154A5A7C427BE", bundle.Digest(id).String())
	require.Equal(t, 5074, types.BundleBytes(&h, &bundle))

	require.LessOrEqual(t, h.Size(), 220)
	require.LessOrEqual(t, bundle.Size()-len(bundle.Symbols), 80)
}

func TestTheIDCoversEveryFieldButTheSignature(t *testing.T) {
	original := header()
	seen := map[types.Hash]bool{original.ID("a"): true, original.ID("b"): true}
	changes := []func(*types.Header){
		func(h *types.Header) { h.Version++ }, func(h *types.Header) { h.PayerKey[1]++ }, func(h *types.Header) { h.BundleKey[0]++ },
		func(h *types.Header) { h.Threshold++ }, func(h *types.Header) { h.SymbolSize++ }, func(h *types.Header) { h.Denom = "atom" },
		func(h *types.Header) { h.BytePrice, h.MaxFee = "0.013", "7500" }, func(h *types.Header) { h.MaxFee = "1" },
		func(h *types.Header) { h.ExpiryHeight++ }, func(h *types.Header) { h.Commitment[0]++ }, func(h *types.Header) { h.Signature[0]++ },
	}
	for _, change := range changes {
		h := header()
		change(&h)
		seen[h.ID("a")] = true
	}
	require.Len(t, seen, 2+len(changes)-1)
}

func TestANumberHasOneSpelling(t *testing.T) {
	for _, text := range []string{"", "0", "-1", "+1", "01", "1.0", "1.", ".5", "1e3", "0x10", "1_0", " 1"} {
		price, fee := header(), header()
		price.BytePrice, fee.MaxFee = text, text
		for _, h := range []types.Header{price, fee} {
			_, err := h.Validate()
			require.ErrorIs(t, err, types.ErrMalformed, text)
		}
	}
}

func TestAFeeRoundsUp(t *testing.T) {
	price := sdk.NewDecCoinFromDec("stake", math.LegacyNewDecWithPrec(1, 2))
	require.Equal(t, []int64{3, 4}, []int64{types.Fee(price, 300).Int64(), types.Fee(price, 301).Int64()})
}

func TestParamsNameWhatIsWrong(t *testing.T) {
	require.NoError(t, types.DefaultParams().Validate())
	for name, change := range map[string]func(*types.Params){
		"lanes": func(p *types.Params) { p.Lanes = 0 }, "min_byte_price": func(p *types.Params) { p.MinBytePrice = sdk.DecCoin{} },
		"operator_share": func(p *types.Params) { p.OperatorShare = math.LegacyNewDec(2) },
	} {
		params := types.DefaultParams()
		change(&params)
		require.ErrorContains(t, params.Validate(), name)
	}
}
