package main

import (
	"encoding/hex"
	"fmt"
	"strconv"
	"testing"
	"time"

	abci "github.com/cometbft/cometbft/abci/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	transfertypes "github.com/cosmos/ibc-go/v10/modules/apps/transfer/types"
	clienttypes "github.com/cosmos/ibc-go/v10/modules/core/02-client/types"
	channeltypes "github.com/cosmos/ibc-go/v10/modules/core/04-channel/types"
	"github.com/cosmos/ibc-go/v10/modules/core/exported"
	localhost "github.com/cosmos/ibc-go/v10/modules/light-clients/09-localhost"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/tests/testnet"
)

const port, near, far = transfertypes.PortID, "channel-0", "channel-1"

// relayer knows of a packet only what CometBFT's RPC shows in events.
type relayer struct {
	testnet.ByHand
	app     *App
	address string
}

// submit runs messages as an ordinary transaction, and returns the events of its block.
func (r relayer) submit(t *testing.T, msgs ...sdk.Msg) []abci.Event {
	builder := r.app.txConfig.NewTxBuilder()
	require.NoError(t, builder.SetMsgs(msgs...))
	builder.SetGasLimit(2_000_000)
	unsigned, err := r.app.txConfig.TxJSONEncoder()(builder.GetTx())
	require.NoError(t, err)
	signed := r.Run(t, "tx", "sign", testnet.File(t, string(unsigned)), "--from", "relayer")
	return r.events(t, r.Include(t, "broadcast", testnet.File(t, signed)))
}

// events are a block's own and those of its transactions. Relayers read both.
func (r relayer) events(t *testing.T, height int64) []abci.Event {
	block, err := testnet.RPC(t, r.RPC).BlockResults(t.Context(), &height)
	require.NoError(t, err)
	events := block.FinalizeBlockEvents
	for _, tx := range block.TxsResults {
		events = append(events, tx.Events...)
	}
	return events
}

// only returns the attributes of the one event of a type.
func only(t *testing.T, events []abci.Event, kind string) map[string]string {
	var found []map[string]string
	for _, event := range events {
		if event.Type == kind {
			attributes := map[string]string{}
			for _, attribute := range event.Attributes {
				attributes[attribute.Key] = attribute.Value
			}
			found = append(found, attributes)
		}
	}
	require.Len(t, found, 1, kind)
	return found[0]
}

func (r relayer) openChannel(t *testing.T) {
	hops, proof, at := []string{exported.LocalhostConnectionID}, localhost.SentinelProof, clienttypes.ZeroHeight()
	r.submit(t,
		channeltypes.NewMsgChannelOpenInit(port, transfertypes.V1, channeltypes.UNORDERED, hops, port, r.address),
		channeltypes.NewMsgChannelOpenTry(port, transfertypes.V1, channeltypes.UNORDERED, hops, port, near, transfertypes.V1, proof, at, r.address),
		channeltypes.NewMsgChannelOpenAck(port, near, far, transfertypes.V1, proof, at, r.address),
		channeltypes.NewMsgChannelOpenConfirm(port, far, proof, at, r.address),
	)
}

// relay delivers the packet that a block has sent, and then its acknowledgement.
func (r relayer) relay(t *testing.T, height int64) {
	sent := only(t, r.events(t, height), channeltypes.EventTypeSendPacket)
	number := func(key string) uint64 {
		value, err := strconv.ParseUint(sent[key], 10, 64)
		require.NoError(t, err)
		return value
	}
	data, err := hex.DecodeString(sent[channeltypes.AttributeKeyDataHex])
	require.NoError(t, err)
	packet := channeltypes.NewPacket(data, number(channeltypes.AttributeKeySequence),
		sent[channeltypes.AttributeKeySrcPort], sent[channeltypes.AttributeKeySrcChannel],
		sent[channeltypes.AttributeKeyDstPort], sent[channeltypes.AttributeKeyDstChannel],
		clienttypes.MustParseHeight(sent[channeltypes.AttributeKeyTimeoutHeight]), number(channeltypes.AttributeKeyTimeoutTimestamp))

	proof, at := localhost.SentinelProof, clienttypes.ZeroHeight()
	written := only(t, r.submit(t, channeltypes.NewMsgRecvPacket(packet, proof, at, r.address)), channeltypes.EventTypeWriteAck)
	acknowledgement, err := hex.DecodeString(written[channeltypes.AttributeKeyAckHex])
	require.NoError(t, err)
	done := only(t, r.submit(t, channeltypes.NewMsgAcknowledgement(packet, acknowledgement, proof, at, r.address)), channeltypes.EventTypeAcknowledgePacket)
	require.Equal(t, sent[channeltypes.AttributeKeySequence], done[channeltypes.AttributeKeySequence])
}

// The chain has its own address prefix, no unordered transactions, and fees in a denom of 18 decimals.
func TestIBCTransfersAreRelayedFromTheirEvents(t *testing.T) {
	const chainID, feeDenom, amount = "guests", "aguest", "3000000000000000000"
	r := relayer{ByHand: testnet.Init(t, guestchain(t), chainID), app: scratchApp()}
	r.Set(t, "app.toml", "sedna", "listen", strconv.Quote(r.Ingress))
	r.Run(t, "keys", "add", "relayer")
	r.Run(t, "keys", "add", "sender")
	r.Run(t, "genesis", "add-genesis-account", "relayer", "1stake")
	r.Run(t, "genesis", "add-genesis-account", "sender", "1000000000000000000000000"+feeDenom)
	r.Found(t, chainID)
	r.SetGenesis(t, "app_state.sedna.params.min_byte_price", fmt.Sprintf(`{"denom": %q, "amount": "250000000000"}`, feeDenom))
	r.SetGenesis(t, "app_state.sedna.params.min_gas_price", fmt.Sprintf(`{"denom": %q, "amount": "25000000000"}`, feeDenom))
	r.Start(t, nil)
	testnet.AwaitHeight(t, testnet.RPC(t, r.RPC), 2)
	r.address = r.Run(t, "keys", "show", "relayer", "--address")
	r.Broadcast(t, "sedna", "register-ingress", r.Ingress, "--from", "operator")
	r.openChannel(t)

	receiver := sdk.AccAddress("receiver____________")
	args := []string{
		"ibc-transfer", "transfer", port, near, receiver.String(), amount + feeDenom, "--from", "sender", "--gas", "300000",
		"--packet-timeout-timestamp", fmt.Sprint(int64(time.Hour)),
	}
	r.relay(t, r.Send(t, args...).ExecutionHeight)
	placed, out := r.Place(t, append(args, "--blind-price", "20000000000000000000"+feeDenom)...)
	require.NoError(t, out.Err, out.Stderr)
	r.relay(t, placed.ExecutionHeight)

	voucher := transfertypes.NewDenom(feeDenom, transfertypes.NewHop(port, far)).IBCDenom()
	require.Equal(t, "6000000000000000000", balanceOf(r.app.clientOf(chainID, r.Home, r.RPC), receiver, voucher).String())
}
