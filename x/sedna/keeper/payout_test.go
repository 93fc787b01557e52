package keeper_test

import (
	"context"
	"errors"
	"testing"

	sdk "github.com/cosmos/cosmos-sdk/types"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"
	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"
	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/internal/core/parcel"
	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

var sink = sdk.AccAddress("sink________________")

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

// dear is a transaction whose one bundle would give its lane's owner a fortune.
func dear(c *driver.Chain, payer *driver.Account) *parcel.Parcel {
	return c.Seal(payer, nil, 4, func(h *types.Header) {
		h.BytePrice = "1000000"
		h.MaxFee = "1000000000"
	})
}

func TestFeesAreNoWayAroundDisabledSends(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	c.Govern(&banktypes.MsgSetSendEnabled{Authority: driver.Authority, SendEnabled: []*banktypes.SendEnabled{{Denom: "stake"}}})
	payer, operator := c.Users[0], c.At(2).Operator.Address
	before := c.Balance(operator)
	p := dear(c, payer)
	c.Inject(p, driver.Bundle(p, c.Lane(2), 0, 1))
	c.Steps(12)
	fee := c.Receipt(p.ID).FeePaid.Amount.Int64()
	require.Positive(t, fee)
	require.Equal(t, before, c.Balance(operator))
	require.Equal(t, driver.Funds-fee, c.Balance(payer.Address), "a refund is no transfer")
	c.CheckBooks()
}

func TestFeesAreNoWayAroundAFreeze(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	payer, operator := c.Users[0], c.At(2).Operator.Address
	c.Succeed(c.Lock(payer, 1_000_000_000))
	escrowed := dear(c, payer)
	c.Inject(escrowed, driver.Bundle(escrowed, c.Lane(2), 0, 1))
	c.Steps(2)
	before := c.Balance(operator)

	c.App.BankKeeper.AppendSendRestriction(func(_ context.Context, from, to sdk.AccAddress, _ sdk.Coins) (sdk.AccAddress, error) {
		if from.Equals(payer.Address) {
			return nil, errors.New("frozen")
		}
		return to, nil
	})
	backed := dear(c, payer)
	c.Inject(escrowed, driver.Bundle(escrowed, c.Lane(2), 1, 1))
	c.Inject(backed, driver.Bundle(backed, c.Lane(2), 0, 1))
	c.Steps(2)
	require.EqualValues(t, 2, c.Receipt(escrowed.ID).SymbolsHeld)
	require.EqualValues(t, 1, c.Receipt(backed.ID).SymbolsHeld)
	require.Equal(t, before, c.Balance(operator))
	c.CheckBooks()
}
