package hosts

import (
	"context"
	"errors"
	"os/signal"
	"path/filepath"
	"syscall"

	cmtconfig "github.com/cometbft/cometbft/config"
	cmtnode "github.com/cometbft/cometbft/node"
	"github.com/cometbft/cometbft/p2p"
	"github.com/cometbft/cometbft/privval"
	"github.com/cometbft/cometbft/proxy"
	"github.com/cometbft/cometbft/rpc/client/local"
	cmttypes "github.com/cometbft/cometbft/types"
	dbm "github.com/cosmos/cosmos-db"
	"github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/client/flags"
	"github.com/cosmos/cosmos-sdk/server"
	servercmtlog "github.com/cosmos/cosmos-sdk/server/log"
	servertypes "github.com/cosmos/cosmos-sdk/server/types"
	genutiltypes "github.com/cosmos/cosmos-sdk/x/genutil/types"
	"golang.org/x/sync/errgroup"
)

// ownStart runs a node with none of the SDK's start options, and so with no PostSetup.
func ownStart(create servertypes.AppCreator, home string) error {
	serverCtx := server.NewDefaultContext()
	serverCtx.Viper.Set(flags.FlagHome, home)
	for _, file := range []string{"config.toml", "app.toml"} {
		serverCtx.Viper.SetConfigFile(filepath.Join(home, "config", file))
		must(serverCtx.Viper.MergeInConfig())
	}
	config := serverCtx.Config
	must(serverCtx.Viper.Unmarshal(config))
	config.SetRoot(home)
	chain := create(serverCtx.Logger, dbm.NewMemDB(), nil, serverCtx.Viper).(*standIn)

	nodeKey, err := p2p.LoadNodeKey(config.NodeKeyFile())
	must(err)
	genesis := func() (*cmttypes.GenesisDoc, error) {
		file, err := genutiltypes.AppGenesisFromFile(config.GenesisFile())
		must(err)
		return file.ToGenesisDoc()
	}
	comet, err := cmtnode.NewNode(config, privval.LoadFilePV(config.PrivValidatorKeyFile(), config.PrivValidatorStateFile()), nodeKey,
		proxy.NewLocalClientCreator(server.NewCometABCIWrapper(chain)), genesis, cmtconfig.DefaultDBProvider,
		cmtnode.DefaultMetricsProvider(config.Instrumentation), servercmtlog.CometLoggerWrapper{Logger: serverCtx.Logger})
	must(err)
	must(comet.Start())

	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGTERM)
	defer stop()
	group, ctx := errgroup.WithContext(ctx)
	must(chain.StartSedna(ctx, serverCtx, client.Context{}.WithClient(local.New(comet)), group))
	err = errors.Join(group.Wait(), comet.Stop())
	chain.StopSedna()
	return errors.Join(err, chain.Close())
}
