package bench

import (
	"fmt"
	"slices"
)

// rows are those of the table that ends a run.
var rows []string

// target bounds ours ÷ baseline. The zero value is none.
type target struct{ atMost, atLeast float64 }

// judge returns a row's last two cells.
func (t target) judge(ratio float64) string {
	verdict := map[bool]string{true: "met", false: "MISSED"}
	switch {
	case t.atMost > 0:
		return fmt.Sprintf("≤ %v | %s", t.atMost, verdict[ratio <= t.atMost])
	case t.atLeast > 0:
		return fmt.Sprintf("≥ %v | %s", t.atLeast, verdict[ratio >= t.atLeast])
	}
	return " | "
}

// series is side-by-side measurements.
type series struct{ ours, baseline []float64 }

func (s *series) add(ours, baseline float64) {
	s.ours = append(s.ours, ours)
	s.baseline = append(s.baseline, baseline)
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

func (s *series) report(what, unit string, t target) {
	ratios := make([]float64, len(s.ours))
	for i := range ratios {
		ratios[i] = s.ours[i] / s.baseline[i]
	}
	ratio := fmt.Sprintf("%.3g", median(ratios))
	if len(ratios) > 1 {
		ratio += fmt.Sprintf(" (%.3g–%.3g)", slices.Min(ratios), slices.Max(ratios))
	}
	rows = append(rows, fmt.Sprintf("| %s | %.4g %s | %.4g %s | %s | %s |", what, median(s.ours), unit, median(s.baseline), unit, ratio, t.judge(median(ratios))))
}
