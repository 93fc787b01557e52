package remote

import (
	abci "github.com/cometbft/cometbft/abci/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/cosmos/gogoproto/proto"

	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// indexHead returns the results of a block's placed payloads, by txID. The manifest names them,
// and it comes before any transaction that could forge its events.
func indexHead(results []*abci.ExecTxResult) map[string]*abci.ExecTxResult {
	placed := map[string]*abci.ExecTxResult{}
	for manifest := 0; manifest < len(results) && len(placed) == 0; manifest++ {
		if results[manifest] == nil {
			continue
		}
		for _, event := range results[manifest].Events {
			if event.Type != proto.MessageName(&types.EventPlaced{}) {
				continue
			}
			parsed, _ := sdk.ParseTypedEvent(event)
			if place, ok := parsed.(*types.EventPlaced); ok && int(place.Position) < len(results)-manifest-1 {
				placed[place.TxID] = results[manifest+1+int(place.Position)]
			}
		}
	}
	return placed
}

// placedOutcome takes a placed payload's own result, unless the manifest had rejected it already.
// Its own then says only that it had no open place.
func placedOutcome(receipt types.Receipt, own *abci.ExecTxResult, fromReceipt Outcome) Outcome {
	if receipt.Status == types.StatusRejected && receipt.Code != types.ErrRefused.ABCICode() {
		return fromReceipt
	}
	return Outcome{Log: own.Log, Data: own.Data, Events: own.Events, Own: own}
}
