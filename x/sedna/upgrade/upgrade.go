// Package upgrade joins Sedna to a running chain through x/upgrade.
package upgrade

import (
	"context"
	"fmt"

	storetypes "cosmossdk.io/store/types"
	upgradekeeper "cosmossdk.io/x/upgrade/keeper"
	upgradetypes "cosmossdk.io/x/upgrade/types"
	cmtproto "github.com/cometbft/cometbft/proto/tendermint/types"
	"github.com/cosmos/cosmos-sdk/baseapp"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/cosmos/cosmos-sdk/types/module"

	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// MustRegister makes the upgrade of this name add Sedna: its store, its default params with prices
// in the bond denom, and vote extensions. Call it before the app loads. It panics if upgrade-info.json is unreadable.
//
// A host whose upgrade does more writes its own handler, adds types.StoreKey to its store upgrades,
// and calls EnableExtensions.
func MustRegister(name string, app *baseapp.BaseApp, upgrades *upgradekeeper.Keeper, modules *module.Manager, configurator module.Configurator) {
	upgrades.SetUpgradeHandler(name, func(goCtx context.Context, _ upgradetypes.Plan, versions module.VersionMap) (module.VersionMap, error) {
		ctx := sdk.UnwrapSDKContext(goCtx)
		versions, err := modules.RunMigrations(ctx, configurator, versions)
		if err != nil {
			return nil, err
		}
		return versions, EnableExtensions(ctx, app)
	})
	info, err := upgrades.ReadUpgradeInfoFromDisk()
	if err != nil {
		panic(fmt.Errorf("reading upgrade-info.json: %w", err))
	}
	if info.Name == name && !upgrades.IsSkipHeight(info.Height) {
		app.SetStoreLoader(upgradetypes.UpgradeStoreLoader(info.Height, &storetypes.StoreUpgrades{Added: []string{types.StoreKey}}))
	}
}

// EnableExtensions turns vote extensions on from the next height. If they are on, or set to come on, it does nothing.
func EnableExtensions(ctx sdk.Context, app *baseapp.BaseApp) error {
	params := app.GetConsensusParams(ctx)
	if params.GetAbci().GetVoteExtensionsEnableHeight() != 0 {
		return nil
	}
	params.Abci = &cmtproto.ABCIParams{VoteExtensionsEnableHeight: ctx.BlockHeight() + 1}
	return app.StoreConsensusParams(ctx, params)
}
