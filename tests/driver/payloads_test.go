package driver_test

import (
	"context"
	"errors"
	"slices"
	"testing"
	"time"

	abci "github.com/cometbft/cometbft/abci/types"
	codectypes "github.com/cosmos/cosmos-sdk/codec/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"
	txtypes "github.com/cosmos/cosmos-sdk/types/tx"
	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"
	"github.com/cosmos/cosmos-sdk/x/authz"
	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/internal/core/parcel"
	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

func TestLaneMessagesWorkNowhereElse(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	user := c.Users[0]
	p := c.Seal(user, c.Transfer(user, sink, 1), 2)
	group := p.Request(0, driver.Bundle(p, c.Lane(0), 0, 2)).Group
	attempts := [][]byte{}
	for id, signers := range [][]string{nil, {user.Address.String()}, {driver.Authority}} {
		for _, msg := range []sdk.Msg{&types.MsgBundles{Group: group, Signers: signers}, &types.MsgManifest{Signers: signers}} {
			exec := authz.NewMsgExec(user.Address, []sdk.Msg{msg})
			attempts = append(attempts, c.Tx(user, msg), c.Tx(user, &exec), c.Tx(user, banktypes.NewMsgSend(user.Address, sink, driver.Stake(1)), msg))
		}
		if id == 2 {
			for _, result := range c.Step(c.Proposal(1, &types.MsgBundles{Group: group, Signers: signers})...).TxResults {
				require.Zero(t, result.Code, result.Log)
			}
		}
	}
	for i, tx := range attempts {
		require.NotEqual(t, types.StatusExecuted, c.Run(c.Users[1], tx).Status, "attempt %d as a payload", i)
		require.NotZero(t, c.Step(tx).TxResults[1].Code, "attempt %d in a block", i)
	}
	require.Equal(t, types.StatusRejected, c.Run(c.Users[1], lanes.BundlesTx(group)).Status)
	checked, err := c.App.CheckTx(&abci.RequestCheckTx{Tx: lanes.BundlesTx(group)})
	require.NoError(t, err)
	require.Equal(t, types.ErrMisplaced.ABCICode(), checked.Code)
	require.Equal(t, types.StatusUnspecified, c.Receipt(p.ID).Status)
	require.Zero(t, c.Balance(sink))
}

func TestFeesReachOperatorsAndTheCollector(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	operator, collector := c.At(1).Operator.Address, authtypes.NewModuleAddress(authtypes.FeeCollectorName)
	before := c.Balance(operator)
	p := c.Seal(c.Users[0], make([]byte, 9000), 3)
	c.Inject(p, driver.Bundle(p, c.Lane(1), 0, 1), driver.Bundle(p, c.Lane(1), 1, 1))
	c.Steps(2)
	fee := c.Receipt(p.ID).FeePaid.Amount.Int64()
	require.EqualValues(t, 2*33, fee)
	require.Equal(t, fee/2, c.Balance(operator)-before)
	require.Equal(t, fee/2, c.Balance(collector))
}

func TestAPanicOrARefusedPaymentLosesNoCoin(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	payer, operator, collector := c.Users[0], c.At(0).Operator.Address, authtypes.NewModuleAddress(authtypes.FeeCollectorName)
	module, hostile := authtypes.NewModuleAddress(types.ModuleName), true
	c.App.BankKeeper.AppendSendRestriction(func(_ context.Context, from, to sdk.AccAddress, _ sdk.Coins) (sdk.AccAddress, error) {
		switch {
		case hostile && (to.Equals(sink) || to.Equals(operator)):
			panic("a host's bug")
		case hostile && from.Equals(module):
			return nil, errors.New("frozen")
		}
		return to, nil
	})
	receipt := c.Run(payer, c.Transfer(c.Users[1], sink, 1))
	require.Equal(t, types.StatusFailed, receipt.Status)
	require.Equal(t, sdkerrors.ErrPanic.ABCICode(), receipt.Code)
	require.EqualValues(t, driver.Funds-driver.GasFee, c.Balance(c.Users[1].Address))
	c.Step()
	c.CheckBooks()
	fee := receipt.FeePaid.Amount.Int64()
	require.Equal(t, driver.Stake(fee-fee/2), c.Export().Owed)
	require.Equal(t, driver.Stake(100_000-fee), c.Deposit(payer.Address).Unclaimed)
	require.Equal(t, driver.Stake(fee/2), c.Deposit(operator).Unclaimed)
	hostile = false
	c.Step()
	require.Equal(t, fee-fee/2, c.Balance(collector))
	c.Succeed(c.Tx(payer, &types.MsgClaim{Recipient: payer.Address.String()}), c.Tx(c.At(0).Operator, &types.MsgClaim{Recipient: operator.String()}))
	require.Equal(t, driver.Funds-fee-driver.GasFee, c.Balance(payer.Address))
	require.Zero(t, c.Balance(module))
}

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

func TestThousandsAtOneHeightAreWorkedOffInOrder(t *testing.T) {
	const each = 1000
	c := driver.New(t, driver.Equal(4), func(g *driver.Genesis) {
		g.Params.MaxLaneBundles, g.Params.MaxBlockGas, g.Params.MaxBlockClosings, g.Params.MaxBlockPrunings, g.Params.ReceiptRetention = 12, 3_000_000, 150, 100, 1
		g.Ingress.MaxBacklogBlocks = 3
	})
	var whole, short []string
	var probe *parcel.Parcel
	for i := range 2 * each {
		p := c.Seal(c.Users[0], c.Transfer(c.Users[0], sink, 1), 2)
		if c.Inject(p, driver.Bundle(p, c.Lane(i%4), 0, 1+i%2)); i%2 == 1 {
			whole, probe = append(whole, p.ID.String()), p
		} else {
			short = append(short, p.ID.String())
		}
	}
	c.Step()
	included := c.Height + 1
	var decided []string
	for len(decided) < 2*each {
		now := driver.Decided(c.Step().Events)
		require.LessOrEqual(t, len(now), 3_000_000/35_000+1+150)
		require.Less(t, c.Height, included+50)
		if decided = append(decided, now...); c.Height == included+5 {
			late := c.Seal(c.Users[1], nil, 2)
			_, err := c.Submit(late.Request(0, driver.Bundle(late, c.Lane(0), 0, 2)))
			require.ErrorContains(t, err, "blocks behind")
			require.Equal(t, included, c.Receipt(probe.ID).InclusionHeight)
		}
	}
	for _, kind := range [][]string{whole, short} {
		slices.Sort(kind)
		require.Equal(t, kind, slices.DeleteFunc(slices.Clone(decided), func(id string) bool { _, found := slices.BinarySearch(kind, id); return !found }))
	}
	require.EqualValues(t, each, c.Balance(sink), "expiry does not apply once symbols are in")
	c.CheckBooks()
	c.Steps(25)
	require.Empty(t, c.Export().Transactions)
}

func TestABacklogOfExpiriesRaisesThePriceAndClosesNoIngress(t *testing.T) {
	c := driver.New(t, driver.Equal(4), func(g *driver.Genesis) { g.Params.MaxBlockClosings, g.Ingress.MaxBacklogBlocks = 1, 0 })
	for range 150 {
		p := c.Seal(c.Users[0], nil, 2)
		c.Inject(p, driver.Bundle(p, c.Lane(0), 0, 1))
	}
	submit := func(price string) error {
		p := c.Seal(c.Users[1], nil, 2, func(h *types.Header) { h.BytePrice = price })
		_, err := c.Submit(p.Request(0, driver.Bundle(p, c.Lane(1), 0, 2)))
		return err
	}
	c.Steps(50)
	require.NoError(t, submit("0.01"))
	c.Steps(75)
	require.ErrorIs(t, submit("0.01"), types.ErrPrice, "a backlog that keeps growing must cost more")
	require.NoError(t, submit("1"))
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
