package driver

import (
	cmtproto "github.com/cometbft/cometbft/proto/tendermint/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// Lock is a signed MsgDeposit.
func (c *Chain) Lock(payer *Account, amount int64) []byte {
	return c.Tx(payer, &types.MsgDeposit{Payer: payer.Address.String(), Amount: Stake(amount)[0]})
}

// Withdraw is a signed MsgWithdraw.
func (c *Chain) Withdraw(payer *Account, amount int64) []byte {
	return c.Tx(payer, &types.MsgWithdraw{Payer: payer.Address.String(), Amount: Stake(amount)[0]})
}

// Deposit is an account's, as committed.
func (c *Chain) Deposit(payer sdk.AccAddress) types.Deposit {
	deposit, err := c.App.SednaKeeper.Deposit(c.State(), payer)
	require.NoError(c.T, err)
	return deposit
}

// Locked is the bond denom in an account's deposit, without what is being withdrawn.
func (c *Chain) Locked(payer sdk.AccAddress) int64 {
	return c.Deposit(payer).Locked.AmountOf(sdk.DefaultBondDenom).Int64()
}

// Direct is a context whose writes come first in the next block, with no transaction and no fee.
func (c *Chain) Direct() sdk.Context {
	return c.App.NewUncachedContext(false, cmtproto.Header{Height: c.Height, Time: c.Time})
}

// Move has the next block begin with a transfer that needs no key.
func (c *Chain) Move(from, to sdk.AccAddress, amount int64) {
	require.NoError(c.T, c.App.BankKeeper.SendCoins(c.Direct(), from, to, Stake(amount)))
}
