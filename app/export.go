package app

import (
	"encoding/json"
	"errors"

	cmtproto "github.com/cometbft/cometbft/proto/tendermint/types"
	servertypes "github.com/cosmos/cosmos-sdk/server/types"
	"github.com/cosmos/cosmos-sdk/x/staking"
)

// ExportAppStateAndValidators returns a genesis that goes on from the next height.
// It refuses forZeroHeight, since signed headers and stored receipts name absolute heights.
func (app *App) ExportAppStateAndValidators(forZeroHeight bool, _, modules []string) (exported servertypes.ExportedApp, err error) {
	if forZeroHeight {
		return exported, errors.New("--for-zero-height is not supported: expiries name absolute heights, so the new chain must go on from this height")
	}
	ctx := app.NewContextLegacy(true, cmtproto.Header{Height: app.LastBlockHeight()})
	state, err := app.ModuleManager.ExportGenesisForModules(ctx, app.cdc, modules)
	if err != nil {
		return exported, err
	}
	exported.AppState, err = json.MarshalIndent(state, "", "  ")
	if err != nil {
		return exported, err
	}
	exported.Height, exported.ConsensusParams = app.LastBlockHeight()+1, app.GetConsensusParams(ctx)
	exported.Validators, err = staking.WriteValidators(ctx, app.StakingKeeper)
	return exported, err
}
