package main

import (
	"fmt"
	"math"

	"gonum.org/v1/plot/plotter"

	"github.com/cosmos-sedna/sedna/x/sedna/plan"
)

const perByte = "bytes published per payload byte"

func size(bytes float64) string {
	switch {
	case bytes >= 1<<20:
		return fmt.Sprint(bytes/(1<<20), " MiB")
	case bytes >= 1<<10:
		return fmt.Sprint(bytes/(1<<10), " KiB")
	}
	return fmt.Sprint(bytes, " B")
}

func number(x float64) string { return fmt.Sprint(x) }

// overheads draws the model's curve and the measured marks for one family of requests.
func (c chart) overheads(i int, name string, curve, marks []float64, request func(x float64) plan.PaperRequest) {
	c.series(i, name, over(curve, func(x float64) (float64, bool) { return paper(request(x)).Overhead, true }),
		over(marks, func(x float64) (float64, bool) {
			inLanes, _, ok := overhead(request(x))
			return inLanes, ok
		}))
}

func bySize(variant plan.Variant, censors int) func(float64) plan.PaperRequest {
	return func(size float64) plan.PaperRequest {
		return plan.PaperRequest{Variant: variant, Lanes: lanes, Censors: censors, Delta: delta, Size: int64(size)}
	}
}

var sizes, markedSizes = geometric(256, 1<<20, math.Sqrt2), geometric(256, 1<<20, 4)

func overheadBySize() chart {
	c := newChart("Overhead by payload size (n = 256, 32 censors, δ = 1e-9)\nlines: the paper's model; marks: measured in lanes", "payload size", perByte)
	for i, variant := range variants {
		c.overheads(i, string(variant), sizes, markedSizes, bySize(variant, censors))
	}
	c.series(3, "rateless, measured in the block", over(markedSizes, func(x float64) (float64, bool) {
		_, inBlock, ok := overhead(bySize(plan.Rateless, censors)(x))
		return inBlock, ok
	}), nil)
	logarithmic(&c.X, size, markedSizes...)
	logarithmic(&c.Y, number, 1, 2, 3, 5, 10, 20, 50)
	c.level("lower bound", plan.LowerBound(lanes, censors), 2, 2)
	return c
}

func overheadByCensorship() chart {
	c := newChart("Rateless overhead by censorship ratio (n = 256, δ = 1e-9)\nlines: the paper's model; marks: measured in lanes", "payload size", perByte)
	for i, ratio := range []float64{0.4, 0.3, 0.2, 0.1, 0.05} {
		c.overheads(i, fmt.Sprintf("%.0f%% censors", 100*ratio), sizes, markedSizes, bySize(plan.Rateless, int(ratio*lanes)))
	}
	logarithmic(&c.X, size, markedSizes...)
	logarithmic(&c.Y, number, 1, 2, 3, 5, 10, 20, 50)
	return c
}

func overheadByDelta() chart {
	c := newChart("Overhead by failure budget (n = 256, 32 censors, 4 KiB)\nlines: the paper's model; marks: measured in lanes", "failure budget δ", perByte)
	marks := geometric(1e-15, 1e-3, 1000)
	for i, variant := range variants {
		c.overheads(i, string(variant), geometric(1e-15, 1e-2, 10), marks, func(delta float64) plan.PaperRequest {
			return plan.PaperRequest{Variant: variant, Lanes: lanes, Censors: censors, Delta: delta, Size: 4096}
		})
	}
	logarithmic(&c.X, func(x float64) string { return fmt.Sprintf("%.0e", x) }, marks...)
	c.Y.Min = 0
	return c
}

// The paper reports that Filecoin's messages are included three to four times on average, and up to nine.
func filecoin() chart {
	c := newChart("Against Filecoin's replication (n = 256, 32 censors, δ = 1e-9)\nbars: the paper's model; marks: measured in lanes", "payload size", perByte)
	xs := []float64{1 << 10, 4 << 10, 32 << 10, 256 << 10, 1 << 20}
	var names []string
	for _, x := range xs {
		names = append(names, size(x))
	}
	for i, variant := range variants {
		var marks plotter.XYs
		for at, x := range xs {
			request, middle := bySize(variant, censors)(x), float64(at)+0.25*float64(i-1)
			bar := must(plotter.NewBarChart(plotter.Values{paper(request).Overhead}, 22))
			bar.XMin, bar.Color, bar.LineStyle.Width = middle, palette[i], 0
			c.Add(bar)
			if at == 0 {
				c.Legend.Add(string(variant), bar)
			}
			if inLanes, _, ok := overhead(request); ok {
				marks = append(marks, plotter.XY{X: middle, Y: inLanes})
			}
		}
		points := must(plotter.NewScatter(marks))
		points.Radius = 3.5
		c.Add(points)
	}
	c.NominalX(names...)
	c.X.Min, c.X.Max, c.Y.Max = -0.5, 4.5, 17
	c.level("Filecoin at most (9)", 9, 6, 3)
	c.level("Filecoin on average (3 to 4)", 3.5, 2, 2)
	return c
}
