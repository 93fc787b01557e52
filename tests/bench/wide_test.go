package bench

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"

	sdkclient "github.com/cosmos/cosmos-sdk/client"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/cosmos-sedna/sedna/internal/core/remote"
	"github.com/cosmos-sedna/sedna/internal/tooling/load"
	"github.com/cosmos-sedna/sedna/tests/testnet"
)

const (
	wideRuns = 3
	// coldSends is how many commands of each kind make one median.
	coldSends = 15
)

// Seven validators are 100 ms apart, and so far from the sender. Each time runs up to the report that the payload ran.
func BenchmarkWideNetwork(b *testing.B) {
	port := testnet.Ports(7 * 8)
	cli := startDevnet(b, "--validators", "7", "--round-trip", "100ms", "--base-port", strconv.Itoa(port))
	rpc := testnet.RPC(b, fmt.Sprint("127.0.0.1:", port))
	testnet.AwaitHeight(b, rpc, 8)
	node := remote.New(sdkclient.Context{}.WithClient(rpc))
	interval := func() time.Duration {
		head, err := node.Head(b.Context())
		require.NoError(b, err)
		return head.Pace.Typical
	}
	run := func(variant string, rate float64, duration string) load.Report {
		return testnet.Decode[load.Report](b, cli.Run(b, "sedna", "load", "--variant", variant, "--rate", fmt.Sprint(rate), "--duration", duration, "--output", "json"))
	}

	var cold, coldExtra, warm, warmExtra series
	for range wideRuns {
		coded := atEveryPhase(b, interval(), func() (time.Duration, error) { return codedCommand(b.Context(), cli) })
		ordinary := atEveryPhase(b, interval(), func() (time.Duration, error) { return ordinaryCommand(b.Context(), cli) })
		cold.add(coded, ordinary)
		coldExtra.add(coded-ordinary, interval().Seconds())

		coded, ordinary = run("rateless", 5, "8s").LatencySeconds.P50, run(load.Ordinary, 5, "8s").LatencySeconds.P50
		warm.add(coded, ordinary)
		warmExtra.add(coded-ordinary, interval().Seconds())
	}
	cold.report("Wide network: a cold command, against an ordinary one piped to `wait-tx`", "s", target{})
	coldExtra.report("What it takes more, against a block interval", "s", target{most: 2})
	warm.report("Wide network: a warm Go sender, against an ordinary one", "s", target{})
	warmExtra.report("What it takes more, against a block interval", "s", target{most: 1.25})

	var blind, blindExtra, ran series
	for range wideRuns {
		// A miss makes the command fail, and its report still counts it.
		out := cli.Try("", "sedna", "load", "--blind", "--rate", "5", "--duration", "20s", "--output", "json")
		report := testnet.Decode[load.Report](b, out.Stdout)
		ordinary := run(load.Ordinary, 5, "20s").LatencySeconds.P50
		blind.add(report.LatencySeconds.P50, ordinary)
		blindExtra.add(report.LatencySeconds.P50-ordinary, interval().Seconds())
		ran.add(float64(report.Executed), float64(report.Sent))
	}
	blind.report("Wide network: a warm blind sender, against an ordinary one", "s", target{})
	blindExtra.report("What it takes more, against a block interval", "s", target{most: 1.5})
	ran.report("Blind sends that run, against all", "sends", target{least: 0.99})

	// The network holds a load if all of it runs, in at most twice the time that a light load takes.
	var capacity float64
	for rate := 30.0; ; rate += 15 {
		out := cli.Try("", "sedna", "load", "--rate", fmt.Sprint(rate), "--duration", "12s", "--output", "json")
		if out.Err != nil || testnet.Decode[load.Report](b, out.Stdout).LatencySeconds.P50 > 2*median(warm.ours) {
			break
		}
		capacity = rate
	}
	require.Positive(b, capacity, "this machine holds no load")
	var straddled series
	for range wideRuns {
		report := run("rateless", capacity/2, "15s")
		straddled.add(float64(report.Straddled), float64(report.Sent))
	}
	straddled.report(fmt.Sprintf("Wide network: sends that straddle two votes at half of %.0f a second, against all", capacity), "sends", target{most: 0.01})
}

// atEveryPhase is the median seconds of some sends, whose starts are spread evenly over the block interval.
func atEveryPhase(b *testing.B, interval time.Duration, send func() (time.Duration, error)) float64 {
	seconds := make([]float64, coldSends)
	var group errgroup.Group
	for i := range seconds {
		group.Go(func() error {
			time.Sleep(time.Duration(i) * interval * (coldSends - 4) / coldSends)
			took, err := send()
			seconds[i] = took.Seconds()
			return err
		})
	}
	require.NoError(b, group.Wait())
	return median(seconds)
}

func transferArgs(more ...string) []string {
	return append([]string{"tx", "bank", "send", "alice", sink.String(), "1stake", "-y"}, more...)
}

func codedCommand(ctx context.Context, cli testnet.CLI) (took time.Duration, err error) {
	cmd := cli.Command(ctx, transferArgs("--sedna")...)
	stderr, err := cmd.StderrPipe()
	if err != nil {
		return 0, err
	}
	began := time.Now()
	if err := cmd.Start(); err != nil {
		return 0, err
	}
	for lines := bufio.NewScanner(stderr); lines.Scan(); {
		if strings.HasPrefix(lines.Text(), "decided:") {
			took = time.Since(began)
		}
	}
	return took, cmd.Wait()
}

func ordinaryCommand(ctx context.Context, cli testnet.CLI) (time.Duration, error) {
	send := cli.Command(ctx, transferArgs("--unordered", "--timeout-duration", "1m", "--output", "json")...)
	wait := cli.Command(ctx, "query", "wait-tx")
	var err error
	wait.Stdin, err = send.StdoutPipe()
	if err != nil {
		return 0, err
	}
	began := time.Now()
	if err := send.Start(); err != nil {
		return 0, err
	}
	err = wait.Run()
	return time.Since(began), errors.Join(err, send.Wait())
}
