package e2e

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/cometbft/cometbft/crypto/ed25519"
	cmtlog "github.com/cometbft/cometbft/libs/log"
	"github.com/cometbft/cometbft/privval"
	"github.com/stretchr/testify/require"
	"sigs.k8s.io/yaml"

	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/tests/testnet"
	"github.com/cosmos-sedna/sedna/x/sedna/ingress"
)

// This follows docs/operating.md. The second validator signs through CometBFT's remote signer protocol.
func TestAChainByHandGainsAValidatorWithARemoteSigner(t *testing.T) {
	const chainID = "by-hand"
	first := testnet.Init(t, binary, chainID)
	first.Set(t, "app.toml", "sedna", "listen", strconv.Quote(first.Ingress))
	first.Found(t, chainID)
	first.Start(t, nil)
	rpc := testnet.RPC(t, first.RPC)
	testnet.AwaitHeight(t, rpc, 2)
	require.Contains(t, first.Try("", "sedna", "check").Stdout, "FAIL  registered")
	first.Refuses(t, "registered no ingress", "tx", "bank", "send", "operator", stranger().String(), "1stake", "--sedna", "-y")
	first.Broadcast(t, "sedna", "register-ingress", first.Ingress, "--from", "operator")
	first.Run(t, "sedna", "check")

	second := testnet.Init(t, binary, chainID)
	first.Send(t, "bank", "send", "operator", second.Run(t, "keys", "show", "operator", "--address"), "5000000000stake")
	genesis, err := os.ReadFile(filepath.Join(first.Home, "config", "genesis.json"))
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(filepath.Join(second.Home, "config", "genesis.json"), genesis, 0o600))
	validator := testnet.File(t, fmt.Sprintf(`{"pubkey": %s, "amount": "1500000000stake", "moniker": "second", "commission-rate": "0.1",
		"commission-max-rate": "0.1", "commission-max-change-rate": "0.1", "min-self-delegation": "1"}`, second.Run(t, "comet", "show-validator")))
	second.Set(t, "config.toml", "p2p", "persistent_peers", strconv.Quote(first.Run(t, "comet", "show-node-id")+"@"+first.P2P))
	second.Set(t, "app.toml", "sedna", "listen", strconv.Quote(second.Ingress))
	startSigner := moveKeyToRemoteSigner(t, second, chainID)
	signer, node := startSigner(), second.Start(t, nil)
	secondRPC := testnet.RPC(t, second.RPC)
	testnet.AwaitHeight(t, secondRPC, testnet.AwaitHeight(t, rpc, 1)+3)
	second.Broadcast(t, "staking", "create-validator", validator, "--from", "operator", "--gas", "400000")
	second.Broadcast(t, "sedna", "register-ingress", second.Ingress, "--from", "operator")
	testnet.Eventually(t, "its lanes", func() error { return second.Try("", "sedna", "check").Err })
	require.Contains(t, second.Run(t, "sedna", "check"), fmt.Sprint(ingress.RemoteSignerBytes-8, " bytes a height"))

	// Every block needs the remote signer's vote, and plans favour its greater power.
	from := testnet.AwaitHeight(t, rpc, 1)
	first.Run(t, "sedna", "load", "--from", "operator", "--rate", "25", "--duration", "4s", "--pad-to", "2000")
	require.Greater(t, bytesCarried(t, first, second, from), 2*ingress.RemoteSignerBytes)

	t.Log("it rotates its key and address")
	node.Stop()
	require.NoError(t, signer.Stop()) // CometBFT's signer may never dial again after a clean close
	startSigner()
	require.NoError(t, os.Remove(filepath.Join(second.Home, ingress.DefaultConfig().KeyFile)))
	second.Start(t, nil)
	testnet.AwaitHeight(t, secondRPC, testnet.AwaitHeight(t, rpc, 1)+2)
	require.Contains(t, second.Try("", "sedna", "check").Stdout, "FAIL  key match")
	require.Contains(t, first.Try("", "sedna", "plan", "--size", "300").Stderr, "TLS key is not the one registered")
	second.Broadcast(t, "sedna", "register-ingress", strings.Replace(second.Ingress, "127.0.0.1", "localhost", 1), "--from", "operator")
	require.Contains(t, second.Run(t, "sedna", "check"), "localhost")
}

