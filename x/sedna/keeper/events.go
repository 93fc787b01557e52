package keeper

import (
	"encoding/json"
	"strconv"

	abci "github.com/cometbft/cometbft/abci/types"
	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// Every transaction emits some of these typed events. They are written out as sdk.TypedEventToEvent
// would write them, because its reflection would be a tenth of a full block's time.

func paidEvent(e types.EventBundlesPaid) sdk.Event {
	return sdk.Event{Type: "sedna.v1.EventBundlesPaid", Attributes: []abci.EventAttribute{
		attribute("bytes", strconv.FormatUint(e.Bytes, 10)), attribute("fee", e.Fee), attribute("lanes", e.Lanes),
		attribute("tx_id", e.TxID), attribute("unpaid", e.Unpaid),
	}}
}

func decidedEvent(e types.EventDecided) sdk.Event {
	return sdk.Event{Type: "sedna.v1.EventDecided", Attributes: []abci.EventAttribute{
		attribute("data", e.Data), attribute("log", e.Log), attribute("status", e.Status.String()), attribute("tx_id", e.TxID),
	}}
}

func settledEvent(e types.EventSettled) sdk.Event {
	return sdk.Event{Type: "sedna.v1.EventSettled", Attributes: []abci.EventAttribute{attribute("refund", e.Refund), attribute("tx_id", e.TxID)}}
}

func blindChargedEvent(e types.EventBlindCharged) sdk.Event {
	return sdk.Event{Type: "sedna.v1.EventBlindCharged", Attributes: []abci.EventAttribute{
		attribute("bytes", strconv.FormatUint(e.Bytes, 10)), attribute("fee", e.Fee), attribute("payer", e.Payer),
		attribute("tx_id", e.TxID), attribute("unpaid", e.Unpaid),
	}}
}

func placedEvent(e types.EventPlaced) sdk.Event {
	return sdk.Event{Type: "sedna.v1.EventPlaced", Attributes: []abci.EventAttribute{
		attribute("payload_hash", e.PayloadHash), attribute("position", e.Position), attribute("tx_id", e.TxID),
	}}
}

func attribute[T string | []byte | uint32 | []uint32](key string, value T) abci.EventAttribute {
	encoded, _ := json.Marshal(value) // none of these types can fail
	return abci.EventAttribute{Key: key, Value: string(encoded)}
}
