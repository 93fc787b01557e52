package client_test

import (
	"testing"
	"time"

	sdkclient "github.com/cosmos/cosmos-sdk/client"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"
	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/x/sedna/client"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

func (w *world) builder() sdkclient.TxBuilder {
	builder := w.client.TxConfig.NewTxBuilder()
	require.NoError(w.T, builder.SetMsgs(banktypes.NewMsgSend(w.Users[0].Address, sink, driver.Stake(1))))
	builder.SetGasLimit(200_000)
	return builder
}

func TestTimeComesFromTheChain(t *testing.T) {
	w := newWorld(t, driver.Equal(4))
	for _, timeout := range []time.Duration{0, time.Minute} {
		payload, err := w.sender.Sign(t.Context(), w.builder(), client.SignOptions{Timeout: timeout})
		require.NoError(t, err)
		_, err = w.send(payload, patient())
		require.NoError(t, err)
	}
}

func TestAPayloadThatCouldNeverRunIsRefusedBeforeAnyFee(t *testing.T) {
	w := newWorld(t, driver.Equal(4), func(g *driver.Genesis) { g.Consensus.Block.MaxGas = 10_000_000 })
	for words, change := range map[string]func(sdkclient.TxBuilder){
		"a block's max_gas is 10000000": func(b sdkclient.TxBuilder) {
			b.SetGasLimit(12_000_000)
			b.SetFeeAmount(driver.Stake(12_000))
		},
		"check the clock that it was signed by": func(b sdkclient.TxBuilder) { b.SetTimeoutTimestamp(w.Time.Add(14 * time.Minute)) },
		"sign it again":                         func(b sdkclient.TxBuilder) { b.SetTimeoutTimestamp(w.Time) },
		"at the earliest":                       func(b sdkclient.TxBuilder) { b.SetTimeoutHeight(uint64(w.Height + 2)) },
		"leave --fee-granter out":               func(b sdkclient.TxBuilder) { b.SetFeeGranter(sink) },
	} {
		builder := w.Builder(banktypes.NewMsgSend(w.Users[0].Address, sink, driver.Stake(1)))
		change(builder)
		_, err := w.send(w.Sign(w.Users[0], builder), patient())
		require.ErrorIs(t, err, client.ErrPayload)
		require.ErrorContains(t, err, words)
	}
	require.EqualValues(t, driver.Funds, w.Balance(w.Users[0].Address))
}

func TestAChainThatHasStoodStillTakesNoPayloadThatTimesOut(t *testing.T) {
	w := newWorld(t, driver.Equal(4))
	for _, i := range w.ingresses {
		i.edit = func(info *types.InfoResponse) { info.VoteAgeMillis = uint32(time.Hour.Milliseconds()) }
	}
	_, err := w.send(w.transfer(), patient())
	require.ErrorContains(t, err, "the chain has made no block for 1h0m0s")
}

func TestANodeWithNoResultsStillGivesAReason(t *testing.T) {
	w := newWorld(t, driver.Equal(4))
	result, err := w.send(w.Transfer(w.Users[0], sink, 2*driver.Funds), patient())
	require.ErrorIs(t, err, client.ErrNotExecuted)
	require.ErrorIs(t, err, sdkerrors.ErrInsufficientFunds)
	require.Equal(t, "insufficient funds (code 5 of sdk)", result.Log)
}

func TestANodeWithNoIndexCannotTellThatAPayloadRan(t *testing.T) {
	w := newWorld(t, driver.Equal(4))
	w.rpc.NoIndex = true
	payload := w.transfer()
	w.Succeed(payload)
	result, err := w.send(payload, patient())
	require.ErrorContains(t, err, "it may have run; this node cannot tell")
	require.NotErrorIs(t, err, client.ErrNotExecuted)
	require.Equal(t, types.StatusUnspecified, result.Status())

	found, err := w.sender.Lookup(t.Context(), result.TxID)
	require.NoError(t, err)
	require.True(t, found.MayHaveRun)

	w.do(func() {
		w.Time = w.Time.Add(time.Hour)
		w.Step()
	})
	later := client.NewSender(w.client)
	defer later.Close()
	_, err = later.Prepare(t.Context(), payload, patient())
	require.ErrorIs(t, err, sdkerrors.ErrTxTimeout)
	require.ErrorIs(t, err, client.ErrMayHaveRun)
}

func TestASequenceThatIsNotDueHasNotRun(t *testing.T) {
	w := newWorld(t, driver.Equal(4))
	w.rpc.NoIndex = true
	sequence := uint64(99)
	payload, err := w.sender.Sign(t.Context(), w.builder(), client.SignOptions{Sequence: &sequence})
	require.NoError(t, err)
	_, err = w.send(payload, patient())
	require.ErrorIs(t, err, client.ErrNotExecuted)
	require.ErrorIs(t, err, types.ErrPayloadUsed)
}
