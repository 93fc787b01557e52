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

// collector is what a cycle of Go's collector costs for each KiB of the heap, in milliseconds of CPU.
type collector float64

// holdCollector stops the collector until resume is called. A whole cycle would land in one
// piece of work and miss the others, so each heap's worth that a piece allocates is charged one.
func holdCollector() (held collector, resume func()) {
	cycle := measure(runtime.GC)
	var memory runtime.MemStats
	runtime.ReadMemStats(&memory)
	percent := debug.SetGCPercent(-1)
	return collector(cycle.cpu * 1024 / float64(memory.HeapAlloc)), func() { debug.SetGCPercent(percent) }
}

func (c collector) measure(work func()) usage {
	used := measure(work)
	used.cpu += float64(c) * used.memory
	return used
}

// inTurns runs the works one after another, so many times, and returns what each took in all.
func inTurns(turns int, works ...func()) []usage {
	held, resume := holdCollector()
	defer resume()
	totals := make([]usage, len(works))
	for range turns {
		for i, work := range works {
			totals[i] = totals[i].plus(held.measure(work))
		}
	}
	return totals
}

func measureCPU(work func()) usage { return inTurns(1, work)[0] }
