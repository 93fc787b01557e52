// Package app is sednachain: a plain SDK chain that embeds x/sedna by the same path as any other.
package app

import (
	"context"
	"io"

	"cosmossdk.io/depinject"
	"cosmossdk.io/log"
	upgradekeeper "cosmossdk.io/x/upgrade/keeper"
	upgradetypes "cosmossdk.io/x/upgrade/types"
	abci "github.com/cometbft/cometbft/abci/types"
	dbm "github.com/cosmos/cosmos-db"
	"github.com/cosmos/cosmos-sdk/baseapp"
	"github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/codec"
	"github.com/cosmos/cosmos-sdk/runtime"
	servertypes "github.com/cosmos/cosmos-sdk/server/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/cosmos/cosmos-sdk/types/module"
	"github.com/cosmos/cosmos-sdk/x/auth"
	authkeeper "github.com/cosmos/cosmos-sdk/x/auth/keeper"
	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"
	bankkeeper "github.com/cosmos/cosmos-sdk/x/bank/keeper"
	stakingkeeper "github.com/cosmos/cosmos-sdk/x/staking/keeper"
	"github.com/spf13/cast"

	"github.com/cosmos-sedna/sedna/x/sedna"
	sednakeeper "github.com/cosmos-sedna/sedna/x/sedna/keeper"
)

const (
	// Name names the chain. Its binary is Name + "d".
	Name = "sednachain"
	// AccountAddressPrefix is the SDK's default.
	AccountAddressPrefix = "cosmos"
	// UpgradeV2 names the upgrade that takes a chain from x/sedna's consensus version 1 to 2.
	UpgradeV2 = "v2"
)

// App is the chain's ABCI application.
type App struct {
	*runtime.App
	*sedna.Node

	AccountKeeper authkeeper.AccountKeeper
	BankKeeper    bankkeeper.Keeper
	StakingKeeper *stakingkeeper.Keeper
	SednaKeeper   *sednakeeper.Keeper

	cdc        codec.Codec
	txConfig   client.TxConfig
	simulation *module.SimulationManager
}

// New builds the app. As the SDK's server expects, it panics if that fails.
func New(logger log.Logger, db dbm.DB, trace io.Writer, loadLatest bool, options servertypes.AppOptions, baseOptions ...func(*baseapp.BaseApp)) *App {
	app := &App{}
	var builder *runtime.AppBuilder
	var upgrades *upgradekeeper.Keeper
	if err := depinject.Inject(depinject.Configs(Config(), depinject.Supply(options, logger)),
		&builder, &app.cdc, &app.txConfig, &app.AccountKeeper, &app.BankKeeper, &app.StakingKeeper, &app.SednaKeeper, &upgrades); err != nil {
		panic(err)
	}
	if cast.ToBool(options.Get("optimistic-execution")) {
		baseOptions = append(baseOptions, baseapp.SetOptimisticExecution())
	}
	app.App = builder.Build(db, trace, baseOptions...)
	app.SetInitChainer(func(ctx sdk.Context, req *abci.RequestInitChain) (*abci.ResponseInitChain, error) {
		if err := upgrades.SetModuleVersionMap(ctx, app.ModuleManager.GetVersionMap()); err != nil {
			return nil, err
		}
		return app.InitChainer(ctx, req)
	})
	upgrades.SetUpgradeHandler(UpgradeV2, func(ctx context.Context, _ upgradetypes.Plan, versions module.VersionMap) (module.VersionMap, error) {
		return app.ModuleManager.RunMigrations(ctx, app.Configurator(), versions)
	})
	// x/auth's own random accounts include vesting ones, which this chain does not have.
	app.simulation = module.NewSimulationManagerFromAppModules(app.ModuleManager.Modules, map[string]module.AppModuleSimulation{
		"auth": auth.NewAppModule(app.cdc, app.AccountKeeper, plainAccounts, nil),
	})
	app.simulation.RegisterStoreDecoders()

	app.Node = sedna.MustInstall(app.BaseApp, app.ModuleManager, options, sedna.Host{})
	if err := app.Load(loadLatest); err != nil {
		panic(err)
	}
	return app
}

func plainAccounts(state *module.SimulationState) (accounts authtypes.GenesisAccounts) {
	for _, account := range state.Accounts {
		accounts = append(accounts, authtypes.NewBaseAccountWithAddress(account.Address))
	}
	return accounts
}

// AppCodec returns the app's codec.
func (app *App) AppCodec() codec.Codec { return app.cdc }

// TxConfig returns the app's transaction config.
func (app *App) TxConfig() client.TxConfig { return app.txConfig }

// SimulationManager returns the modules' simulation hooks.
func (app *App) SimulationManager() *module.SimulationManager { return app.simulation }
