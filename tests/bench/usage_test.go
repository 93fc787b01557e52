package bench

import (
	"context"
	"runtime"
	"runtime/debug"
	"runtime/pprof"
	"syscall"
	"time"
)

// usage is what some work took: milliseconds on the clock and on all cores, and KiB allocated.
type usage struct{ wall, cpu, memory float64 }

func (u usage) plus(o usage) usage {
	return usage{u.wall + o.wall, u.cpu + o.cpu, u.memory + o.memory}
}

func (u usage) minus(o usage) usage {
	return usage{u.wall - o.wall, u.cpu - o.cpu, u.memory - o.memory}
}

func (u usage) per(n int) usage {
	return usage{u.wall / float64(n), u.cpu / float64(n), u.memory / float64(n)}
}

var processStart = time.Now()

func usedSoFar() usage {
	var used syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &used) // it cannot fail for the process itself
	var memory runtime.MemStats
	runtime.ReadMemStats(&memory)
	return usage{
		wall:   float64(time.Since(processStart)) / 1e6,
		cpu:    float64(used.Utime.Nano()+used.Stime.Nano()) / 1e6,
		memory: float64(memory.TotalAlloc) / 1024,
	}
}

func measure(work func()) usage {
	before := usedSoFar()
	work()
	return usedSoFar().minus(before)
}

// labelled names some work in a profile, so that `go tool pprof -tagfocus work=NAME` shows it alone.
func labelled(name string, work func()) {
	pprof.Do(context.Background(), pprof.Labels("work", name), func(context.Context) { work() })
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
			used := measure(work)
			used.cpu += cycle.cpu * used.memory * 1024 / float64(memory.HeapAlloc)
			totals[i] = totals[i].plus(used)
		}
	}
	return totals
}

func measureCPU(work func()) usage { return inTurns(1, work)[0] }
