package keeper

import (
	"testing"

	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/cosmos/gogoproto/proto"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

func TestEventsAreWhatTheSDKWouldWrite(t *testing.T) {
	paid := types.EventBundlesPaid{TxID: "AB", Lanes: []uint32{3, 255}, Bytes: 1 << 60, Fee: "7stake", Unpaid: 2}
	executed := types.EventDecided{TxID: "AB", Status: types.StatusExecuted, Data: []byte{0xfb, 0xff}}
	failed := types.EventDecided{TxID: "AB", Status: types.StatusFailed, Log: "<\"é\"\n\x00>"}
	settled := types.EventSettled{TxID: "AB", Refund: "0ibc/AB"}
	for typed, got := range map[proto.Message]sdk.Event{
		&paid: paidEvent(paid), &executed: decidedEvent(executed), &failed: decidedEvent(failed), &settled: settledEvent(settled),
	} {
		want, err := sdk.TypedEventToEvent(typed)
		require.NoError(t, err)
		require.Equal(t, want, got)
	}
}
