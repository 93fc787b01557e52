package main

import (
	"testing"

	"cosmossdk.io/log"
	dbm "github.com/cosmos/cosmos-db"
	"github.com/cosmos/cosmos-sdk/baseapp"
	"github.com/cosmos/cosmos-sdk/testutil/sims"
	"github.com/cosmos/cosmos-sdk/types/module"
	"github.com/cosmos/cosmos-sdk/x/auth"
	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/tests/parity"
)

func TestTheSimulatorsMessagesRunAlikeInEveryWay(t *testing.T) {
	app := newApp(log.NewNopLogger(), dbm.NewMemDB(), nil, sims.NewAppOptionsWithFlagHome(t.TempDir()), baseapp.SetChainID("simulated"))
	plainAccounts := func(state *module.SimulationState) (accounts authtypes.GenesisAccounts) {
		for _, account := range state.Accounts {
			accounts = append(accounts, authtypes.NewBaseAccountWithAddress(account.Address))
		}
		return accounts
	}
	modules := []module.AppModuleSimulation{auth.NewAppModule(app.cdc, app.accounts, plainAccounts, nil)}
	for _, name := range []string{"bank", "staking", "gov"} {
		modules = append(modules, app.modules.Modules[name].(module.AppModuleSimulation))
	}
	compared := parity.Check(t, parity.Chain{
		App: app.BaseApp, Codec: app.cdc, TxConfig: app.txConfig, Accounts: app.accounts, Bank: app.coins,
		Blocked: app.coins.GetBlockedAddresses(), Genesis: app.basics.DefaultGenesis(app.cdc), Modules: modules,
	})
	t.Log(compared)
	require.GreaterOrEqual(t, len(compared), 7)
}
