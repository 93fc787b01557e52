package bench

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	rpchttp "github.com/cometbft/cometbft/rpc/client/http"
	cmttypes "github.com/cometbft/cometbft/types"
	sdkclient "github.com/cosmos/cosmos-sdk/client"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/cosmos-sedna/sedna/internal/core/remote"
	"github.com/cosmos-sedna/sedna/internal/tooling/load"
	"github.com/cosmos-sedna/sedna/tests/testnet"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

const (
	wideRuns = 3
	// coldSends is how many commands of each kind make one median.
	coldSends = 9
)

func startDevnet(b *testing.B, args ...string) testnet.CLI {
	binary, err := testnet.Build(b.TempDir(), "../../cmd/sednachaind", "sednachaind")
	require.NoError(b, err)
	cli := testnet.CLI{Binary: binary, Home: filepath.Join(b.TempDir(), "devnet")}
	cli.Devnet(b, args...)
	return cli
}

// wide is seven validators that are 100 ms apart, and so far from the sender.
type wide struct {
	b   *testing.B
	cli testnet.CLI
	rpc *rpchttp.HTTP
}

// Each time runs up to the report that the payload ran.
func BenchmarkWideNetwork(b *testing.B) {
	port := testnet.Ports(7 * 8)
	cli := startDevnet(b, "--validators", "7", "--round-trip", "100ms", "--base-port", strconv.Itoa(port))
	w := wide{b, cli, testnet.RPC(b, fmt.Sprint("127.0.0.1:", port))}
	testnet.AwaitHeight(b, w.rpc, 8)
	idleInterval := w.interval().Seconds()
	w.coldDelay()
	lightLatency := w.warmDelay()
	w.underLoad(lightLatency, idleInterval)
}

// interval is the typical one of the last few blocks.
func (w wide) interval() time.Duration {
	head, err := remote.New(sdkclient.Context{}.WithClient(w.rpc)).Head(w.b.Context())
	require.NoError(w.b, err)
	return head.Pace.Typical
}

// load runs `sedna load`. That fails if any send does, and its report still counts them.
func (w wide) load(rate float64, duration string, more ...string) load.Report {
	args := append([]string{"sedna", "load", "--rate", fmt.Sprint(rate), "--duration", duration, "--output", "json"}, more...)
	return testnet.Decode[load.Report](w.b, w.cli.Try("", args...).Stdout)
}

// wholeLoad is a load of which all must run.
func (w wide) wholeLoad(rate float64, duration string, more ...string) load.Report {
	report := w.load(rate, duration, more...)
	require.Equal(w.b, report.Sent, report.Executed, report.FirstError)
	return report
}

// delay is some latencies beside those of ordinary sends.
type delay struct{ seconds, extra series }

func (d *delay) add(coded, ordinary float64, interval time.Duration) {
	d.seconds.add(coded, ordinary)
	d.extra.add(coded-ordinary, interval.Seconds())
}

func (d *delay) report(what string, extraIntervals float64) {
	d.seconds.report(what, "s", target{})
	d.extra.report("What it takes more, against a block interval", "s", target{atMost: extraIntervals})
}

func (w wide) coldDelay() {
	var cold delay
	for range wideRuns {
		coded := atEveryPhase(w.b, w.interval(), func() (time.Duration, error) { return codedCommand(w.b.Context(), w.cli) })
		ordinary := atEveryPhase(w.b, w.interval(), func() (time.Duration, error) { return ordinaryCommand(w.b.Context(), w.cli) })
		cold.add(coded, ordinary, w.interval())
	}
	cold.report("A cold command, against an ordinary one piped to `wait-tx`", 2)
}

// warmDelay returns the latency of a queued send under a light load.
func (w wide) warmDelay() float64 {
	var queued, blind delay
	var sent, executed int
	for range wideRuns {
		ordinary := w.wholeLoad(5, "8s", "--variant", load.Ordinary).LatencySeconds.P50
		queued.add(w.wholeLoad(5, "8s").LatencySeconds.P50, ordinary, w.interval())
		report := w.load(5, "8s", "--blind")
		blind.add(report.LatencySeconds.P50, ordinary, w.interval())
		sent += report.Sent
		executed += report.Executed
	}
	var ran series
	ran.add(float64(executed), float64(sent))
	queued.report("A warm Go sender, against an ordinary one", 1.25)
	blind.report("A warm blind sender, against an ordinary one", 1.5)
	ran.report("Blind sends that run, against all", "sends", target{atLeast: 0.99})
	return median(queued.seconds.ours)
}

func (w wide) underLoad(lightLatency, idleInterval float64) {
	// The network holds a load if all of it runs, in at most twice the time that a light load takes.
	var held float64
	for rate := 30.0; ; rate += 15 {
		report := w.load(rate, "12s")
		if report.Executed < report.Sent || report.LatencySeconds.P50 > 2*lightLatency {
			break
		}
		held = rate
	}
	require.Positive(w.b, held, "this machine holds no load")
	var straddled series
	for range wideRuns {
		report := w.wholeLoad(held/2, "10s")
		straddled.add(float64(report.Straddled), float64(report.Sent))
	}
	straddled.report(fmt.Sprintf("Sends that straddle two votes at half of %.0f a second, against all", held), "sends", target{atMost: 0.01})

	// Small payloads use up the machine's cores before they fill the lanes, and large ones fill them.
	w.overload("Ordinary transfers", idleInterval, 4*held, "6s", "--variant", load.Ordinary)
	w.overload("Queued transfers", idleInterval, 2*held, "6s")
	w.overload("Queued 128 KiB payloads", idleInterval, 20, "3s", "--pad-to", "131072")
	var full series
	params := types.DefaultParams()
	full.add(float64(w.largestRecentBlock()>>10), float64(params.Lanes*params.MaxLaneBytes>>10))
	full.report("The largest of those blocks, against all lanes", "KiB", target{})
}

// overload reports what runs of more than the network holds, and the block interval meanwhile.
func (w wide) overload(what string, idleInterval, rate float64, duration string, more ...string) {
	first := w.lastBlock()
	report := w.load(rate, duration, more...)
	last := w.lastBlock()
	var executed, interval series
	executed.add(report.ExecutedPerSecond, rate)
	interval.add(last.Time.Sub(first.Time).Seconds()/float64(last.Height-first.Height), idleInterval)
	executed.report(what+" executed, against those offered", "a second", target{})
	interval.report("The mean block interval meanwhile, against an idle chain's", "s", target{})
}

func (w wide) largestRecentBlock() (bytes int) {
	res, err := w.rpc.BlockchainInfo(w.b.Context(), 0, 0)
	require.NoError(w.b, err)
	for _, block := range res.BlockMetas {
		bytes = max(bytes, block.BlockSize)
	}
	return bytes
}

func (w wide) lastBlock() *cmttypes.Header {
	res, err := w.rpc.Header(w.b.Context(), nil)
	require.NoError(w.b, err)
	return res.Header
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
