package sedna

import (
	"context"
	"fmt"
	"net"
	"os"
	"sync"
	"time"

	"cosmossdk.io/log"
	cmtcfg "github.com/cometbft/cometbft/config"
	cmtjson "github.com/cometbft/cometbft/libs/json"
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

const (
	pollInterval = 200 * time.Millisecond
	// watchInterval is how often the node looks again for what keeps senders out.
	watchInterval = 10 * time.Second
)

// Node is the part of Sedna that is not consensus state: the private pool and its ingress.
// An app embeds the one that Install returns, so that AddServerCommands can find it.
type Node struct {
	config    ingress.Config
	keeper    *keeper.Keeper
	pool      *ingress.Pool
	committed func() (sdk.Context, error)
	guard     *optimisticGuard
	// warnings are about the wiring, for the log of a start.
	warnings []string
	// services is nil until start.
	services *services
}

// services are the node's goroutines, which read the app's database.
type services struct {
	cancel  context.CancelFunc
	running sync.WaitGroup
}

// SednaPool returns the node's pool, for a host that serves the ingress by itself.
func (n *Node) SednaPool() *ingress.Pool { return n.pool }

func (n *Node) sednaNode() *Node { return n }

// StartSedna runs the ingress in a node's group of services, until ctx ends. The `start` of AddServerCommands calls it.
// A host with a `start` of its own calls it once CometBFT runs, and StopSedna before it closes the app. A second call does nothing.
func (n *Node) StartSedna(ctx context.Context, serverCtx *server.Context, clientCtx client.Context, group *errgroup.Group) error {
	if n.services != nil {
		return nil
	}
	logger := serverCtx.Logger.With(log.ModuleKey, "x/"+ModuleName)
	for _, warning := range n.warnings {
		logger.Warn(warning)
	}
	if !n.keeper.Unordered() {
		logger.Warn("unordered transactions are off, so each account can have one Sedna payload under way at a time")
	}
	if !serverCtx.Config.Consensus.CreateEmptyBlocks {
		logger.Warn("create_empty_blocks is off, and bundles never reach the mempool that would wake the chain")
	}
	ctx, cancel := context.WithCancel(ctx)
	n.services = &services{cancel: cancel}
	launch := func(service func() error) {
		n.services.running.Add(1)
		group.Go(func() error {
			defer n.services.running.Done()
			return service()
		})
	}
	launch(func() error {
		n.watch(ctx, logger)
		return nil
	})
	if !n.config.Enable || serverCtx.Viper.GetBool("grpc-only") {
		return nil
	}
	n.pool.CloseDoors(lastSignedHeight(serverCtx.Config.PrivValidatorStateFile()))
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", n.config.Listen)
	if err != nil {
		return fmt.Errorf("the Sedna ingress cannot listen; change listen or enable under [sedna] in app.toml: %w", err)
	}
	logger.Info("ingress listening", "address", listener.Addr())
	launch(func() error { return n.pool.Serve(ctx, listener) })
	launch(func() error {
		for warned := false; ; warned = true {
			address, err := ownAddress(ctx, serverCtx.Config, clientCtx)
			if err == nil {
				n.pool.SetValidator(address)
				return nil
			} else if !warned {
				logger.Warn("the ingress takes nothing until CometBFT's RPC names this node's validator key", "err", err)
			}
			if !pause(ctx, pollInterval) {
				return nil
			}
		}
	})
	return nil
}

// StopSedna returns once nothing of Sedna's reads the app's database. CometBFT must have stopped.
func (n *Node) StopSedna() {
	if n.services != nil {
		n.services.cancel()
		n.services.running.Wait()
	}
	n.guard.stop()
}

// watch logs what keeps senders out, at the start and whenever that changes.
func (n *Node) watch(ctx context.Context, logger log.Logger) {
	// Just after an upgrade the module's store exists only from the next commit on.
	started, _ := n.committed()
	var wasOff, wasUnpayable string
	for interval := pollInterval; pause(ctx, interval); {
		state, err := n.committed()
		if err != nil || state.BlockHeight() <= started.BlockHeight() {
			continue
		}
		interval = watchInterval
		table, err := n.keeper.Table(state, state.BlockHeight()+1)
		if err != nil {
			continue
		}
		off := n.keeper.Off(state, table, state.BlockHeight()+1)
		if off != "" && off != wasOff {
			logger.Warn("lanes are off", "why", off)
		}
		var unpayable string
		if err := n.keeper.CheckSupply(state); err != nil {
			unpayable = err.Error()
		}
		if unpayable != "" && unpayable != wasUnpayable {
			logger.Warn("no sender can pay", "why", unpayable)
		}
		wasOff, wasUnpayable = off, unpayable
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

// lastSignedHeight is 0 if the file does not say, as with a remote signer. It is above the
// node's own height if the data has been rolled back or restored.
func lastSignedHeight(stateFile string) int64 {
	var state privval.FilePVLastSignState
	encoded, err := os.ReadFile(stateFile)
	if err != nil || cmtjson.Unmarshal(encoded, &state) != nil {
		return 0
	}
	return state.Height
}

func pause(ctx context.Context, interval time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(interval):
		return true
	}
}
