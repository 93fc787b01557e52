package devnet

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"os/signal"
	"path/filepath"
	"sync"
	"syscall"
	"time"

	"github.com/cosmos/cosmos-sdk/client"
	"github.com/cosmos/cosmos-sdk/client/flags"
	"github.com/cosmos/cosmos-sdk/types/module"
	"github.com/spf13/cobra"

	"github.com/cosmos-sedna/sedna/internal/core/transport"
	"github.com/cosmos-sedna/sedna/x/sedna/ingress"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

const (
	maxValidators = 64
	// maxRoundTrip leaves room in CometBFT's stock timeouts for dialling and proposals.
	maxRoundTrip = 500 * time.Millisecond
	readyTimeout = 5 * time.Minute
)

// Command is `devnet`.
func Command(clientCtx client.Context, basics module.BasicManager) *cobra.Command {
	var n Network
	cmd := &cobra.Command{
		Use:   "devnet",
		Short: "Run a network of validators on loopback",
		Long: `Run a network of validators on loopback, each a child process, until SIGINT or SIGTERM.

The home then serves as a client's, with a test keyring that holds alice, bob and validator0 onward.
Validator i has its home in node<i> there, and five ports from base-port + 5i: RPC, P2P, gRPC,
ingress and REST. Run again, it resumes the same chain.

With --round-trip it is a wide network: that delay lies between the validators and in front of each RPC
and ingress, and CometBFT's pacing and the ingresses' limits are the stock ones. It then takes three more
ports for each validator, and a block takes longer than --block-time by the time that votes travel.`,
		Example: "sednachaind devnet --validators 4 --home ./devnet --base-port 26657",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			ctx, stop := signal.NotifyContext(cmd.Context(), os.Interrupt, syscall.SIGTERM)
			defer stop()
			n.Home, _ = cmd.Flags().GetString(flags.FlagHome)
			if err := n.resolve(cmd); err != nil {
				return err
			}
			if err := n.checkPorts(ctx); err != nil {
				return err
			}
			if !n.Complete {
				if err := n.Create(ctx, clientCtx, basics); err != nil {
					return err
				}
			}
			return n.run(ctx, cmd)
		},
	}
	cmd.Flags().IntVar(&n.Validators, "validators", 4, "Number of validators")
	cmd.Flags().IntVar(&n.BasePort, "base-port", 26657, "First port, which is the first validator's RPC")
	cmd.Flags().DurationVar(&n.BlockTime, "block-time", time.Second, "About how long a block takes, on a new network")
	cmd.Flags().DurationVar(&n.RoundTrip, "round-trip", 0, "Delay of a round trip on a new network, such as 100ms")
	return cmd
}

// resolve takes over the network that is in the home, if there is one.
func (n *Network) resolve(cmd *cobra.Command) error {
	existing, err := open(n.Home)
	switch {
	case err != nil:
		return err
	case existing != nil && existing.Complete:
		if cmd.Flags().Changed("validators") && n.Validators != existing.Validators || cmd.Flags().Changed("base-port") && n.BasePort != existing.BasePort {
			return fmt.Errorf("the chain in %s has --validators %d and --base-port %d; resume it with those, or give --home a new directory",
				n.Home, existing.Validators, existing.BasePort)
		}
		if cmd.Flags().Changed("round-trip") && n.RoundTrip != existing.RoundTrip {
			return fmt.Errorf("the chain in %s has --round-trip %s; resume it with that, or give --home a new directory", n.Home, existing.RoundTrip)
		}
		*n = *existing
	case n.Validators < 1 || n.Validators > maxValidators:
		return fmt.Errorf("--validators must be between 1 and %d, not %d", maxValidators, n.Validators)
	case n.BasePort < 1 || n.BasePort > 1<<16-n.Ports():
		return fmt.Errorf("--base-port must be between 1 and %d, not %d", 1<<16-n.Ports(), n.BasePort)
	case n.RoundTrip < 0 || n.RoundTrip > maxRoundTrip:
		return fmt.Errorf("--round-trip must be between 0 and %s, not %s", maxRoundTrip, n.RoundTrip)
	case n.BlockTime < 100*time.Millisecond:
		return errors.New("--block-time must be at least 100ms")
	}
	return nil
}

func (n Network) checkPorts(ctx context.Context) error {
	for port := range n.Ports() {
		listener, err := new(net.ListenConfig).Listen(ctx, "tcp", n.Address(0, Service(port)))
		if err != nil {
			return fmt.Errorf("the devnet needs ports %d to %d; stop what uses them, or change --base-port: %w",
				n.BasePort, n.BasePort+n.Ports()-1, err)
		}
		_ = listener.Close()
	}
	return nil
}

// run outlives single validators, so that a user can stop one to see what happens.
func (n Network) run(ctx context.Context, cmd *cobra.Command) error {
	binary, err := os.Executable()
	if err != nil {
		return err
	}
	var running sync.WaitGroup
	defer running.Wait()
	ctx, stopAll := context.WithCancel(ctx)
	defer stopAll()
	if err := n.OpenLinks(ctx); err != nil {
		return err
	}
	ended := make(chan *Process, n.Validators)
	for i := range n.Validators {
		process, err := Start(binary, n.NodeHome(i), nil)
		if err != nil {
			return err
		}
		running.Go(func() {
			select {
			case <-ctx.Done():
				process.Stop()
			case <-process.Done:
				ended <- process
			}
		})
	}
	ready := make(chan error, 1)
	running.Go(func() { ready <- n.AwaitIngresses(ctx) })
	for left := n.Validators; ; {
		select {
		case <-ctx.Done():
			return nil
		case err := <-ready:
			ready = nil
			if err != nil && ctx.Err() == nil {
				return err
			} else if err == nil {
				cmd.Printf("devnet ready: %d validators, RPC on %s, client home %s\n", n.Validators, n.Address(0, RPC), n.Home)
			}
		case process := <-ended:
			// Ctrl-C reaches the children too, and may do so first.
			time.Sleep(100 * time.Millisecond)
			if ctx.Err() != nil {
				return nil
			}
			left--
			if left == 0 || ready != nil {
				return fmt.Errorf("a validator has stopped; %s", process.Tail(10))
			}
			cmd.PrintErrf("a validator has stopped and %d go on; %s\n", left, process.Tail(1))
		}
	}
}

// AwaitIngresses returns once every validator's ingress has seen the chain advance.
func (n Network) AwaitIngresses(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, readyTimeout)
	defer cancel()
	first := make([]int64, n.Validators)
	for {
		ready, why := 0, errors.New("it makes no blocks")
		for i := range first {
			info, err := n.info(ctx, i)
			switch {
			case err != nil:
				why = err
			case first[i] == 0:
				first[i] = info.NextHeight
			case info.NextHeight > first[i]:
				ready++
			}
		}
		if ready == n.Validators {
			return nil
		}
		select {
		case <-ctx.Done():
			return fmt.Errorf("the devnet did not come up; see node.log under %s: %w", n.Home, why)
		case <-time.After(100 * time.Millisecond):
		}
	}
}

func (n Network) info(ctx context.Context, i int) (*types.InfoResponse, error) {
	key, err := transport.ReadKey(filepath.Join(n.NodeHome(i), ingress.DefaultConfig().KeyFile))
	if err != nil {
		return nil, err
	}
	conn, err := transport.Dial(n.listenAddress(i, Ingress), transport.PublicKey(key))
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	return types.NewIngressClient(conn).Info(ctx, &types.InfoRequest{})
}
