package testnet

import (
	"bytes"
	"context"
	"net"
	"os/exec"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
)

// RequireCleanExits shows that a founded node that is not running exits with 0 at a signal, and with 1
// and one line where it cannot start. It leaves the node's config fit to start.
func (n ByHand) RequireCleanExits(t *testing.T) {
	var height int64
	for _, signal := range []syscall.Signal{syscall.SIGTERM, syscall.SIGINT} {
		height = n.requireStopsAt(t, signal, height+2)
	}

	taken, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer taken.Close()
	n.Set(t, "app.toml", "sedna", "listen", strconv.Quote(taken.Addr().String()))
	n.FailsToStart(t, "the Sedna ingress cannot listen")
	n.Set(t, "app.toml", "sedna", "listen", strconv.Quote(n.Ingress))
	n.FailsToStart(t, "address already in use", "--grpc.enable", "--grpc.address", taken.Addr().String())
	n.FailsToStart(t, "address already in use", "--rpc.laddr", "tcp://"+taken.Addr().String())

	n.Set(t, "app.toml", "sedna", "max-streams", `"many"`)
	n.FailsToStart(t, "sedna.max-streams must be a whole number")
	n.Set(t, "app.toml", "sedna", "max-streams", "8")
}

// requireStopsAt runs the node up to a height and signals it. It returns the height that it has seen.
func (n ByHand) requireStopsAt(t *testing.T, signal syscall.Signal, height int64) int64 {
	ctx, cancel := context.WithTimeout(t.Context(), Patience)
	defer cancel()
	var output bytes.Buffer
	node := n.Command(ctx, "start")
	node.Stdout = &output
	node.Stderr = &output
	require.NoError(t, node.Start())
	reached := AwaitHeight(t, RPC(t, n.RPC), height)
	require.NoError(t, node.Process.Signal(signal))
	require.NoError(t, node.Wait(), "after %v:\n%s", signal, &output)
	require.NotContains(t, output.String(), "panic")
	return reached
}

// FailsToStart requires that `start` exits with 1, and prints one line with some words to stderr.
func (c CLI) FailsToStart(t *testing.T, words string, args ...string) {
	t.Helper()
	out := c.Try("", append([]string{"start"}, args...)...)
	var exit *exec.ExitError
	require.ErrorAs(t, out.Err, &exit)
	require.Equal(t, 1, exit.ExitCode(), out.Stderr)
	require.Contains(t, out.Stderr, words)
	require.NotContains(t, strings.TrimSpace(out.Stderr), "\n")
}
