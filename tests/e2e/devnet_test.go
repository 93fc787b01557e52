package e2e

import (
	"bufio"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/tests/testnet"
)

func TestDevnetStopsAndResumes(t *testing.T) {
	cli, port, to := testnet.CLI{Binary: binary, Home: filepath.Join(t.TempDir(), "new")}, testnet.Ports(5), stranger().String()
	for i, signal := range []os.Signal{syscall.SIGINT, syscall.SIGTERM} {
		cmd := cli.Command(t.Context(), "devnet", "--validators", "1", "--base-port", strconv.Itoa(port))
		stdout, err := cmd.StdoutPipe()
		require.NoError(t, err)
		require.NoError(t, cmd.Start())
		line, _ := bufio.NewReader(stdout).ReadString('\n')
		require.Contains(t, line, "devnet ready")

		cli.Send(t, "bank", "send", "alice", to, "1stake")
		require.Contains(t, cli.Run(t, "query", "bank", "balances", to), fmt.Sprintf(`amount: "%d"`, i+1))
		cli.Refuses(t, "needs ports", "devnet")

		require.NoError(t, cmd.Process.Signal(signal))
		require.NoError(t, cmd.Wait())
		_, err = new(net.Dialer).DialContext(t.Context(), "tcp", fmt.Sprint("127.0.0.1:", port))
		require.ErrorIs(t, err, syscall.ECONNREFUSED)
	}
	cli.Refuses(t, "has --validators 1", "devnet", "--validators", "2")
}

func TestDevnetLeavesAForeignHomeAlone(t *testing.T) {
	cli := testnet.CLI{Binary: binary, Home: filepath.Dir(testnet.File(t, "mine"))}
	cli.Refuses(t, "devnet did not make it", "devnet")
	entries, err := os.ReadDir(cli.Home)
	require.NoError(t, err)
	require.Len(t, entries, 1)
}

func TestPlanningOffline(t *testing.T) {
	cli := testnet.CLI{Binary: binary, Home: filepath.Join(t.TempDir(), "unused")}
	type numbers struct {
		LanesAddressed int   `json:"lanes_addressed"`
		LanesNeeded    int   `json:"lanes_needed"`
		Published      int   `json:"bytes_published"`
		InBlock        int   `json:"bytes_in_block"`
		Symbols        []int `json:"symbols_per_validator"`
	}
	paper := testnet.Decode[numbers](t, cli.Run(t, "sedna", "plan", "--model", "paper", "--lanes", "256", "--censors", "32",
		"--delta", "1e-9", "--size", "4096", "--variant", "mds", "--output", "json"))
	require.Equal(t, paper.LanesAddressed*(200+(4096+paper.LanesNeeded-1)/paper.LanesNeeded), paper.Published)
	cli.Refuses(t, "lower censors", "sedna", "plan", "--model", "paper", "--lanes", "8", "--censors", "8", "--size", "1")

	four := testnet.Decode[numbers](t, cli.Run(t, "sedna", "plan", "--stakes", testnet.File(t, "5\n5\n5\n5\n"), "--size", "32768", "--output", "json"))
	require.Len(t, four.Symbols, 4)
	require.LessOrEqual(t, four.InBlock, 32768*16/10)
	require.Contains(t, cli.Try("90\n5\n5\n", "sedna", "plan", "--stakes", "-", "--size", "300").Stderr, "does not hold against it")
	cli.Refuses(t, "it is possible with", "sedna", "plan", "--stakes", testnet.File(t, "5\n5\n5\n"), "--size", "300", "--guarantee", "certain", "--hostile-share", "0.4")
	require.NoDirExists(t, cli.Home)
}
