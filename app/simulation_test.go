package app_test

import (
	"fmt"
	"io"
	"testing"

	"cosmossdk.io/log"
	abci "github.com/cometbft/cometbft/abci/types"
	dbm "github.com/cosmos/cosmos-db"
	"github.com/cosmos/cosmos-sdk/baseapp"
	"github.com/cosmos/cosmos-sdk/testutil/sims"
	"github.com/cosmos/cosmos-sdk/types/kv"
	"github.com/cosmos/cosmos-sdk/types/module"
	simtypes "github.com/cosmos/cosmos-sdk/types/simulation"
	"github.com/cosmos/cosmos-sdk/x/simulation"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/app"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

const chainID = "simulated"

func newApp(t *testing.T) *app.App {
	return app.New(log.NewNopLogger(), dbm.NewMemDB(), nil, true, sims.NewAppOptionsWithFlagHome(t.TempDir()), baseapp.SetChainID(chainID))
}

func simulate(t *testing.T, seed int64) *app.App {
	a := newApp(t)
	config := simtypes.Config{ChainID: chainID, Seed: seed, InitialBlockHeight: 1, GenesisTime: 1_800_000_000, NumBlocks: 25, BlockSize: 20, Commit: true}
	cdc, manager := a.AppCodec(), a.SimulationManager()
	state := module.SimulationState{AppParams: simtypes.AppParams{}, Cdc: cdc, TxConfig: a.TxConfig(), BondDenom: "stake"}
	state.ProposalMsgs = manager.GetProposalMsgs(state)
	_, _, err := simulation.SimulateFromSeed(t, io.Discard, a.BaseApp, sims.AppStateFn(cdc, manager, a.DefaultGenesis()), simtypes.RandomAccounts,
		manager.WeightedOperations(state), a.BankKeeper.GetBlockedAddresses(), config, cdc)
	require.NoError(t, err)
	require.EqualValues(t, config.NumBlocks, a.LastBlockHeight())
	return a
}

func TestSimulationsAreDeterministicAndSurviveExport(t *testing.T) {
	for _, seed := range []int64{1, 2} {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			first := simulate(t, seed)
			require.Equal(t, first.LastCommitID(), simulate(t, seed).LastCommitID())

			exported, err := first.ExportAppStateAndValidators(false, nil, nil)
			require.NoError(t, err)
			second := newApp(t)
			_, err = second.InitChain(&abci.RequestInitChain{ChainId: chainID, InitialHeight: exported.Height, ConsensusParams: &exported.ConsensusParams, AppStateBytes: exported.AppState})
			require.NoError(t, err)
			// Each store leaves out what its module derives or does not export. Sedna's derives its lane tables.
			for name, derived := range map[string][][]byte{
				types.StoreKey: {{1}, {2}}, "acc": nil, "bank": nil, "distribution": nil, "gov": nil, "mint": nil, "slashing": {{2}}, "authz": {{2}},
				"staking": {{0x37}, {0x38}, {0x39}, {0x41}, {0x42}, {0x43}, {0x50}, {0x61}},
			} {
				before := first.NewContext(true).KVStore(first.UnsafeFindStoreKey(name))
				a, b := sims.DiffKVStores(before, second.NewContext(false).KVStore(second.UnsafeFindStoreKey(name)), derived)
				require.Zero(t, len(a)+len(b), "%s differs: %v, %v", name, a, b)
			}
			params := kv.Pair{Key: []byte{0}, Value: first.NewContext(true).KVStore(first.UnsafeFindStoreKey(types.StoreKey)).Get([]byte{0})}
			require.Contains(t, first.SimulationManager().StoreDecoders[types.StoreKey](params, params), "max_lane_bytes")
		})
	}
}
