package keeper_test

import (
	"fmt"
	"strings"
	"testing"

	"cosmossdk.io/math"
	abci "github.com/cometbft/cometbft/abci/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/internal/core/parcel"
	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/x/sedna/keeper"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

func shortLifetime(g *driver.Genesis) { g.Params.MaxLifetime = 10 }

// attribute is the value of a key in the one event of a type, or "" if there is none.
func attribute(events []abci.Event, eventType, key string) string {
	for _, event := range events {
		for _, a := range event.Attributes {
			if event.Type == "sedna.v1."+eventType && a.Key == key {
				return strings.Trim(a.Value, `"`)
			}
		}
	}
	return ""
}

func TestADepositPaysForWhatTheEscrowCannot(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	payer := c.Users[0]
	locking := c.Succeed(c.Lock(payer, 1000)).TxResults[1]
	require.Equal(t, "1000stake", attribute(locking.Events, "EventDeposited", "amount"))
	locked := int64(1000)
	// land returns what one bundle has taken from the deposit, and its fee.
	land := func(p *parcel.Parcel, first uint32) (drawn, fee int64) {
		bundle := driver.Bundle(p, c.Lane(0), first, 2)
		c.Inject(p, bundle)
		c.Steps(3)
		c.CheckBooks()
		drawn = locked - c.Locked(payer.Address)
		locked -= drawn
		return drawn, feeOf(c, p, bundle)
	}

	ample := c.Seal(payer, nil, 2)
	drawn, _ := land(ample, 0)
	require.Zero(t, drawn)

	settled := c.Receipt(ample.ID)
	require.True(t, settled.Settled)
	drawn, fee := land(ample, 2)
	require.Equal(t, fee, drawn, "a bundle that lands after settlement")
	require.Equal(t, settled, c.Receipt(ample.ID))

	drawn, fee = land(c.Seal(payer, nil, 2, func(h *types.Header) { h.MaxFee = "1" }), 0)
	require.Equal(t, fee-1, drawn, "a starved escrow")

	c.Move(payer.Address, c.Users[1].Address, c.Balance(payer.Address))
	drawn, fee = land(c.Seal(payer, c.Transfer(c.Users[1], sink, 1), 2), 0)
	require.Equal(t, fee, drawn, "an empty balance")
	require.EqualValues(t, 1, c.Balance(sink))
}

func TestAWithdrawalPaysUntilItArrivesByItself(t *testing.T) {
	c := driver.New(t, driver.Equal(4), shortLifetime)
	payer := c.Users[0]
	starting := c.Succeed(c.Lock(payer, 1000), c.Withdraw(payer, 1000)).TxResults[2]
	due := c.Height + 20
	require.Equal(t, fmt.Sprint(due), attribute(starting.Events, "EventWithdrawalStarted", "due_height"))
	p := c.Seal(payer, nil, 2, func(h *types.Header) { h.MaxFee = "1" })
	bundle := driver.Bundle(p, c.Lane(0), 0, 2)
	c.Inject(p, bundle)
	c.Steps(19)
	left, before := 1000-(feeOf(c, p, bundle)-1), c.Balance(payer.Address)

	answer, err := keeper.NewDepositQueryServer(c.App.SednaKeeper).Deposit(c.State(), &types.QueryDepositRequest{Payer: payer.Address.String()})
	require.NoError(t, err)
	require.Equal(t, []types.Withdrawal{{Amount: driver.Stake(left)[0], DueHeight: due}}, answer.Deposit.Withdrawals)
	require.Equal(t, fmt.Sprint(left, "stake"), attribute(c.Step().Events, "EventWithdrawn", "amount"))
	require.Equal(t, before+left, c.Balance(payer.Address))
	require.Empty(t, c.Export().Deposits)
}

func TestAShorterLifetimeHurriesNoWithdrawal(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	payer := c.Users[0]
	c.Succeed(c.Lock(payer, 1000))
	latestExpiry := c.Height + 600
	c.SetParams(func(p *types.Params) { p.MaxLifetime = 1 })
	c.Succeed(c.Withdraw(payer, 1000))
	require.Greater(t, c.Deposit(payer.Address).Withdrawals[0].DueHeight, latestExpiry)
}

func TestABadDepositMessageNamesItsCause(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	payer := c.Users[0]
	address := payer.Address.String()
	for cause, msg := range map[string]sdk.Msg{
		"positive coin":       &types.MsgDeposit{Payer: address, Amount: sdk.Coin{Denom: "stake", Amount: math.NewInt(-1)}},
		"must be a positive":  &types.MsgWithdraw{Payer: address},
		"paid for in stake":   &types.MsgDeposit{Payer: address, Amount: sdk.NewInt64Coin("atom", 1)},
		"insufficient funds":  &types.MsgDeposit{Payer: address, Amount: driver.Stake(2 * driver.Funds)[0]},
		"0stake is locked":    &types.MsgWithdraw{Payer: address, Amount: driver.Stake(1)[0]},
		"nothing is held":     &types.MsgClaim{Recipient: address},
		"does not match sign": &types.MsgWithdraw{Payer: c.Users[1].Address.String(), Amount: driver.Stake(1)[0]},
	} {
		require.Contains(t, c.Step(c.Tx(payer, msg)).TxResults[1].Log, cause)
	}
	require.Empty(t, c.Export().Deposits)
}
