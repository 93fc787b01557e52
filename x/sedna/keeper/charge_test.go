package keeper_test

import (
	"context"
	"strings"
	"testing"

	sdk "github.com/cosmos/cosmos-sdk/types"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"
	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"
	vestingtypes "github.com/cosmos/cosmos-sdk/x/auth/vesting/types"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/internal/core/parcel"
	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/x/sedna/keeper"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

func feeOf(c *driver.Chain, p *parcel.Parcel, bundle types.Bundle) int64 {
	return types.Fee(c.Table().Params.MinBytePrice, types.BundleBytes(&p.Header, &bundle)).Int64()
}

type breaker struct{ tripped bool }

func (b *breaker) IsAllowed(_ context.Context, url string) (bool, error) {
	return !b.tripped || url != sdk.MsgTypeURL(&types.MsgBundles{}), nil
}

func TestATrippedCircuitTurnsLanesOff(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	circuit, payer := &breaker{}, c.Users[0]
	c.App.SetCircuitBreaker(circuit)
	published := c.Send(payer, c.Transfer(payer, sink, 1))
	c.Step()
	circuit.tripped = true
	require.Equal(t, types.ErrLanesOff.ABCICode(), c.Step().TxResults[0].Code)
	require.EqualValues(t, driver.Funds, c.Balance(payer.Address))

	p := c.Seal(payer, nil, 1)
	_, err := c.Submit(p.Request(0, driver.Bundle(p, c.Lane(0), 0, 1)))
	require.ErrorIs(t, err, types.ErrLanesOff)
	table, err := keeper.NewQueryServer(c.App.SednaKeeper).Lanes(c.State(), &types.QueryLanesRequest{})
	require.NoError(t, err)
	require.Contains(t, table.Off, "circuit breaker")
	for _, vote := range c.Step().Votes {
		require.Empty(t, vote.VoteExtension)
	}

	circuit.tripped = false
	c.Steps(3)
	require.Equal(t, types.StatusExecuted, c.Receipt(published.ID).Status)
}

func TestHugePricesPayOrAreRefused(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	c.Succeed(c.Lock(c.Users[0], 1000))
	nines := strings.Repeat("9", 40)
	for _, terms := range [][2]string{{nines, nines}, {nines, "5"}, {nines[:21] + "." + nines[:18], nines}, {"0.01", nines}, {"1000000000", "900000000000000"}} {
		p := c.Seal(c.Users[0], make([]byte, 500_000), 1, func(h *types.Header) { h.BytePrice, h.MaxFee = terms[0], terms[1] })
		bundle := driver.Bundle(p, c.Lane(0), 0, 1)
		want := types.ErrFunds.ABCICode()
		if _, err := c.Submit(p.Request(0, bundle)); err == nil {
			want = 0
		}
		c.Inject(p, bundle)
		require.Equal(t, want, c.Steps(2).TxResults[0].Code, terms)
		c.Steps(2)
		c.CheckBooks()
	}
}

func TestABundlePaysOnceHoweverLongItIsReplayed(t *testing.T) {
	for name, maxFee := range map[string]string{"from the escrow": "100", "from the deposit": "1"} {
		t.Run(name, func(t *testing.T) {
			c := driver.New(t, driver.Equal(4), func(g *driver.Genesis) {
				g.Params.MaxLifetime = 10
				g.Params.ReceiptRetention = 1
			})
			payer := c.Users[0]
			c.Succeed(c.Lock(payer, 1000))
			worth := func() int64 { return c.Balance(payer.Address) + c.Locked(payer.Address) }
			before := worth()
			p := c.Seal(payer, nil, 2, func(h *types.Header) { h.MaxFee = maxFee })
			bundle := driver.Bundle(p, c.Lane(0), 0, 2)
			for range 16 {
				c.Inject(p, bundle)
				c.Step()
			}
			require.Empty(t, c.Export().Transactions)
			require.Empty(t, c.Export().DepositPayments)

			c.SetParams(func(p *types.Params) { p.MaxLifetime = 1 << 20 })
			c.Step()
			c.Inject(p, bundle)
			require.Equal(t, types.ErrExpiry.ABCICode(), c.Steps(2).TxResults[0].Code)
			require.Equal(t, before-feeOf(c, p, bundle), worth())
		})
	}
}

func TestUnvestedCoinsPayForNothing(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	vestingtypes.RegisterInterfaces(c.App.AppCodec().InterfaceRegistry())
	payer := c.Users[0]
	base := c.App.AccountKeeper.GetAccount(c.Direct(), payer.Address).(*authtypes.BaseAccount)
	account, err := vestingtypes.NewDelayedVestingAccount(base, driver.Stake(driver.Funds-1000), c.Time.Unix()+1000)
	require.NoError(t, err)
	c.App.AccountKeeper.SetAccount(c.Direct(), account)
	c.Step()
	send := func(maxFee string) (types.Status, error) {
		p := c.Seal(payer, c.Transfer(c.Users[1], sink, 1), 2, func(h *types.Header) { h.MaxFee = maxFee })
		bundle := driver.Bundle(p, c.Lane(0), 0, 2)
		_, err := c.Submit(p.Request(0, bundle))
		c.Inject(p, bundle)
		c.Steps(3)
		return c.Receipt(p.ID).Status, err
	}
	status, err := send("1001")
	require.ErrorIs(t, err, types.ErrFunds)
	require.Zero(t, status)
	status, err = send("1000")
	require.NoError(t, err)
	require.Equal(t, types.StatusExecuted, status)
	require.Equal(t, sdkerrors.ErrInsufficientFunds.ABCICode(), c.Step(c.Lock(payer, 1000)).TxResults[1].Code)
	c.CheckBooks()
}

func TestAChangeOfDenomStrandsNoCoin(t *testing.T) {
	c := driver.New(t, driver.Equal(4), func(g *driver.Genesis) { g.Params.MaxLifetime = 10 })
	payer, atoms := c.Users[0], sdk.NewCoins(sdk.NewInt64Coin("atom", 1_000_000))
	require.NoError(t, c.App.BankKeeper.MintCoins(c.Direct(), "mint", atoms))
	require.NoError(t, c.App.BankKeeper.SendCoinsFromModuleToAccount(c.Direct(), "mint", payer.Address, atoms))
	c.Succeed(c.Lock(payer, 1000))
	params := c.Export().Params
	params.MinBytePrice.Denom = "atom"
	txs := map[int][][]byte{
		1: c.Proposal(1, &types.MsgUpdateParams{Authority: driver.Authority, Params: params}),
		6: {c.Withdraw(payer, 1000)},
	}
	for step := range 7 {
		for _, denom := range []string{"stake", "atom"} {
			p := c.Seal(payer, nil, 4, func(h *types.Header) { h.Denom = denom })
			c.Inject(p, driver.Bundle(p, c.Lane(step%4), 0, 1))
		}
		c.Succeed(txs[step]...)
	}
	c.Steps(21)
	var paid sdk.Coins
	for _, tx := range c.Export().Transactions {
		paid = paid.Add(tx.Record.Receipt.FeePaid)
	}
	require.Len(t, paid, 2)
	require.Equal(t, atoms.Add(driver.Stake(driver.Funds-2*driver.GasFee)...).Sub(paid...), c.App.BankKeeper.GetAllBalances(c.State(), payer.Address))
	require.Empty(t, c.App.BankKeeper.GetAllBalances(c.State(), authtypes.NewModuleAddress(types.ModuleName)))
}

func TestACircuitThatTripsForOneBlockLosesNoBundle(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	circuit, payer := &breaker{}, c.Users[0]
	c.App.SetCircuitBreaker(circuit)
	published := c.Send(payer, c.Transfer(payer, sink, 1))
	c.Step()
	circuit.tripped = true
	for position := range c.Validators {
		_, err := c.At(position).Pool.Info(t.Context(), &types.InfoRequest{})
		require.ErrorContains(t, err, "circuit breaker")
	}
	require.Equal(t, types.ErrLanesOff.ABCICode(), c.Step().TxResults[0].Code)
	circuit.tripped = false
	c.Steps(3)
	require.Equal(t, types.StatusExecuted, c.Receipt(published.ID).Status)
}
