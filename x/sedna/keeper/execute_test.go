package keeper_test

import (
	"slices"
	"testing"
	"time"

	codectypes "github.com/cosmos/cosmos-sdk/codec/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"
	txtypes "github.com/cosmos/cosmos-sdk/types/tx"
	"github.com/cosmos/cosmos-sdk/x/authz"
	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/internal/core/parcel"
	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

func TestPayloadsThatCannotRunAreRejected(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	user := c.Users[0]
	transfer := banktypes.NewMsgSend(user.Address, sink, driver.Stake(1))
	with := func(gas uint64, fee int64) []byte {
		builder := c.Builder(transfer)
		builder.SetGasLimit(gas)
		builder.SetFeeAmount(driver.Stake(fee))
		return c.Sign(user, builder)
	}
	nested, err := codectypes.NewAnyWithValue(transfer)
	require.NoError(t, err)
	for range 5000 {
		value, err := (&authz.MsgExec{Msgs: []*codectypes.Any{nested}}).Marshal()
		require.NoError(t, err)
		nested = &codectypes.Any{TypeUrl: sdk.MsgTypeURL(&authz.MsgExec{}), Value: value}
	}
	body, err := (&txtypes.TxBody{Messages: []*codectypes.Any{nested}}).Marshal()
	require.NoError(t, err)
	deep, err := (&txtypes.TxRaw{BodyBytes: body}).Marshal()
	require.NoError(t, err)
	for name, attempt := range map[string]struct {
		payload []byte
		code    uint32
	}{
		"empty": {nil, types.ErrPayload.ABCICode()}, "noise": {[]byte("noise"), types.ErrPayload.ABCICode()}, "5,000 deep": {deep, types.ErrPayload.ABCICode()},
		"over the gas budget": {with(1<<40, 1<<40), types.ErrPayloadGas.ABCICode()}, "a low fee": {with(driver.Gas, 1), types.ErrPayloadFee.ABCICode()},
		"out of gas":        {with(100, 1), sdkerrors.ErrOutOfGas.ABCICode()},
		"another's account": {c.Tx(c.Users[1], transfer), sdkerrors.ErrInvalidPubKey.ABCICode()},
	} {
		receipt := c.Run(c.Users[2], attempt.payload)
		require.Equal(t, types.StatusRejected, receipt.Status, name)
		require.Equal(t, attempt.code, receipt.Code, name)
	}
	require.EqualValues(t, driver.Funds, c.Balance(user.Address))
}

func TestAnUnorderedPayloadRunsOnceAtItsTimeoutsEdge(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	user := c.Users[0]
	builder := c.Builder(banktypes.NewMsgSend(user.Address, sink, driver.Stake(1)))
	builder.SetTimeoutTimestamp(c.Time.Add(5 * time.Second))
	payload := c.Sign(user, builder)
	require.Zero(t, c.Step(payload).TxResults[1].Code)
	require.Equal(t, types.ErrPayloadUsed.ABCICode(), c.Run(user, payload).Code)
	require.Equal(t, sdkerrors.ErrTxTimeout.ABCICode(), c.Run(user, payload).Code)
	require.Equal(t, builder.GetTx().GetTimeoutTimeStamp(), c.Time)
	require.EqualValues(t, 1, c.Balance(sink))
}

func TestADeclaredGasLimitHoldsNobodyUp(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	params := c.Table().Params
	for range 20 {
		builder := c.Builder(banktypes.NewMsgSend(c.Users[0].Address, sink, driver.Stake(1)))
		builder.SetGasLimit(params.MaxBlockGas)
		builder.SetFeeAmount(sdk.Coins{params.GasFee(params.MaxBlockGas)})
		p := c.Seal(c.Users[1], c.Sign(c.Users[1], builder), 1)
		c.Inject(p, driver.Bundle(p, c.Lane(0), 0, 1))
	}
	require.Len(t, driver.Decided(c.Steps(2).Events), 20)
}

func TestDependentSymbolsWaitForMore(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	p := c.Seal(c.Users[0], c.Transfer(c.Users[0], sink, 1), 2)
	first, dependent := driver.Bundle(p, c.Lane(0), 0, 1), types.Bundle{}
	for index := uint32(256); dependent.Symbols == nil; index++ {
		if bundle := driver.Bundle(p, c.Lane(1), index, 1); func() error { _, err := driver.Read(p.Header, []types.Bundle{first, bundle}); return err }() != nil {
			dependent = bundle
		}
	}
	c.Inject(p, first, dependent)
	c.Steps(2)
	waiting := c.Receipt(p.ID)
	require.True(t, waiting.WantsSymbols())
	require.EqualValues(t, 2, waiting.SymbolsHeld)
	c.Inject(p, driver.Bundle(p, c.Lane(0), 7, 1))
	c.Steps(2)
	require.Equal(t, c.Height, c.Receipt(p.ID).InclusionHeight)
	require.EqualValues(t, 1, c.Balance(sink))
}

func TestTheDecodingBudgetCarriesWorkOverInOrder(t *testing.T) {
	c := driver.New(t, driver.Equal(4), func(g *driver.Genesis) { g.Params.MaxBlockDecodeBytes = 25_000 })
	var txIDs []string
	for range 5 {
		p := c.Seal(c.Users[0], make([]byte, 10_000), 2)
		c.Inject(p, driver.Bundle(p, c.Lane(0), 0, 2))
		txIDs = append(txIDs, p.ID.String())
	}
	slices.Sort(txIDs)
	c.Step()
	for inOneBlock := range slices.Chunk(txIDs, 2) {
		require.Equal(t, inOneBlock, driver.Decided(c.Step().Events))
	}
}

func TestAnAnteHandlerIsCutOffAtWhatIsAssuredAndSpare(t *testing.T) {
	c := driver.New(t, driver.Equal(4), func(g *driver.Genesis) {
		g.Params.AssuredAnteGas = 1
		g.Params.MaxBlockGas = 2 * driver.Gas
	})
	var parcels []*parcel.Parcel
	for range 40 {
		forged := c.Transfer(c.Users[0], sink, 1)
		forged[len(forged)-1] ^= 1
		p := c.Seal(c.Users[0], forged, 1)
		c.Inject(p, driver.Bundle(p, c.Lane(0), 0, 1))
		parcels = append(parcels, p)
	}
	c.Steps(2)
	codes := map[uint32]bool{}
	for _, p := range parcels {
		require.Equal(t, types.StatusRejected, c.Receipt(p.ID).Status)
		codes[c.Receipt(p.ID).Code] = true
	}
	require.Equal(t, map[uint32]bool{sdkerrors.ErrUnauthorized.ABCICode(): true, types.ErrAnteGas.ABCICode(): true}, codes)
	require.Equal(t, types.StatusExecuted, c.Run(c.Users[0], c.Transfer(c.Users[0], sink, 1)).Status, "the next block has its spare again")
}

func TestShapesAtTheCodesEdgesRun(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	for i, s := range []struct{ threshold, symbolSize, first, count int }{
		{1, 500, 0, 1}, {1, 769, 255, 1}, {1, 833, 256, 4}, {256, 33, 0, 256}, {256, 801, 0, 257},
		{256, 769, 1, 260}, {128, 831, 128, 128}, {129, 1001, 127, 129}, {11, 4097, 245, 11},
	} {
		p := c.Seal(c.Users[0], c.Transfer(c.Users[0], sink, 1), s.threshold, func(h *types.Header) { h.SymbolSize = uint32(s.symbolSize) })
		_, err := c.Submit(p.Request(0, driver.Bundle(p, c.Lane(0), uint32(s.first), s.count)))
		require.NoError(t, err)
		c.Steps(2)
		require.EqualValues(t, i+1, c.Balance(sink), "%+v", s)
	}
}
