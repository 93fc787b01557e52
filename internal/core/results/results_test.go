package results_test

import (
	"testing"

	abci "github.com/cometbft/cometbft/abci/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/internal/core/results"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

var payload = []byte("payload")

func failed(txID string) *types.Receipt {
	return &types.Receipt{
		TxID:        txID,
		PayloadHash: types.PayloadHash(payload).String(),
		Status:      types.StatusFailed,
		Codespace:   "bank",
		Code:        5,
		GasWanted:   200,
		GasUsed:     100,
	}
}

// decision is the events that the keeper emits for a receipt.
func decision(t *testing.T, receipt *types.Receipt) sdk.Events {
	decided, err := sdk.TypedEventToEvent(&types.EventDecided{TxID: receipt.TxID, Status: receipt.Status, Log: "log"})
	require.NoError(t, err)
	return sdk.Events{decided, results.PayloadEvent(receipt, payload)}
}

// tagged appends an attribute to each event, as the keeper and baseapp do.
func tagged(events sdk.Events, key, value string) (all sdk.Events) {
	for _, event := range events {
		all = append(all, event.AppendAttributes(sdk.NewAttribute(key, value)))
	}
	return all
}

func read(events sdk.Events) []*results.Payload {
	return results.Read(tagged(events, "mode", "EndBlock").ToABCIEvents())
}

func TestAPayloadIsReadBackAsATransaction(t *testing.T) {
	own := sdk.Events{sdk.NewEvent("transfer", sdk.NewAttribute("amount", "5stake"))}
	decided := read(append(tagged(own, types.AttributeTxID, "A"), decision(t, failed("A"))...))
	require.Len(t, decided, 1)
	require.Equal(t, payload, decided[0].Bytes)
	wanted := abci.ExecTxResult{Codespace: "bank", Code: 5, Log: "log", GasWanted: 200, GasUsed: 100, Events: own.ToABCIEvents()}
	require.Equal(t, wanted, decided[0].Result)
}

func TestAPayloadCannotForgeAnothersResult(t *testing.T) {
	forged := tagged(decision(t, failed("B")), "mode", "EndBlock")
	decided := read(append(tagged(forged, types.AttributeTxID, "A"), decision(t, failed("A"))...))
	require.Len(t, decided, 1)
	require.Equal(t, "A", decided[0].TxID)
}

func TestAnotherPayersCopySaysNothingOfThePayload(t *testing.T) {
	receipt := failed("A")
	receipt.Status, receipt.Codespace, receipt.Code = types.StatusRejected, types.ModuleName, types.ErrBinding.ABCICode()
	decided := read(decision(t, receipt))
	require.Len(t, decided, 1)
	require.Nil(t, decided[0].Bytes)
}
