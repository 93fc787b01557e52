package e2e

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/cosmos-sedna/sedna/internal/tooling/devnet"
	"github.com/cosmos-sedna/sedna/tests/testnet"
	"github.com/cosmos-sedna/sedna/x/sedna/ingress"
)

func TestASenderOutlastsItsNodesFaults(t *testing.T) {
	n := start(t, 4)
	testnet.AwaitHeight(t, n.rpc, 6)
	first, second := n.layout.Address(0, devnet.RPC), n.layout.Address(1, devnet.RPC)
	t.Run("a balancer with a node two blocks behind", func(t *testing.T) {
		twentySendsFinish(t, n, testnet.Balancer(t, testnet.Proxy(first), testnet.Lagging(t, second, 2)))
	})
	t.Run("a balancer with no websockets", func(t *testing.T) {
		twentySendsFinish(t, n, testnet.Balancer(t, testnet.NoWebsockets(testnet.Proxy(first)), testnet.NoWebsockets(testnet.Proxy(second))))
	})
	t.Run("a balancer that keeps picking a node that lags", func(t *testing.T) {
		bothWaysFinish(t, n, testnet.Streaks(t, testnet.Proxy(first), testnet.Lagging(t, second, 2), 7))
	})
	t.Run("a balancer that keeps picking a dead node", func(t *testing.T) {
		bothWaysFinish(t, n, testnet.Streaks(t, testnet.Proxy(first), testnet.Dead(), 5))
	})
	t.Run("a wait that meets a dead node first", func(t *testing.T) {
		sent := n.Send(t, "bank", "send", "alice", stranger().String(), "1stake")
		good := testnet.NoWebsockets(testnet.Proxy(first))
		node := testnet.Balancer(t, slices.Concat(slices.Repeat([]http.Handler{testnet.Dead()}, 9), slices.Repeat([]http.Handler{good}, 100))...)
		require.Contains(t, n.Run(t, "query", "wait-tx", sent.TxHash, "--node", node), "txhash: "+sent.TxHash)
	})
	t.Run("a halted chain", func(t *testing.T) { aWaitIsNamed(t, n, "the chain may have halted", 2, 3) })
	t.Run("a stopped node", func(t *testing.T) { aWaitIsNamed(t, n, "does not answer", 0) })
	t.Run("a node that was stopped before", func(t *testing.T) {
		resume := n.pause(t, 0)
		cmd, lines := n.startSend(t)
		require.Contains(t, awaitLine(t, lines, "waiting:"), "does not answer; nothing has been sent")
		resume()
		_, _ = io.Copy(io.Discard, lines)
		require.NoError(t, cmd.Wait())
	})
}

func twentySendsFinish(t *testing.T, n *network, node string) {
	const sends = 20
	to := stranger()
	var group errgroup.Group
	group.SetLimit(7)
	for range sends {
		group.Go(func() error {
			out := n.Try("", "tx", "bank", "send", "alice", to.String(), "1stake", "--sedna", "-y", "--patience", "20s", "--node", node, "--output", "json")
			if out.Err != nil {
				return fmt.Errorf("%w: %s", out.Err, out.Stderr)
			}
			return lookUp(t, n, node, testnet.Decode[testnet.Receipt](t, out.Stdout))
		})
	}
	require.NoError(t, group.Wait())
	testnet.AwaitHeight(t, n.rpc, n.height(t)+1) // the other node may have been first
	require.EqualValues(t, sends, n.balance(t, to))
}

func bothWaysFinish(t *testing.T, n *network, node string) {
	transfer := []string{"bank", "send", "alice", stranger().String(), "1stake", "--patience", "20s", "--node", node}
	queued := n.Send(t, transfer...)
	require.NoError(t, lookUp(t, n, node, queued))
	blind, _ := n.Place(t, transfer...)
	require.NoError(t, lookUp(t, n, node, blind))
}

// lookUp expects the whole result from a send, and from a command that asks for it straight after.
func lookUp(t *testing.T, n *network, node string, sent testnet.Receipt) error {
	assert.NotEmpty(t, sent.Events)
	out := n.Try("", "query", "sedna", "receipt", sent.TxID, "--node", node, "--output", "json")
	if out.Err != nil {
		return fmt.Errorf("%w: %s", out.Err, out.Stderr)
	}
	found := testnet.Decode[testnet.Receipt](t, out.Stdout)
	assert.Equal(t, "executed", found.Status)
	assert.Equal(t, sent.Events, found.Events)
	return nil
}

// startSend starts a transfer, and returns its progress.
func (n *network) startSend(t *testing.T) (*exec.Cmd, *bufio.Reader) {
	ctx, cancel := context.WithTimeout(t.Context(), testnet.Patience)
	t.Cleanup(cancel)
	cmd := n.Command(ctx, "tx", "bank", "send", "bob", stranger().String(), "1stake", "--sedna", "-y", "--patience", "20s")
	stderr, err := cmd.StderrPipe()
	require.NoError(t, err)
	require.NoError(t, cmd.Start())
	return cmd, bufio.NewReader(stderr)
}

func awaitLine(t *testing.T, lines *bufio.Reader, prefix string) string {
	for {
		line, err := lines.ReadString('\n')
		require.NoError(t, err, "no line starts with %q", prefix)
		if strings.HasPrefix(line, prefix) {
			return line
		}
	}
}

// aWaitIsNamed freezes some nodes under a send, which must say so and then finish.
func aWaitIsNamed(t *testing.T, n *network, words string, nodes ...int) {
	cmd, lines := n.startSend(t)
	awaitLine(t, lines, "delivered:")
	var resumes []func()
	for _, i := range nodes {
		resumes = append(resumes, n.pause(t, i))
	}
	frozen := time.Now()
	line := awaitLine(t, lines, "waiting:")
	t.Logf("after %.1f block intervals: %s", time.Since(frozen).Seconds()/n.layout.BlockTime.Seconds(), line)
	for _, resume := range resumes {
		resume()
	}
	require.Contains(t, line, words)
	rest, _ := io.ReadAll(lines)
	require.NoError(t, cmd.Wait(), string(rest))
	n.agree(t, 0, 1, 2, 3)
}

func TestAWideDevnetCarriesASend(t *testing.T) {
	cli := testnet.CLI{Binary: binary, Home: filepath.Join(t.TempDir(), "wide")}
	port := testnet.Ports(16)
	cli.Devnet(t, "--validators", "2", "--base-port", strconv.Itoa(port), "--round-trip", "100ms", "--block-time", "400ms")
	cli.Send(t, "bank", "send", "alice", stranger().String(), "1stake", "--patience", "20s")
	config, err := os.ReadFile(filepath.Join(cli.Home, "node0", "config", "app.toml"))
	require.NoError(t, err)
	require.Contains(t, string(config), fmt.Sprintf("max-peer-rate = %d\n", ingress.DefaultConfig().MaxPeerRate))
	cli.Refuses(t, "has --round-trip 100ms", "devnet", "--round-trip", "1ms")
}
