// Package testnet runs real nodes on loopback for tests, and the command line against them.
package testnet

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	rpchttp "github.com/cometbft/cometbft/rpc/client/http"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/internal/tooling/devnet"
)

// Patience bounds every wait. It is long, as tests share few cores with their nodes.
const Patience = 2 * time.Minute

// nextPort stays below the ports that the system hands out.
var nextPort = func() *atomic.Int32 {
	port := new(atomic.Int32)
	port.Store(10_000 + 100*rand.Int32N(150))
	return port
}()

// Ports returns the first of so many free ports in a row.
func Ports(count int) int {
	for {
		first, free := int(nextPort.Add(int32(count)))-count, true
		for port := first; port < first+count && free; port++ {
			listener, err := new(net.ListenConfig).Listen(context.Background(), "tcp", fmt.Sprintf("127.0.0.1:%d", port))
			free = err == nil && listener.Close() == nil
		}
		if free {
			return first
		}
	}
}

// Eventually waits for a condition, and fails with its last error.
func Eventually(t testing.TB, what string, check func() error) {
	t.Helper()
	for deadline := time.Now().Add(Patience); ; time.Sleep(50 * time.Millisecond) {
		err := check()
		if err == nil {
			return
		} else if time.Now().After(deadline) {
			t.Fatalf("waiting for %s: %v", what, err)
		}
	}
}

// Build compiles a main package into a directory, and returns the binary.
func Build(dir, pkg, name string, flags ...string) (string, error) {
	binary := filepath.Join(dir, name)
	args := append(append([]string{"build", "-ldflags=-s -w", "-o", binary}, flags...), pkg)
	if output, err := exec.CommandContext(context.Background(), "go", args...).CombinedOutput(); err != nil {
		return "", fmt.Errorf("building %s: %w\n%s", pkg, err, output)
	}
	return binary, nil
}

// CLI is a binary with a home.
type CLI struct{ Binary, Home string }

// Output is how a command ended.
type Output struct {
	Stdout, Stderr string
	Err            error
}

// Command returns a command that has not been started.
func (c CLI) Command(ctx context.Context, args ...string) *exec.Cmd {
	return exec.CommandContext(ctx, c.Binary, append(args[:len(args):len(args)], "--home", c.Home)...)
}

