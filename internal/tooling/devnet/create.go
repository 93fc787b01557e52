package devnet

import (
	"context"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"time"

	"cosmossdk.io/math"
	cmtconfig "github.com/cometbft/cometbft/config"
	cmttypes "github.com/cometbft/cometbft/types"
	"github.com/cosmos/cosmos-sdk/client"
	clienttx "github.com/cosmos/cosmos-sdk/client/tx"
	"github.com/cosmos/cosmos-sdk/crypto/hd"
	"github.com/cosmos/cosmos-sdk/crypto/keyring"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/cosmos/cosmos-sdk/types/module"
	authtypes "github.com/cosmos/cosmos-sdk/x/auth/types"
	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"
	"github.com/cosmos/cosmos-sdk/x/genutil"
	genutiltypes "github.com/cosmos/cosmos-sdk/x/genutil/types"
	govv1 "github.com/cosmos/cosmos-sdk/x/gov/types/v1"
	stakingtypes "github.com/cosmos/cosmos-sdk/x/staking/types"

	"github.com/cosmos-sedna/sedna/internal/core/transport"
	"github.com/cosmos-sedna/sedna/x/sedna/ingress"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

const (
	funds, stake = 1_000_000_000_000, 1_000_000_000
	votingPeriod = time.Minute
)

// creation gathers a new network's genesis.
type creation struct {
	Network
	client   client.Context
	accounts authtypes.GenesisAccounts
	bank     *banktypes.GenesisState
	sedna    *types.GenesisState
	gentxs   []json.RawMessage
	peers    []string
}

// Create writes the network's keys, configs and genesis. The client context needs the app's codecs.
func (n Network) Create(ctx context.Context, clientCtx client.Context, basics module.BasicManager) error {
	if err := n.mark(); err != nil {
		return err
	}
	// These are only left from a creation that was cut short.
	if err := os.RemoveAll(filepath.Join(n.Home, "keyring-test")); err != nil {
		return err
	}
	ring, err := keyring.New(sdk.KeyringServiceName(), keyring.BackendTest, n.Home, nil, clientCtx.Codec)
	if err != nil {
		return err
	}
	c := &creation{Network: n, client: clientCtx.WithKeyring(ring), bank: banktypes.DefaultGenesisState(), sedna: types.DefaultGenesis()}
	for _, name := range []string{"alice", "bob"} {
		if _, err := c.fund(name); err != nil {
			return err
		}
	}
	for i := range n.Validators {
		if err := c.addValidator(ctx, i); err != nil {
			return err
		}
	}
	genesis, err := c.genesis(basics)
	if err != nil {
		return err
	}
	for i := range n.Validators {
		if err := n.WriteNode(i, slices.Delete(slices.Clone(c.peers), i, i+1)); err != nil {
			return err
		}
		if err := genutil.ExportGenesisFile(genesis, n.CometConfig(i).GenesisFile()); err != nil {
			return err
		}
	}
	// Commands would otherwise race to write the client home's missing files.
	template, app := AppConfig()
	if err := n.writeHome(cmtconfig.DefaultConfig().SetRoot(n.Home), template, app, n.Address(0, RPC)); err != nil {
		return err
	}
	n.Complete = true
	return n.mark()
}

func (c *creation) fund(name string) (sdk.AccAddress, error) {
	record, _, err := c.client.Keyring.NewMnemonic(name, keyring.English, sdk.FullFundraiserPath, "", hd.Secp256k1)
	if err != nil {
		return nil, err
	}
	address, err := record.GetAddress()
	c.accounts = append(c.accounts, authtypes.NewBaseAccount(address, nil, uint64(len(c.accounts)), 0))
	c.bank.Balances = append(c.bank.Balances, banktypes.Balance{Address: address.String(), Coins: sdk.Coins{sdk.NewInt64Coin(sdk.DefaultBondDenom, funds)}})
	return address, err
}

func (c *creation) addValidator(ctx context.Context, i int) error {
	if err := c.WriteNode(i, nil); err != nil {
		return err
	}
	config := c.CometConfig(i)
	nodeID, consensusKey, err := genutil.InitializeNodeValidatorFiles(config)
	if err != nil {
		return err
	}
	tlsKey, err := transport.EnsureKey(filepath.Join(config.RootDir, ingress.DefaultConfig().KeyFile))
	if err != nil {
		return err
	}
	address, err := c.fund(Operator(i))
	if err != nil {
		return err
	}
	operator, tenth := sdk.ValAddress(address).String(), math.LegacyNewDecWithPrec(1, 1)
	c.peers = append(c.peers, nodeID+"@"+c.Address(i, P2P))
	c.sedna.Ingresses = append(c.sedna.Ingresses, types.Registration{Operator: operator, Address: c.Address(i, Ingress), TlsKey: transport.PublicKey(tlsKey)})
	msg, err := stakingtypes.NewMsgCreateValidator(operator, consensusKey, sdk.NewInt64Coin(sdk.DefaultBondDenom, stake),
		stakingtypes.Description{Moniker: config.Moniker}, stakingtypes.NewCommissionRates(tenth, tenth, tenth), math.OneInt())
	if err != nil {
		return err
	}
	factory := clienttx.Factory{}.WithTxConfig(c.client.TxConfig).WithKeybase(c.client.Keyring).WithChainID(ChainID).WithGas(1_000_000)
	builder, err := factory.BuildUnsignedTx(msg)
	if err != nil {
		return err
	}
	if err := clienttx.Sign(ctx, factory, Operator(i), builder, true); err != nil {
		return err
	}
	gentx, err := c.client.TxConfig.TxJSONEncoder()(builder.GetTx())
	c.gentxs = append(c.gentxs, gentx)
	return err
}

func (c *creation) genesis(basics module.BasicManager) (*genutiltypes.AppGenesis, error) {
	cdc, gov := c.client.Codec, govv1.DefaultGenesisState()
	*gov.Params.VotingPeriod, *gov.Params.ExpeditedVotingPeriod = votingPeriod, votingPeriod/2
	state := basics.DefaultGenesis(cdc)
	state["auth"] = cdc.MustMarshalJSON(authtypes.NewGenesisState(authtypes.DefaultParams(), c.accounts))
	state["bank"], state["gov"] = cdc.MustMarshalJSON(c.bank), cdc.MustMarshalJSON(gov)
	state["genutil"] = cdc.MustMarshalJSON(genutiltypes.NewGenesisState(c.gentxs))
	state[types.ModuleName] = cdc.MustMarshalJSON(c.sedna)
	encoded, err := json.Marshal(state)
	genesis := genutiltypes.NewAppGenesisWithVersion(ChainID, encoded)
	genesis.Consensus.Params = cmttypes.DefaultConsensusParams()
	genesis.Consensus.Params.ABCI.VoteExtensionsEnableHeight = 1
	return genesis, err
}
