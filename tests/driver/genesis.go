// Package driver plays CometBFT to the real app, in one process: it makes the ABCI calls of any
// number of validators, each with its own keys and pool, for as many blocks as a test likes.
package driver

import (
	"encoding/json"
	"fmt"
	"slices"
	"testing"
	"time"

	"cosmossdk.io/log"
	"cosmossdk.io/math"
	abci "github.com/cometbft/cometbft/abci/types"
	cmted25519 "github.com/cometbft/cometbft/crypto/ed25519"
	cmtproto "github.com/cometbft/cometbft/proto/tendermint/types"
	cmttypes "github.com/cometbft/cometbft/types"
	dbm "github.com/cosmos/cosmos-db"
	"github.com/cosmos/cosmos-sdk/baseapp"
	"github.com/cosmos/cosmos-sdk/crypto/keys/ed25519"
	simtestutil "github.com/cosmos/cosmos-sdk/testutil/sims"
	sdk "github.com/cosmos/cosmos-sdk/types"
	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"
	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"
	genutiltypes "github.com/cosmos/cosmos-sdk/x/genutil/types"
	govv1 "github.com/cosmos/cosmos-sdk/x/gov/types/v1"
	minttypes "github.com/cosmos/cosmos-sdk/x/mint/types"
	slashingtypes "github.com/cosmos/cosmos-sdk/x/slashing/types"
	stakingtypes "github.com/cosmos/cosmos-sdk/x/staking/types"
	"github.com/cosmos/gogoproto/proto"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/app"
	"github.com/cosmos-sedna/sedna/internal/core/sigs"
	sednaabci "github.com/cosmos-sedna/sedna/x/sedna/abci"
	"github.com/cosmos-sedna/sedna/x/sedna/ingress"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

const (
	// ChainID is every driven chain's.
	ChainID = "driven"
	// Funds is what each user starts with.
	Funds = 1_000_000_000_000_000
	users = 8
)

var genesisTime = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)

// Genesis is what a test may change before the chain starts.
type Genesis struct {
	Params    types.Params
	Consensus cmtproto.ConsensusParams
	Ingress   ingress.Config
	Options   []func(*baseapp.BaseApp)
}

// Equal is the powers of so many equal validators.
func Equal(validators int) []int64 { return slices.Repeat([]int64{1000}, validators) }

// Skewed is powers that fall off with rank, as on public chains.
func Skewed(validators int) []int64 {
	powers := make([]int64, validators)
	for i := range powers {
		powers[i] = 100_000_000 / int64((i+8)*(i+8))
	}
	return powers
}

// NewApp opens the real app on a database. A panic in one of its consensus handlers fails the test.
func NewApp(t testing.TB, db dbm.DB, options ...func(*baseapp.BaseApp)) *app.App {
	// A pruner's goroutine would keep each test's whole chain in memory until the process ends.
	options = append(options, baseapp.SetChainID(ChainID), baseapp.SetIAVLSyncPruning(true))
	return app.New(panicLog{log.NewNopLogger(), t}, db, nil, true, simtestutil.NewAppOptionsWithFlagHome(t.TempDir()), options...)
}

// New starts a chain and commits its first two blocks. Nothing is minted or slashed on it, and one vote passes a proposal.
func New(t testing.TB, powers []int64, changes ...func(*Genesis)) *Chain {
	t.Helper()
	g := Genesis{Params: types.DefaultParams(), Consensus: cmttypes.DefaultConsensusParams().ToProto(), Ingress: ingress.DefaultConfig()}
	g.Consensus.Abci.VoteExtensionsEnableHeight = 1
	for _, change := range changes {
		change(&g)
	}
	c := NewOn(t, dbm.NewMemDB(), len(powers), g.Ingress, g.Options...)
	c.Init(&abci.RequestInitChain{ChainId: ChainID, Time: c.Time, InitialHeight: 1, ConsensusParams: &g.Consensus, AppStateBytes: c.appState(powers, g.Params)})
	c.Steps(2)
	return c
}

