package app_test

import (
	"slices"
	"testing"

	"github.com/cosmos/cosmos-sdk/types/module"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/tests/parity"
	"github.com/cosmos-sedna/sedna/x/sedna"
)

func TestTheSimulatorsMessagesRunAlikeInEveryWay(t *testing.T) {
	a := newApp(t)
	// Sedna keeps its default params.
	modules := slices.DeleteFunc(slices.Clone(a.SimulationManager().Modules), func(m module.AppModuleSimulation) bool {
		_, own := m.(sedna.AppModule)
		return own
	})
	compared := parity.Check(t, parity.Chain{
		App: a.BaseApp, Codec: a.AppCodec(), TxConfig: a.TxConfig(), Accounts: a.AccountKeeper, Bank: a.BankKeeper,
		Blocked: a.BankKeeper.GetBlockedAddresses(), Genesis: a.DefaultGenesis(), Modules: modules,
	})
	t.Log(compared)
	require.GreaterOrEqual(t, len(compared), 12)
}
