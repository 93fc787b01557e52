// Package results writes a queued payload into a block's events, and reads it back as the result of a transaction.
// Events are no consensus data. It does no I/O.
package results

import (
	"encoding/base64"
	"slices"
	"strconv"

	abci "github.com/cometbft/cometbft/abci/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/cosmos/gogoproto/proto"

	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// The attributes of the event of type types.EventType. Their values are plain, where a typed event's are JSON.
const (
	KeyTxID = "tx_id"
	KeyHash = "txhash"
	// KeyRan has the hash again if the payload passed the ante handler. A search for a flag would walk all payloads.
	KeyRan = "ran"

	keyCodespace = "codespace"
	keyCode      = "code"
	keyGasWanted = "gas_wanted"
	keyGasUsed   = "gas_used"
	// keyBytes is empty, since CometBFT's kv indexer then skips it. A value of a megabyte would otherwise become a database key.
	keyBytes = ""
)

// Mark is the event by which a search finds each step of a txID.
func Mark(txID string) sdk.Event {
	return sdk.NewEvent(types.EventType, sdk.NewAttribute(KeyTxID, txID))
}

// PayloadEvent is the mark of a decided receipt. It has the payload and its result, unless there
// is none or it is bound to another payer, in which case this txID says nothing about it.
func PayloadEvent(receipt *types.Receipt, payload []byte) sdk.Event {
	if receipt.PayloadHash == "" || Unbound(receipt.Codespace, receipt.Code) {
		return Mark(receipt.TxID)
	}
	var ran string
	if receipt.Status.Ran() {
		ran = receipt.PayloadHash
	}
	return Mark(receipt.TxID).AppendAttributes(
		sdk.NewAttribute(KeyHash, receipt.PayloadHash),
		sdk.NewAttribute(KeyRan, ran),
		sdk.NewAttribute(keyCodespace, receipt.Codespace),
		sdk.NewAttribute(keyCode, strconv.FormatUint(uint64(receipt.Code), 10)),
		sdk.NewAttribute(keyGasWanted, strconv.FormatUint(receipt.GasWanted, 10)),
		sdk.NewAttribute(keyGasUsed, strconv.FormatUint(receipt.GasUsed, 10)),
		sdk.NewAttribute(keyBytes, base64.StdEncoding.EncodeToString(payload)),
	)
}

// Unbound reports whether a result is that of a bound transaction outside its binding.
func Unbound(codespace string, code uint32) bool {
	return codespace == types.ModuleName && code == types.ErrBinding.ABCICode()
}

// Payload is what a block's events say of one txID that it has decided.
type Payload struct {
	TxID string
	// Result has the payload's events as it emitted them. Its code and gas are set only if Bytes is.
	Result abci.ExecTxResult
	Bytes  []byte
	// Mark is its event of type types.EventType.
	Mark abci.Event
}

// Read returns the txIDs that a block's own events decide, in their order.
func Read(events []abci.Event) (decided []*Payload) {
	emitted := map[string][]abci.Event{}
	for _, event := range events {
		// baseapp appends the mode, and Sedna the txID before that. A payload can put neither after them.
		var mode, txID string
		event.Attributes, mode = cutLast(event.Attributes, "mode")
		event.Attributes, txID = cutLast(event.Attributes, types.AttributeTxID)
		switch {
		case mode != "EndBlock":
		case txID != "":
			emitted[txID] = append(emitted[txID], event)
		case event.Type == proto.MessageName(&types.EventDecided{}):
			parsed, _ := sdk.ParseTypedEvent(event)
			if verdict, ok := parsed.(*types.EventDecided); ok {
				result := abci.ExecTxResult{Log: verdict.Log, Data: verdict.Data, Events: emitted[verdict.TxID]}
				decided = append(decided, &Payload{TxID: verdict.TxID, Result: result})
			}
		case event.Type == types.EventType && len(decided) > 0:
			decided[len(decided)-1].add(event)
		}
	}
	return decided
}

// add takes the mark that follows a payload's EventDecided.
func (p *Payload) add(mark abci.Event) {
	values := map[string]string{}
	for _, attribute := range mark.Attributes {
		values[attribute.Key] = attribute.Value
	}
	payload, err := base64.StdEncoding.DecodeString(values[keyBytes])
	if err != nil || values[KeyTxID] != p.TxID || values[KeyHash] != types.PayloadHash(payload).String() {
		return
	}
	number := func(key string) uint64 {
		value, _ := strconv.ParseUint(values[key], 10, 64) // PayloadEvent has written it
		return value
	}
	p.Bytes, p.Mark = payload, mark
	p.Result.Codespace, p.Result.Code = values[keyCodespace], uint32(number(keyCode))
	p.Result.GasWanted, p.Result.GasUsed = int64(number(keyGasWanted)), int64(number(keyGasUsed))
}

// cutLast takes off the last attribute if it has a key, and returns its value.
func cutLast(attributes []abci.EventAttribute, key string) (rest []abci.EventAttribute, value string) {
	last := len(attributes) - 1
	if last < 0 || attributes[last].Key != key {
		return attributes, ""
	}
	return slices.Clip(attributes[:last]), attributes[last].Value
}
