// Package bench measures each performance target beside its baseline. `make bench` runs it.
package bench

import (
	"context"
	"flag"
	"fmt"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/pprof"
	"slices"
	"syscall"
	"testing"
	"time"

	"cosmossdk.io/store"
	abci "github.com/cometbft/cometbft/abci/types"
	dbm "github.com/cosmos/cosmos-db"
	"github.com/cosmos/cosmos-sdk/baseapp"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/app"
	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/internal/core/userfile"
	"github.com/cosmos-sedna/sedna/tests/driver"
)

// runs is how often each pair is measured, in turns.
const runs = 5

var (
	stakes = flag.String("stakes", "", "a file of voting powers, in place of a made-up set of 100")
	rows   []string
	sink   = driver.NewAccount("sink", 0).Address
)

func TestMain(m *testing.M) {
	if os.Getenv(coldStart) != "" {
		measureColdStart()
		return
	}
	m.Run()
	if len(rows) > 0 {
		fmt.Printf("\n| what | ours | baseline | ratio: median (range) | target | |\n|---|---|---|---|---|---|\n")
		for _, row := range rows {
			fmt.Println(row)
		}
	}
}

func powers(b testing.TB) []int64 {
	if *stakes == "" {
		return driver.Skewed(100)
	}
	data, err := userfile.Read(*stakes, nil)
	require.NoError(b, err)
	powers, err := userfile.Stakes(data)
	require.NoError(b, err)
	return powers
}

// target bounds ours ÷ baseline. The zero value is none.
type target struct{ most, least float64 }

// series is side-by-side measurements.
type series struct{ ours, baseline []float64 }

func (s *series) add(ours, baseline float64) {
	s.ours, s.baseline = append(s.ours, ours), append(s.baseline, baseline)
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

func (s *series) report(what, unit string, t target) {
	ratios := make([]float64, len(s.ours))
	for i := range ratios {
		ratios[i] = s.ours[i] / s.baseline[i]
	}
	bound, verdict := "", ""
	if t.most > 0 {
		bound, verdict = fmt.Sprint("≤ ", t.most), map[bool]string{true: "met", false: "MISSED"}[median(ratios) <= t.most]
	} else if t.least > 0 {
		bound, verdict = fmt.Sprint("≥ ", t.least), map[bool]string{true: "met", false: "MISSED"}[median(ratios) >= t.least]
	}
	rows = append(rows, fmt.Sprintf("| %s | %.4g %s | %.4g %s | %.3g (%.3g–%.3g) | %s | %s |",
		what, median(s.ours), unit, median(s.baseline), unit, median(ratios), slices.Min(ratios), slices.Max(ratios), bound, verdict))
}

// usage is what some work took: milliseconds on the clock and on all cores, and KiB allocated.
type usage struct{ wall, cpu, memory float64 }

func (u usage) minus(o usage) usage {
	return usage{u.wall - o.wall, u.cpu - o.cpu, u.memory - o.memory}
}
func (u usage) per(n int) usage {
	return usage{u.wall / float64(n), u.cpu / float64(n), u.memory / float64(n)}
}

func measure(work func()) usage {
	now := func() usage {
		var used syscall.Rusage
		_ = syscall.Getrusage(syscall.RUSAGE_SELF, &used) // it cannot fail for the process itself
		var memory runtime.MemStats
		runtime.ReadMemStats(&memory)
		return usage{float64(time.Since(began)) / 1e6, float64(used.Utime.Nano()+used.Stime.Nano()) / 1e6, float64(memory.TotalAlloc) / 1024}
	}
	before := now()
	// `go tool pprof -tagfocus measured=yes` leaves the set-up out of a profile.
	pprof.Do(context.Background(), pprof.Labels("measured", "yes"), func(context.Context) { work() })
	return now().minus(before)
}

// inTurns runs the works one after another, so many times, and returns what each took in all.
// A whole cycle of the collector would land in one work and miss the others, so none runs
// meanwhile, and each heap's worth that a work allocates is charged one.
func inTurns(turns int, works ...func()) []usage {
	cycle := measure(runtime.GC)
	var memory runtime.MemStats
	runtime.ReadMemStats(&memory)
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	totals := make([]usage, len(works))
	for range turns {
		for i, work := range works {
			u := measure(work)
			totals[i].wall += u.wall
			totals[i].cpu += u.cpu + cycle.cpu*u.memory*1024/float64(memory.HeapAlloc)
			totals[i].memory += u.memory
		}
	}
	return totals
}

func measureCPU(work func()) usage { return inTurns(1, work)[0] }

var began = time.Now()

// follower is a validator that has seen nothing of a chain but its blocks and votes, on the node's own database.
type follower struct {
	b *testing.B
	*app.App
	history []*driver.Block
}

func follow(b *testing.B, c *driver.Chain, upTo int64) *follower {
	db, err := dbm.NewDB("application", dbm.PebbleDBBackend, b.TempDir())
	require.NoError(b, err)
	f := &follower{b, driver.NewApp(b, db, baseapp.SetInterBlockCache(store.NewCommitKVStoreCacheManager()), baseapp.SetIAVLCacheSize(781250)), c.History}
	b.Cleanup(func() { require.NoError(b, f.Close()) })
	_, err = f.InitChain(c.Genesis)
	require.NoError(b, err)
	f.advance(int(upTo))
	return f
}

// advance takes so many heights through CheckTx, ProcessProposal, VerifyVoteExtension, FinalizeBlock and Commit.
func (f *follower) advance(heights int) {
	for _, block := range f.history[f.LastBlockHeight():][:heights] {
		_, ordinary := lanes.Split(block.Request.Txs)
		for _, tx := range ordinary {
			res, err := f.CheckTx(&abci.RequestCheckTx{Tx: tx})
			require.NoError(f.b, err)
			require.Zero(f.b, res.Code, res.Log)
		}
		require.True(f.b, driver.Accepts(f.b, f.App, block.Request))
		for _, vote := range block.Votes {
			if vote.ExtensionSignature != nil {
				require.True(f.b, driver.Verifies(f.b, f.App, block.Request.Height, vote.Validator.Address, vote.VoteExtension))
			}
		}
		require.Equal(f.b, block.AppHash, driver.Apply(f.b, f.App, block.Request).AppHash)
	}
}

func (f *follower) measure(heights int) usage { return measureCPU(func() { f.advance(heights) }) }
