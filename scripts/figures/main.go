// Command figures draws the paper's eight evaluation figures. Lines come from the planner on the
// paper's model, and marks from the real encoder, signer and block format.
// Given a file of stakes, it also draws what the sender pays on them.
package main

import (
	"flag"
	"image/color"
	"log"
	"os"
	"path/filepath"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"

	"github.com/cosmos-sedna/sedna/x/sedna/plan"
)

// The paper's defaults.
const lanes, censors, delta = 256, 32, 1e-9

var (
	variants = []plan.Variant{plan.Naive, plan.MDS, plan.Rateless}
	// palette can be told apart with any kind of colour vision.
	palette = []color.Color{
		color.RGBA{R: 213, G: 94, B: 0, A: 255}, color.RGBA{R: 0, G: 158, B: 115, A: 255}, color.RGBA{R: 0, G: 114, B: 178, A: 255},
		color.RGBA{R: 204, G: 121, B: 167, A: 255}, color.RGBA{R: 230, G: 159, B: 0, A: 255}, color.Black,
	}
	glyphs = []draw.GlyphDrawer{draw.SquareGlyph{}, draw.TriangleGlyph{}, draw.RingGlyph{}, draw.CrossGlyph{}, draw.PlusGlyph{}}
)

func main() {
	out := flag.String("out", "docs/figures", "directory for the pictures")
	stakes := flag.String("stakes", "", "a file of voting powers, for the picture of what the sender pays")
	flag.Parse()
	check(os.MkdirAll(*out, 0o755))
	plot.DefaultFont = font.Font{Typeface: "Liberation", Variant: "Sans"}
	figures := map[string]func() chart{
		"overhead-by-size": overheadBySize, "overhead-by-censorship": overheadByCensorship, "overhead-by-delta": overheadByDelta,
		"success-by-fanout": successByFanout, "symbols-per-lane": symbolsPerLane, "early-decoding": earlyDecoding,
		"latency": latency, "filecoin": filecoin,
	}
	if *stakes != "" {
		figures["sender-cost"] = func() chart { return senderCost(*stakes) }
	}
	for name, figure := range figures {
		const margin = 12
		canvas := vgimg.New(8*vg.Inch, 5*vg.Inch)
		figure().Draw(draw.Crop(draw.New(canvas), margin, -margin, margin, -margin))
		file := must(os.Create(filepath.Join(*out, name+".png")))
		must(vgimg.PngCanvas{Canvas: canvas}.WriteTo(file))
		check(file.Close())
	}
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

type chart struct{ *plot.Plot }

func newChart(title, x, y string) chart {
	p := plot.New()
	p.Title.Text, p.X.Label.Text, p.Y.Label.Text = title, x, y
	p.Title.Padding, p.Legend.Top, p.Legend.XOffs, p.Legend.Padding = 8, true, -8, 2
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{Y: 228}, color.Gray{Y: 228}
	p.Add(grid)
	return chart{p}
}

// logarithmic gives an axis a log scale, with a labelled tick at each value.
func logarithmic(axis *plot.Axis, label func(float64) string, values ...float64) {
	ticks := make(plot.ConstantTicks, len(values))
	for i, value := range values {
		ticks[i] = plot.Tick{Value: value, Label: label(value)}
	}
	axis.Scale, axis.Tick.Marker = plot.LogScale{}, ticks
	axis.Min, axis.Max = min(axis.Min, values[0]*0.9), max(axis.Max, values[len(values)-1]*1.1)
}

// series draws a line, and marks if there are any, in the i-th colour.
func (c chart) series(i int, name string, curve, marks plotter.XYs) {
	line := must(plotter.NewLine(curve))
	line.Color, line.Width = palette[i], 1.8
	c.Add(line)
	if len(marks) == 0 {
		c.Legend.Add(name, line)
		return
	}
	points := must(plotter.NewScatter(marks))
	points.GlyphStyle = draw.GlyphStyle{Color: palette[i], Radius: 4, Shape: glyphs[i]}
	c.Add(points)
	c.Legend.Add(name, line, points)
}

// level draws a dashed line across the chart.
func (c chart) level(name string, y float64, dashes ...vg.Length) {
	line := must(plotter.NewLine(plotter.XYs{{X: c.X.Min, Y: y}, {X: c.X.Max, Y: y}}))
	line.Dashes = dashes
	c.Add(line)
	c.Legend.Add(name, line)
}

// over evaluates f at each x, leaving out those where it is false.
func over(xs []float64, f func(x float64) (float64, bool)) (points plotter.XYs) {
	for _, x := range xs {
		if y, ok := f(x); ok {
			points = append(points, plotter.XY{X: x, Y: y})
		}
	}
	return points
}

// geometric runs from first to last by a constant factor.
func geometric(first, last, factor float64) (xs []float64) {
	for x := first; x <= last*1.0001; x *= factor {
		xs = append(xs, x)
	}
	return xs
}
