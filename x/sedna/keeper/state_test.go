package keeper_test

import (
	"testing"

	storetypes "cosmossdk.io/store/types"
	abci "github.com/cometbft/cometbft/abci/types"
	dbm "github.com/cosmos/cosmos-db"
	stakingtypes "github.com/cosmos/cosmos-sdk/x/staking/types"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/x/sedna/ingress"
	"github.com/cosmos-sedna/sedna/x/sedna/keeper"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// reimport starts a new chain from another's export.
func reimport(t *testing.T, c *driver.Chain) *driver.Chain {
	exported, err := c.App.ExportAppStateAndValidators(false, nil, nil)
	require.NoError(t, err)
	next := driver.NewOn(t, dbm.NewMemDB(), len(c.Validators), ingress.DefaultConfig())
	next.Init(&abci.RequestInitChain{
		ChainId:         driver.ChainID,
		Time:            c.Time,
		InitialHeight:   c.Height + 1,
		ConsensusParams: &exported.ConsensusParams,
		AppStateBytes:   exported.AppState,
	})
	next.Steps(2)
	return next
}

func TestNothingRunsOrPaysTwiceAfterAnImport(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	payer := c.Users[0]
	c.Succeed(c.Lock(payer, 1000), c.Withdraw(payer, 100))
	payload := c.Transfer(payer, sink, 1)
	p := c.Seal(payer, payload, 2, func(h *types.Header) { h.MaxFee = "1" })
	bundle := driver.Bundle(p, c.Lane(0), 0, 2)
	c.Inject(p, bundle)
	c.Steps(3)

	next := reimport(t, c)
	require.Equal(t, c.Export(), next.Export())
	next.Inject(p, bundle)
	require.Equal(t, types.ErrReplay.ABCICode(), next.Steps(2).TxResults[0].Code)
	require.Equal(t, types.ErrPayloadUsed.ABCICode(), next.Run(c.Users[1], payload).Code)
	require.EqualValues(t, 1, next.Balance(sink))
}

func TestAnImportedEscrowExpiresAndIsRefunded(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	payer := c.Users[0]
	p := c.Seal(payer, nil, 2, func(h *types.Header) { h.ExpiryHeight = c.Height + 8 })
	c.Inject(p, driver.Bundle(p, c.Lane(0), 0, 1))
	c.Steps(2)

	next := reimport(t, c)
	require.Equal(t, types.StatusPending, next.Receipt(p.ID).Status)
	next.Steps(4)
	receipt := next.Receipt(p.ID)
	require.Equal(t, types.StatusExpired, receipt.Status)
	require.Equal(t, driver.Funds-receipt.FeePaid.Amount.Int64(), next.Balance(payer.Address))
}

func TestAnAbsentParamKeepsItsValue(t *testing.T) {
	c := driver.New(t, driver.Equal(4), func(g *driver.Genesis) { g.Params.AssuredAnteGas = 0 })
	require.Equal(t, types.DefaultParams().AssuredAnteGas, c.Export().Params.AssuredAnteGas)
	c.SetParams(func(p *types.Params) { p.AssuredAnteGas = 7 })
	c.SetParams(func(p *types.Params) {
		p.AssuredAnteGas = 0
		p.Lanes = 9
	})
	require.EqualValues(t, 7, c.Export().Params.AssuredAnteGas)
	require.EqualValues(t, 9, c.Export().Params.Lanes)
}

func TestAnOperatorRemovesItsOwnIngress(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	v := c.At(0)
	listed := func() string {
		table, err := keeper.NewQueryServer(c.App.SednaKeeper).Lanes(c.State(), &types.QueryLanesRequest{})
		require.NoError(t, err)
		return table.Validators[0].Address
	}
	removal := &types.MsgRemoveIngress{Operator: v.Address()}
	c.Succeed(c.Tx(v.Operator, &types.MsgRegisterIngress{Operator: v.Address(), Address: "ingress.example:26670", TlsKey: make([]byte, 32)}))
	require.NotZero(t, c.Step(c.Tx(c.At(1).Operator, removal)).TxResults[1].Code)
	require.Equal(t, "ingress.example:26670", listed())
	c.Succeed(c.Tx(v.Operator, removal))
	require.Empty(t, listed())
	require.Contains(t, c.Step(c.Tx(v.Operator, removal)).TxResults[1].Log, "has no ingress")
}

func TestOldLaneTablesAreDeleted(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	stored := func(prefix byte) (count int) {
		entries := storetypes.KVStorePrefixIterator(c.State().KVStore(c.App.UnsafeFindStoreKey(types.ModuleName)), []byte{prefix})
		for ; entries.Valid(); entries.Next() {
			count++
		}
		require.NoError(t, entries.Close())
		return count
	}
	const heights, tables = 1, 2
	for range 6 {
		c.Succeed(c.Tx(c.Users[0], stakingtypes.NewMsgDelegate(c.Users[0].Address.String(), c.At(0).Address(), driver.Stake(50_000_000)[0])))
	}
	require.Equal(t, 2, stored(heights))
	require.Equal(t, 2, stored(tables))
	c.Steps(3)
	require.Equal(t, 2, stored(heights))
	require.Equal(t, 1, stored(tables))
}