// NewOn returns a chain with its keys, on a database that Init has yet to fill or Resume to read.
func NewOn(t testing.TB, db dbm.DB, validators int, config ingress.Config, options ...func(*baseapp.BaseApp)) *Chain {
	c := &Chain{T: t, DB: db, App: NewApp(t, db, options...), Time: genesisTime, byAddress: map[string]*Validator{}, injected: map[*Validator][]types.Group{}}
	for i := range users {
		c.Users = append(c.Users, NewAccount(fmt.Sprint("user", i), uint64(i)))
	}
	// The pools share one memory of signatures, apart from the app's.
	verifier := sigs.NewVerifier()
	for i := range validators {
		v := &Validator{Key: cmted25519.GenPrivKeyFromSecret(fmt.Append(nil, "validator", i)), Operator: NewAccount(fmt.Sprint("operator", i), uint64(users+i))}
		v.Pool = ingress.NewPool(config, c.App.SednaKeeper, verifier, c.committed, false)
		v.Pool.SetValidator(v.Key.PubKey().Address())
		phases := sednaabci.NewHandler(c.App.SednaKeeper, v.Pool, verifier)
		v.extend = phases.ExtendVote(nil)
		v.process = phases.ProcessProposal(baseapp.NoOpProcessProposal())
		c.Validators, c.byAddress[string(v.Key.PubKey().Address())] = append(c.Validators, v), v
	}
	return c
}

func (c *Chain) appState(powers []int64, params types.Params) []byte {
	cdc, state := c.App.AppCodec(), c.App.DefaultGenesis()
	var accounts authtypes.GenesisAccounts
	bank, gentxs := banktypes.DefaultGenesisState(), &genutiltypes.GenesisState{}
	fund := func(a *Account) {
		accounts = append(accounts, authtypes.NewBaseAccount(a.Address, nil, a.Number, 0))
		bank.Balances = append(bank.Balances, banktypes.Balance{Address: a.Address.String(), Coins: Stake(Funds)})
	}
	for _, user := range c.Users {
		fund(user)
	}
	for i, v := range c.Validators {
		fund(v.Operator)
		zero := math.LegacyZeroDec()
		msg, err := stakingtypes.NewMsgCreateValidator(v.Address(), &ed25519.PubKey{Key: v.Key.PubKey().Bytes()}, Stake(powers[i] * 1_000_000)[0],
			stakingtypes.Description{Moniker: "v"}, stakingtypes.NewCommissionRates(zero, zero, zero), math.OneInt())
		require.NoError(c.T, err)
		builder := c.Builder(msg)
		builder.SetUnordered(false)
		builder.SetTimeoutTimestamp(time.Time{})
		c.Sign(&Account{Key: v.Operator.Key, Address: v.Operator.Address}, builder)
		gentx, err := c.App.TxConfig().TxJSONEncoder()(builder.GetTx())
		require.NoError(c.T, err)
		gentxs.GenTxs = append(gentxs.GenTxs, gentx)
	}
	mint, gov := minttypes.DefaultGenesisState(), govv1.DefaultGenesisState()
	mint.Minter.Inflation, mint.Params.InflationMin, mint.Params.InflationMax = math.LegacyZeroDec(), math.LegacyZeroDec(), math.LegacyZeroDec()
	*gov.Params.VotingPeriod, *gov.Params.ExpeditedVotingPeriod, gov.Params.Quorum = time.Second, time.Millisecond, "0.000000001"
	staking, slashing := stakingtypes.DefaultGenesisState(), slashingtypes.DefaultGenesisState()
	staking.Params.MaxValidators, staking.Params.UnbondingTime = 1000, 10*time.Second
	slashing.Params.SignedBlocksWindow, slashing.Params.DowntimeJailDuration, slashing.Params.SlashFractionDowntime = 10, time.Second, math.LegacyZeroDec()
	for name, module := range map[string]proto.Message{
		"auth": authtypes.NewGenesisState(authtypes.DefaultParams(), accounts), "bank": bank, "genutil": gentxs, "mint": mint, "gov": gov,
		"staking": staking, "slashing": slashing, types.ModuleName: &types.GenesisState{Params: params},
	} {
		state[name] = cdc.MustMarshalJSON(module)
	}
	encoded, err := json.Marshal(state)
	require.NoError(c.T, err)
	return encoded
}

// Stake is so many coins of the bond denom.
func Stake(amount int64) sdk.Coins { return sdk.Coins{sdk.NewInt64Coin(sdk.DefaultBondDenom, amount)} }
