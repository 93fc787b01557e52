package ante_test

import (
	"testing"

	errorsmod "cosmossdk.io/errors"
	abci "github.com/cometbft/cometbft/abci/types"
	codectypes "github.com/cosmos/cosmos-sdk/codec/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	authtx "github.com/cosmos/cosmos-sdk/x/auth/tx"
	"github.com/cosmos/cosmos-sdk/x/authz"
	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

var sink = sdk.AccAddress("sink________________")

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

// Block sync and replay run no ProcessProposal, so the ante handler must stand by itself.
func TestAGroupThatFailsACheckPaysNothing(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	payer := c.Users[0]
	group := func(change func(*types.Header)) types.Group {
		p := c.Seal(payer, nil, 2, change)
		return p.Request(0, driver.Bundle(p, c.Lane(0), 0, 1)).Group
	}
	edited := func(edit func(*types.Group)) types.Group {
		g := group(func(*types.Header) {})
		edit(&g)
		return g
	}
	for want, g := range map[*errorsmod.Error]types.Group{
		types.ErrPrice:           group(func(h *types.Header) { h.BytePrice = "0.009" }),
		types.ErrExpiry:          group(func(h *types.Header) { h.ExpiryHeight = c.Height }),
		types.ErrFunds:           group(func(h *types.Header) { h.MaxFee = "1" }),
		types.ErrHeaderSignature: edited(func(g *types.Group) { g.Header.Signature[9] ^= 1 }),
		types.ErrBundleSignature: edited(func(g *types.Group) { g.Bundles[0].Symbols[0] ^= 1 }),
		types.ErrMalformed:       edited(func(g *types.Group) { g.Header.Threshold = 0 }),
	} {
		result := c.Decide(append([][]byte{lanes.BundlesTx(g)}, c.Propose()...)).TxResults[0]
		require.Equal(t, want.ABCICode(), result.Code, result.Log)
	}
	require.EqualValues(t, driver.Funds, c.Balance(payer.Address))
	require.Empty(t, c.Export().Transactions)
}

func TestBundlesUseNoneOfABlocksGas(t *testing.T) {
	c := driver.New(t, driver.Equal(4), func(g *driver.Genesis) { g.Consensus.Block.MaxGas = driver.Gas })
	p := c.Seal(c.Users[0], make([]byte, 200_000), 2)
	c.Inject(p, driver.Bundle(p, c.Lane(0), 0, 1))
	c.Step()
	block := c.Succeed(c.Transfer(c.Users[1], sink, 1))
	require.Zero(t, block.TxResults[0].GasUsed)
	require.EqualValues(t, 1, c.Receipt(p.ID).SymbolsHeld)
}

func TestABoundPayloadRunsOnlyUnderItsPayer(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	user := c.Users[0]
	binding, err := codectypes.NewAnyWithValue(&types.Binding{Payer: user.Address.String()})
	require.NoError(t, err)
	builder := c.Builder(banktypes.NewMsgSend(user.Address, sink, driver.Stake(1)))
	builder.(authtx.ExtensionOptionsTxBuilder).SetNonCriticalExtensionOptions(binding)
	bound, refused := c.Sign(user, builder), types.ErrBinding.ABCICode()

	checked, err := c.App.CheckTx(&abci.RequestCheckTx{Tx: bound})
	require.NoError(t, err)
	require.Equal(t, refused, checked.Code)
	require.Equal(t, refused, c.Step(bound).TxResults[1].Code)
	require.Equal(t, refused, c.Run(c.Users[1], bound).Code)
	require.Equal(t, types.StatusExecuted, c.Run(user, bound).Status)
}
