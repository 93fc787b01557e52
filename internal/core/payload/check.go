// Package payload checks and runs decoded payloads as baseapp would run a transaction.
package payload

import (
	"context"

	errorsmod "cosmossdk.io/errors"
	storetypes "cosmossdk.io/store/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"
	txtypes "github.com/cosmos/cosmos-sdk/types/tx"
	authante "github.com/cosmos/cosmos-sdk/x/auth/ante"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

const (
	// maxDepth is well above the ten levels of Any that the SDK unpacks. Its decoder would
	// first copy the payload once for each of up to 10,000 levels.
	maxDepth = 64

	bindingURL = "/sedna.v1.Binding"
)

// Limits are what a payload must keep to.
type Limits struct {
	Params types.Params
	Gas    uint64
	// HostChecksFees is set if the host's own check stands in for min_gas_price.
	HostChecksFees bool
}

// QueueGas is the most that a queued payload may ask.
func QueueGas(params types.Params) uint64 { return max(params.MaxPayloadGas, params.MaxBlockGas) }

// Parse decodes a payload and makes every check that needs no state. Sender and chain both call it.
// As in baseapp, the form of its signatures is left to the host's ante handler.
func Parse(decode sdk.TxDecoder, raw []byte, limits Limits) (tx sdk.FeeTx, err error) {
	defer Recover(&err)
	params := limits.Params
	if len(raw) > int(params.MaxPayloadBytes) {
		return nil, types.ErrTooLarge.Wrapf("the payload has %d bytes and may have %d", len(raw), params.MaxPayloadBytes)
	}
	if TooDeep(raw) {
		return nil, types.ErrPayload.Wrapf("it nests more than %d levels deep", maxDepth)
	}
	decoded, err := decode(raw)
	if err != nil {
		return nil, types.ErrPayload.Wrap(err.Error())
	}
	tx, ok := decoded.(sdk.FeeTx)
	switch {
	case !ok || len(tx.GetMsgs()) == 0:
		return nil, types.ErrPayload.Wrap("it has no fee or no message")
	case lanes.HasLaneMsg(tx):
		return nil, types.ErrMisplaced
	}
	for _, msg := range tx.GetMsgs() {
		if basic, ok := msg.(sdk.HasValidateBasic); ok {
			if err := basic.ValidateBasic(); err != nil {
				return nil, err
			}
		}
	}
	if tx.GetGas() > limits.Gas {
		return nil, types.ErrPayloadGas.Wrapf("it asks for %d and the limit is %d", tx.GetGas(), limits.Gas)
	}
	if least := params.GasFee(tx.GetGas()); !limits.HostChecksFees && tx.GetFee().AmountOf(least.Denom).LT(least.Amount) {
		return nil, types.ErrPayloadFee.Wrapf("%d gas needs %s and it offers %q", tx.GetGas(), least, tx.GetFee())
	}
	return tx, nil
}

// TooDeep reports whether raw nests too deep, reading every bytes field as a message for as long as it parses.
func TooDeep(raw []byte) bool { return deeper(raw, maxDepth) }

func deeper(raw []byte, depth int) bool {
	for len(raw) > 0 {
		number, kind, tag := protowire.ConsumeTag(raw)
		if tag < 0 {
			return false
		}
		length := protowire.ConsumeFieldValue(number, kind, raw[tag:])
		if length < 0 {
			return false
		}
		if kind == protowire.BytesType {
			if value, _ := protowire.ConsumeBytes(raw[tag:]); depth == 0 || deeper(value, depth-1) {
				return true
			}
		}
		raw = raw[tag+length:]
	}
	return false
}

// Recover, when deferred, turns a panic into the error that baseapp would report.
func Recover(err *error) {
	switch r := recover().(type) {
	case nil:
	case storetypes.ErrorOutOfGas:
		*err = sdkerrors.ErrOutOfGas.Wrapf("in %s", r.Descriptor)
	default:
		*err = errorsmod.Wrapf(sdkerrors.ErrPanic, "%v", r)
	}
}

type payerKey struct{}

// Payer is the payer of the payload that is running in ctx. It is empty for an ordinary transaction.
func Payer(ctx context.Context) string {
	payer, _ := ctx.Value(payerKey{}).(string)
	return payer
}

// CheckBinding refuses a transaction that is bound to anyone but payer, which is empty outside Sedna.
func CheckBinding(tx sdk.Tx, payer string) error {
	extended, ok := tx.(authante.HasExtensionOptionsTx)
	if !ok {
		return nil
	}
	for _, option := range extended.GetNonCriticalExtensionOptions() {
		if option.TypeUrl != bindingURL {
			continue
		}
		var binding types.Binding
		if err := binding.Unmarshal(option.Value); err != nil || payer == "" || binding.Payer != payer {
			return types.ErrBinding.Wrapf("only %.100s can send it, and only through Sedna", binding.Payer)
		}
	}
	return nil
}

// Bound reports whether a transaction can run only through Sedna.
func Bound(tx sdk.Tx) bool { return CheckBinding(tx, "") != nil }

// SignedByHost reports whether a transaction has no Cosmos signature, but an extension option
// that tells the host's ante handler to look for another kind.
func SignedByHost(raw []byte) bool {
	var tx txtypes.TxRaw
	var body txtypes.TxBody
	return tx.Unmarshal(raw) == nil && len(tx.Signatures) == 0 && body.Unmarshal(tx.BodyBytes) == nil && len(body.ExtensionOptions) > 0
}
