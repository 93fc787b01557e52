package devnet

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	cmtconfig "github.com/cometbft/cometbft/config"
	serverconfig "github.com/cosmos/cosmos-sdk/server/config"

	"github.com/cosmos-sedna/sedna/x/sedna/ingress"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// AppConfig is the template and the defaults of sednachaind's app.toml.
func AppConfig() (string, *serverconfig.Config) {
	config := serverconfig.DefaultConfig()
	config.MinGasPrices = "0stake"
	// Without the SDK's `replace` line, goleveldb cannot read back an empty store.
	config.AppDBBackend = "pebbledb"
	return "# Whether to run a proposal while it is being voted on.\noptimistic-execution = false\n\n" + serverconfig.DefaultConfigTemplate, config
}

// CometConfig is node i's config.toml, without its peers. i may be past the validators, for a node that joins later.
func (n Network) CometConfig(i int) *cmtconfig.Config {
	config := cmtconfig.DefaultConfig().SetRoot(n.NodeHome(i))
	config.Moniker = fmt.Sprintf("node%d", i)
	config.RPC.ListenAddress, config.P2P.ListenAddress = "tcp://"+n.listenAddress(i, RPC), "tcp://"+n.listenAddress(i, P2P)
	config.P2P.AllowDuplicateIP, config.P2P.AddrBookStrict, config.P2P.PexReactor = true, false, false
	config.Consensus.TimeoutCommit = n.BlockTime * 9 / 10
	if n.RoundTrip > 0 {
		config.P2P.ExternalAddress = n.Address(i, P2P)
		return config
	}
	// Loopback needs none of the pacing that a real link does.
	config.P2P.SendRate, config.P2P.RecvRate, config.P2P.MaxPacketMsgPayloadSize = 100<<20, 100<<20, 16<<10
	config.P2P.FlushThrottleTimeout, config.Consensus.PeerGossipSleepDuration = n.BlockTime/200, n.BlockTime/100
	return config
}

// WriteNode writes node i's config files.
func (n Network) WriteNode(i int, peers []string) error {
	comet := n.CometConfig(i)
	comet.P2P.PersistentPeers = strings.Join(peers, ",")
	template, app := AppConfig()
	app.GRPC.Address, app.API.Address, app.API.Enable = n.Address(i, GRPC), "tcp://"+n.Address(i, API), true
	app.Telemetry.Enabled, app.Telemetry.PrometheusRetentionTime = true, 3600
	return n.writeHome(comet, template+n.ingressConfig(i).Template(), app, n.Address(i, RPC))
}

func (n Network) ingressConfig(i int) ingress.Config {
	config := ingress.DefaultConfig()
	config.Listen = n.listenAddress(i, Ingress)
	if n.RoundTrip > 0 {
		return config
	}
	// Every sender here has the same address.
	config.MaxPeerRate = 10_000
	config.MaxStreams = 64
	config.MaxPeerConnections = config.MaxConnections
	config.MaxRequests = config.MaxConnections
	config.MaxPeerRequests = config.MaxConnections
	return config
}

func (n Network) writeHome(comet *cmtconfig.Config, template string, app *serverconfig.Config, rpc string) error {
	dir := filepath.Join(comet.RootDir, "config")
	for _, path := range []string{dir, comet.DBDir()} {
		if err := os.MkdirAll(path, 0o700); err != nil {
			return err
		}
	}
	cmtconfig.WriteConfigFile(filepath.Join(dir, "config.toml"), comet)
	serverconfig.SetConfigTemplate(template)
	serverconfig.WriteConfigFile(filepath.Join(dir, "app.toml"), app)
	price := types.DefaultParams().MinGasPrice
	client := fmt.Sprintf("chain-id = %q\nnode = %q\nkeyring-backend = \"test\"\noutput = \"text\"\nbroadcast-mode = \"sync\"\n"+
		"# The default of --gas-prices.\ngas-prices = %q\n", ChainID, "tcp://"+rpc, types.FormatPrice(price.Amount)+price.Denom)
	return os.WriteFile(filepath.Join(dir, "client.toml"), []byte(client), 0o600)
}
