package bench

import (
	"fmt"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/internal/tooling/load"
	"github.com/cosmos-sedna/sedna/tests/testnet"
)

func startDevnet(b *testing.B, args ...string) testnet.CLI {
	binary, err := testnet.Build(b.TempDir(), "../../cmd/sednachaind", "sednachaind")
	require.NoError(b, err)
	cli := testnet.CLI{Binary: binary, Home: filepath.Join(b.TempDir(), "devnet")}
	cli.Devnet(b, args...)
	return cli
}

// The four validators and the sender share the machine, so its cores set the load that the network holds.
func BenchmarkLiveLatency(b *testing.B) {
	cli := startDevnet(b, "--base-port", strconv.Itoa(testnet.Ports(20)))
	run := func(variant string, rate float64) load.Report {
		return testnet.Decode[load.Report](b, cli.Run(b, "sedna", "load", "--variant", variant, "--rate", fmt.Sprint(rate), "--duration", "8s", "--output", "json"))
	}
	// Offered more than it can hold, the network shows its capacity. Some sends may then fail, and the command with them.
	const offered = 400
	overload := cli.Try("", "sedna", "load", "--rate", fmt.Sprint(offered), "--duration", "8s", "--output", "json")
	capacity := testnet.Decode[load.Report](b, overload.Stdout).ExecutedPerSecond
	require.Less(b, capacity, 0.9*offered, "this machine holds the whole load; offer more")
	var blocks, seconds series
	for range 3 {
		coded, ordinary := run("rateless", capacity/2), run(load.Ordinary, capacity/2)
		blocks.add(coded.LatencyBlocks.P50, ordinary.LatencyBlocks.P50+1)
		seconds.add(coded.LatencySeconds.P50, ordinary.LatencySeconds.P50)
	}
	blocks.report(fmt.Sprintf("Median latency at half of %.0f sends a second, against an ordinary one's plus a block", capacity), "blocks", target{most: 1})
	seconds.report("The same in seconds, with no block added", "s", target{})
}
