package payload

import (
	"testing"

	storetypes "cosmossdk.io/store/types"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"
	"github.com/stretchr/testify/require"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

func nested(depth int) (raw []byte) {
	for range depth {
		raw = protowire.AppendBytes(protowire.AppendTag(nil, 1, protowire.BytesType), raw)
	}
	return raw
}

// The decoder is nil, so a payload that reached it would be refused as a panic.
func TestALargeOrDeepPayloadIsRefusedBeforeItIsDecoded(t *testing.T) {
	limits := Limits{Params: types.DefaultParams()}
	_, err := Parse(nil, make([]byte, limits.Params.MaxPayloadBytes+1), limits)
	require.ErrorIs(t, err, types.ErrTooLarge)
	_, err = Parse(nil, nested(maxDepth+1), limits)
	require.ErrorIs(t, err, types.ErrPayload)
	_, err = Parse(nil, nested(maxDepth), limits)
	require.ErrorIs(t, err, sdkerrors.ErrPanic)
}

func TestRunningOutOfGasIsNotReportedAsAPanic(t *testing.T) {
	exhaust := func() (err error) {
		defer Recover(&err)
		storetypes.NewGasMeter(1).ConsumeGas(2, "a write")
		return nil
	}
	require.ErrorIs(t, exhaust(), sdkerrors.ErrOutOfGas)
}