// Try runs a command that may fail.
func (c CLI) Try(stdin string, args ...string) Output {
	ctx, cancel := context.WithTimeout(context.Background(), Patience)
	defer cancel()
	var stdout, stderr bytes.Buffer
	cmd := c.Command(ctx, args...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = strings.NewReader(stdin), &stdout, &stderr
	err := cmd.Run()
	return Output{stdout.String(), stderr.String(), err}
}

// Run runs a command that must succeed, and returns its trimmed output.
func (c CLI) Run(t testing.TB, args ...string) string {
	t.Helper()
	out := c.Try("", args...)
	require.NoError(t, out.Err, "%v\n%s%s", args, out.Stdout, out.Stderr)
	return strings.TrimSpace(out.Stdout)
}

// Refuses runs a command that must fail with some words.
func (c CLI) Refuses(t testing.TB, words string, args ...string) {
	t.Helper()
	out := c.Try("", args...)
	require.Error(t, out.Err, "%v\n%s%s", args, out.Stdout, out.Stderr)
	require.Contains(t, out.Stderr, words)
}

// Decode parses JSON output.
func Decode[T any](t testing.TB, text string) (value T) {
	t.Helper()
	require.NoError(t, json.Unmarshal([]byte(text), &value), text)
	return value
}

// Receipt is what the command line prints of one.
type Receipt struct {
	TxID            string `json:"tx_id"`
	Status          string `json:"status"`
	InclusionHeight int64  `json:"inclusion_height"`
	ExecutionHeight int64  `json:"execution_height"`
	Code            uint32 `json:"code"`
	GasUsed         uint64 `json:"gas_used"`
	BytesPaid       int    `json:"bytes_paid"`
	FeePaid         string `json:"fee_paid"`
	PayloadHash     string `json:"payload_hash"`
	TxHash          string
	MayHaveBeenRead bool `json:"may_have_been_read"`
	Payer           string
	Lanes           []uint32
	Events          []struct{ Type string }
	Delivery        struct {
		Guarantee string
		TopUps    int `json:"top_ups"`
	}
}

// Send runs a transaction command with --sedna, which must be executed.
func (c CLI) Send(t testing.TB, args ...string) Receipt {
	t.Helper()
	receipt := Decode[Receipt](t, c.Run(t, append(append([]string{"tx"}, args...), "--sedna", "-y", "--output", "json")...))
	require.Equal(t, "executed", receipt.Status)
	return receipt
}

// Broadcast runs a transaction command the ordinary way, and waits until it has succeeded.
func (c CLI) Broadcast(t testing.TB, args ...string) {
	t.Helper()
	c.Include(t, args...)
}

// ProposeAndVote sends an unsigned proposal with its signer's vote in the same transaction, so that the vote cannot come too late.
func (c CLI) ProposeAndVote(t testing.TB, proposal string, id uint64, voter string) {
	t.Helper()
	vote := c.Run(t, "tx", "gov", "vote", fmt.Sprint(id), "yes", "--from", voter, "--generate-only")
	signed := c.Run(t, "tx", "sign-batch", File(t, proposal+"\n"+vote), "--append", "--from", voter)
	c.Broadcast(t, "broadcast", File(t, signed))
}

// Include is Broadcast, and returns the height of the transaction's block.
func (c CLI) Include(t testing.TB, args ...string) int64 {
	t.Helper()
	type response struct {
		TxHash string
		Code   uint32
		Height int64  `json:"height,string"`
		RawLog string `json:"raw_log"`
	}
	sent := Decode[response](t, c.Run(t, append(append([]string{"tx"}, args...), "-y", "--output", "json")...))
	require.Zero(t, sent.Code, sent.RawLog)
	var out Output
	Eventually(t, "the transaction", func() error {
		out = c.Try("", "query", "tx", sent.TxHash, "--output", "json")
		return out.Err
	})
	found := Decode[response](t, out.Stdout)
	require.Zero(t, found.Code, out.Stdout)
	return found.Height
}

// File writes a temporary file.
func File(t testing.TB, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

// Start runs a node until the test ends, and prints the end of its log if the test has failed.
func (c CLI) Start(t testing.TB, env []string, args ...string) *devnet.Process {
	t.Helper()
	process, err := devnet.Start(c.Binary, c.Home, env, args...)
	require.NoError(t, err)
	t.Cleanup(func() {
		if t.Failed() {
			t.Log(process.Tail(15))
		}
		Kill(process)
	})
	return process
}

// Devnet runs `devnet` in the home until the test ends, and returns once it is ready.
func (c CLI) Devnet(t testing.TB, args ...string) {
	t.Helper()
	cmd := c.Command(context.Background(), append([]string{"devnet"}, args...)...)
	stdout, err := cmd.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, cmd.Start())
	t.Cleanup(func() { require.NoError(t, errors.Join(cmd.Process.Signal(syscall.SIGTERM), cmd.Wait())) })
	line, _ := bufio.NewReader(stdout).ReadString('\n')
	require.Contains(t, line, "devnet ready")
}

// Kill is kill -9.
func Kill(process *devnet.Process) {
	_ = process.Kill() // it may have ended already
	<-process.Done
}

// RPC returns a client of the CometBFT RPC at host:port.
func RPC(t testing.TB, address string) *rpchttp.HTTP {
	t.Helper()
	client, err := rpchttp.New("tcp://"+address, "/websocket")
	require.NoError(t, err)
	return client
}

// AwaitHeight waits until a node's app has committed a height, and returns the height that it has.
func AwaitHeight(t testing.TB, node *rpchttp.HTTP, height int64) (reached int64) {
	t.Helper()
	Eventually(t, fmt.Sprint("height ", height), func() error {
		info, err := node.ABCIInfo(t.Context())
		if err != nil {
			return err
		}
		reached = info.Response.LastBlockHeight
		if reached < height {
			return fmt.Errorf("the height is %d", reached)
		}
		return nil
	})
	return reached
}
