package app_test

import (
	"testing"

	"cosmossdk.io/log"
	storetypes "cosmossdk.io/store/types"
	dbm "github.com/cosmos/cosmos-db"
	"github.com/cosmos/cosmos-sdk/baseapp"
	"github.com/cosmos/cosmos-sdk/runtime"
	"github.com/cosmos/cosmos-sdk/testutil/sims"
	"github.com/cosmos/cosmos-sdk/types/module"
	authkeeper "github.com/cosmos/cosmos-sdk/x/auth/keeper"
	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"
	bankkeeper "github.com/cosmos/cosmos-sdk/x/bank/keeper"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/x/sedna"
	"github.com/cosmos-sedna/sedna/x/sedna/keeper"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

func TestWrongWiringNamesItsFix(t *testing.T) {
	type wiring struct {
		base     *baseapp.BaseApp
		modules  *module.Manager
		accounts types.AccountKeeper
		bank     types.BankKeeper
		options  sims.AppOptionsMap
	}
	a, store := newApp(t), runtime.NewKVStoreService(storetypes.NewKVStoreKey("any"))
	cdc, authority := a.AppCodec(), authtypes.NewModuleAddress("gov").String()
	for fix, mistake := range map[string]func(*wiring){
		"":                             func(*wiring) {},
		"first among the end blockers": func(w *wiring) { w.modules.OrderEndBlockers = []string{"staking", "sedna"} },
		"in the genesis order":         func(w *wiring) { w.modules.OrderInitGenesis = []string{"sedna", "genutil"} },
		"call SetAnteHandler":          func(w *wiring) { w.base.SetAnteHandler(nil) },
		"before Load":                  func(w *wiring) { w.base.Seal() },
		"add sedna.ModuleConfig()":     func(w *wiring) { w.modules = module.NewManager() },
		"sedna.max-streams must be":    func(w *wiring) { w.options["sedna.max-streams"] = "many" },
		"x/bank's blocked addresses": func(w *wiring) {
			w.bank = bankkeeper.NewBaseKeeper(cdc, store, a.AccountKeeper, nil, authority, log.NewNopLogger())
		},
		"module account permissions": func(w *wiring) {
			w.accounts = authkeeper.NewAccountKeeper(cdc, store, authtypes.ProtoBaseAccount, nil, a.AccountKeeper.AddressCodec(), "cosmos", authority)
		},
	} {
		modules := &module.Manager{Modules: map[string]any{}, OrderEndBlockers: []string{"sedna", "staking"}, OrderInitGenesis: []string{"genutil", "sedna"}}
		w := wiring{baseapp.NewBaseApp("", log.NewNopLogger(), dbm.NewMemDB(), nil), modules, a.AccountKeeper, a.BankKeeper, sims.AppOptionsMap{}}
		w.base.SetAnteHandler(a.AnteHandler())
		mistake(&w)
		modules.Modules["sedna"] = sedna.NewAppModule(keeper.NewKeeper(cdc, store, w.accounts, w.bank, a.StakingKeeper, authority))
		if _, err := sedna.Install(w.base, w.modules, w.options, sedna.Host{}); fix == "" {
			require.NoError(t, err)
		} else {
			require.ErrorContains(t, err, fix)
		}
	}
}