// moveKeyToRemoteSigner takes a node's validator key out of its home. Its result serves that key over TCP.
func moveKeyToRemoteSigner(t *testing.T, node testnet.ByHand, chainID string) func() *privval.SignerServer {
	address, keyFile := fmt.Sprint("127.0.0.1:", testnet.Ports(1)), filepath.Join(node.Home, "config", "priv_validator_key.json")
	key := privval.LoadFilePVEmptyState(keyFile, filepath.Join(t.TempDir(), "state.json"))
	require.NoError(t, os.Remove(keyFile))
	node.Set(t, "config.toml", "", "priv_validator_laddr", strconv.Quote("tcp://"+address))
	return func() *privval.SignerServer {
		var signer *privval.SignerServer
		dial := func() (net.Conn, error) {
			// A stopped signer goes on dialling, and would take the next one's place.
			if !signer.IsRunning() {
				return nil, net.ErrClosed
			}
			return privval.DialTCPFn(address, 5*time.Second, ed25519.GenPrivKey())()
		}
		endpoint := privval.NewSignerDialerEndpoint(cmtlog.NewNopLogger(), dial, privval.SignerDialerEndpointConnRetries(1000))
		signer = privval.NewSignerServer(endpoint, chainID, key)
		require.NoError(t, signer.Start())
		t.Cleanup(func() { _ = signer.Stop() }) // it may have been stopped already
		return signer
	}
}

// bytesCarried adds up the symbols in the second node's lanes, in the blocks after a height.
func bytesCarried(t *testing.T, first, second testnet.ByHand, from int64) (bytes int) {
	type owner struct {
		Address string
		Lanes   []uint32
	}
	owners := testnet.Decode[struct{ Validators []owner }](t, first.Run(t, "query", "sedna", "lanes", "--output", "json")).Validators
	own, rpc := owners[slices.IndexFunc(owners, func(o owner) bool { return o.Address == second.Ingress })].Lanes, testnet.RPC(t, first.RPC)
	for height := testnet.AwaitHeight(t, rpc, from); height > from; height-- {
		block, err := rpc.Block(t.Context(), &height)
		require.NoError(t, err)
		for _, tx := range block.Block.Txs {
			group, _ := lanes.ParseBundles(tx)
			for _, bundle := range group.Bundles {
				if slices.Contains(own, bundle.Lane) {
					bytes += len(bundle.Symbols)
				}
			}
		}
	}
	return bytes
}

// The Ignite CLI runs these steps for `chain serve`, with what config.yml says.
func TestIgnitesStepsStartTheChain(t *testing.T) {
	content, err := os.ReadFile("../../config.yml")
	require.NoError(t, err)
	var config struct {
		Version  int
		Build    struct{ Main, Binary string }
		Accounts []struct {
			Name  string
			Coins []string
		}
		Validators []struct{ Name, Bonded string }
		Genesis    struct {
			ChainID string `json:"chain_id"`
		}
	}
	require.NoError(t, yaml.UnmarshalStrict(content, &config))
	require.FileExists(t, filepath.Join("../..", config.Build.Main, "main.go"))
	require.Equal(t, filepath.Base(binary), config.Build.Binary)

	n, validator := testnet.Init(t, binary, config.Genesis.ChainID), config.Validators[0]
	n.Set(t, "app.toml", "sedna", "listen", strconv.Quote(n.Ingress))
	for _, account := range config.Accounts {
		n.Run(t, "keys", "add", account.Name, "--output", "json", "--keyring-backend", "test")
		n.Run(t, "genesis", "add-genesis-account", n.Run(t, "keys", "show", account.Name, "-a"), strings.Join(account.Coins, ","))
	}
	n.Run(t, "genesis", "gentx", validator.Name, validator.Bonded, "--chain-id", config.Genesis.ChainID, "--keyring-backend", "test", "--ip", "127.0.0.1")
	n.Run(t, "genesis", "collect-gentxs")
	n.Run(t, "genesis", "validate")
	n.Start(t, nil, "--pruning", "nothing")
	testnet.AwaitHeight(t, testnet.RPC(t, n.RPC), 2)
	n.Broadcast(t, "sedna", "register-ingress", n.Ingress, "--from", validator.Name)
	n.Send(t, "bank", "send", config.Accounts[1].Name, stranger().String(), "1stake")
}

func TestSendersAreToldWhenLanesAreOff(t *testing.T) {
	n := founded(t)
	n.SetGenesis(t, "consensus.params.abci.vote_extensions_enable_height", `"0"`)
	node := n.Start(t, nil)
	testnet.AwaitHeight(t, testnet.RPC(t, n.RPC), 4)
	n.Refuses(t, "vote extensions are not enabled", "tx", "bank", "send", "operator", stranger().String(), "1stake", "--sedna", "-y")
	require.Contains(t, node.Tail(1000), "lanes are off")
}
