package sedna

import (
	"context"
	"fmt"
	"net"
	"time"

	"cosmossdk.io/log"
	cmtcfg "github.com/cometbft/cometbft/config"
	"github.com/cometbft/cometbft/privval"
	rpcclient "github.com/cometbft/cometbft/rpc/client"
	"github.com/cometbft/cometbft/rpc/client/local"
	"github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/server"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"golang.org/x/sync/errgroup"

	"github.com/cosmos-sedna/sedna/x/sedna/ingress"
	"github.com/cosmos-sedna/sedna/x/sedna/keeper"
)

const pollInterval = 200 * time.Millisecond

// Node is the part of Sedna that is not consensus state: the private pool and its ingress.
// An app embeds the one that Install returns, so that AddServerCommands can find it.
type Node struct {
	config    ingress.Config
	keeper    *keeper.Keeper
	pool      *ingress.Pool
	committed func() (sdk.Context, error)
}

// SednaPool returns the node's pool, for a host that serves the ingress by itself.
func (n *Node) SednaPool() *ingress.Pool { return n.pool }

func (n *Node) sednaNode() *Node { return n }

// start runs the ingress in the node's group of services.
func (n *Node) start(ctx context.Context, serverCtx *server.Context, clientCtx client.Context, group *errgroup.Group) error {
	logger := serverCtx.Logger.With(log.ModuleKey, "x/"+ModuleName)
	if !n.keeper.Unordered() {
		logger.Warn("unordered transactions are off, so each account can have one Sedna payload under way at a time")
	}
	if !serverCtx.Config.Consensus.CreateEmptyBlocks {
		logger.Warn("create_empty_blocks is off, and bundles never reach the mempool that would wake the chain")
	}
	group.Go(func() error {
		n.logIfOff(ctx, logger)
		return nil
	})
	if !n.config.Enable || serverCtx.Viper.GetBool("grpc-only") {
		return nil
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", n.config.Listen)
	if err != nil {
		return fmt.Errorf("the Sedna ingress cannot listen; change listen or enable under [sedna] in app.toml: %w", err)
	}
	logger.Info("ingress listening", "address", listener.Addr())
	group.Go(func() error { return n.pool.Serve(ctx, listener) })
	group.Go(func() error {
		for warned := false; ; warned = true {
			address, err := ownAddress(ctx, serverCtx.Config, clientCtx)
			if err == nil {
				n.pool.SetValidator(address)
				return nil
			} else if !warned {
				logger.Warn("the ingress takes nothing until CometBFT's RPC names this node's validator key", "err", err)
			}
			if !pause(ctx) {
				return nil
			}
		}
	})
	return nil
}

func (n *Node) logIfOff(ctx context.Context, logger log.Logger) {
	// Just after an upgrade the module's store exists only from the next commit on.
	started, _ := n.committed()
	for pause(ctx) {
		state, err := n.committed()
		if err != nil || state.BlockHeight() <= started.BlockHeight() {
			continue
		}
		if table, err := n.keeper.Table(state, state.BlockHeight()+1); err == nil {
			if off := n.keeper.Off(state, table, state.BlockHeight()+1); off != "" {
				logger.Warn("lanes are off", "why", off)
			}
		}
		return
	}
}

// ownAddress is the consensus address that the node votes with, which ABCI never tells an app.
// With a remote signer the key file is a dummy, so CometBFT is asked.
func ownAddress(ctx context.Context, config *cmtcfg.Config, clientCtx client.Context) ([]byte, error) {
	var node rpcclient.StatusClient
	if inProcess, ok := clientCtx.Client.(*local.Local); ok {
		node = inProcess
	} else if config.PrivValidatorListenAddr == "" && config.RPC.ListenAddress == "" {
		return privval.LoadFilePVEmptyState(config.PrivValidatorKeyFile(), "").GetAddress(), nil
	} else if remote, err := client.NewClientFromNode(config.RPC.ListenAddress); err == nil {
		node = remote
	} else {
		return nil, err
	}
	status, err := node.Status(ctx)
	if err != nil {
		return nil, err
	}
	return status.ValidatorInfo.Address, nil
}

func pause(ctx context.Context) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(pollInterval):
		return true
	}
}
