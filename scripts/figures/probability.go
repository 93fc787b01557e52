package main

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/cosmos-sedna/sedna/x/sedna/client"
	"github.com/cosmos-sedna/sedna/x/sedna/plan"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

func steps(first, last, by int) (xs []float64) {
	for x := first; x <= last; x += by {
		xs = append(xs, float64(x))
	}
	return xs
}

// success draws the chance that the honest lanes among m hold threshold symbols.
func (c chart) success(i int, name string, most, perLane, threshold int) {
	needed := (threshold + perLane - 1) / perLane
	c.series(i, name, over(steps(1, most, 1), func(m float64) (float64, bool) {
		return 1 - plan.FailureProbability(lanes, censors, int(m), needed), true
	}), over(steps(max(1, needed-1), needed*5/4+3, 1+needed/16), func(m float64) (float64, bool) {
		success, _ := trials(lanes, censors, int(m), perLane, threshold)
		return success, true
	}))
}

// paperSymbols is K: the symbols of 256 bytes that the paper's rateless code needs.
func paperSymbols(size float64) int { return int(math.Ceil(1.05 * size / 256)) }

const counted = "\nlines: the paper's model; marks: 400 draws through the real decoder"

func successByFanout() chart {
	c := newChart("Success in one slot by fanout (n = 256, 32 censors, 4 KiB)"+counted, "lanes addressed, m", "probability of success")
	for i, variant := range variants {
		best := paper(bySize(variant, censors)(4096))
		perLane, threshold := 1, best.LanesNeeded
		if variant == plan.Rateless {
			perLane, threshold = int(best.SymbolsPerBundle), paperSymbols(4096)
		}
		c.success(i, fmt.Sprintf("%s, %d needed", variant, best.LanesNeeded), 36, perLane, threshold)
	}
	c.Legend.Top, c.Legend.YOffs = false, 20
	return c
}

func symbolsPerLane() chart {
	c := newChart("The effect of s, symbols a lane (n = 256, 32 censors, 32 KiB)"+counted, "lanes addressed, m", "probability of success")
	for i, s := range []int{16, 8, 4, 2, 1} {
		c.success(i, fmt.Sprint("s = ", s), 200, s, paperSymbols(32<<10))
	}
	c.Legend.Top, c.Legend.YOffs = false, 20
	return c
}

var validatorCounts = geometric(16, 8192, 2)

func byValidators(variant plan.Variant, n float64, size int64) plan.PaperPlan {
	return paper(plan.PaperRequest{Variant: variant, Lanes: int(n), Censors: int(n / 5), Delta: delta, Size: size})
}

func earlyDecoding() chart {
	const floor = 1e-12
	c := newChart("Early decoding by the cheapest plan (20% censors, δ = 1e-9)"+counted+", where they saw one", "validators, n", "probability (0 is drawn at 1e-12)")
	for i, s := range []struct {
		variant plan.Variant
		size    int64
	}{{plan.Naive, 512}, {plan.MDS, 512}, {plan.Rateless, 512}, {plan.MDS, 4096}, {plan.Rateless, 4096}} {
		c.series(i, fmt.Sprint(s.variant, ", ", size(float64(s.size))), over(validatorCounts, func(n float64) (float64, bool) {
			return max(floor, byValidators(s.variant, n, s.size).EarlyDecodeProbability), true
		}), over(validatorCounts, func(n float64) (float64, bool) {
			best := byValidators(s.variant, n, s.size)
			_, early := trials(best.Lanes, best.Censors, best.LanesAddressed, 1, best.LanesNeeded)
			return early, early > 0
		}))
	}
	c.series(5, "our sender's bound, 512 B", over(validatorCounts, func(n float64) (float64, bool) {
		early, ok := sendersEarlyDecoding(int(n), 512)
		return max(floor, early), ok
	}), nil)
	logarithmic(&c.X, number, validatorCounts...)
	logarithmic(&c.Y, func(x float64) string { return fmt.Sprintf("%.0e", x) }, geometric(floor, 1, 1000)...)
	c.Legend.Top, c.Legend.YOffs = false, 2
	return c
}

// sendersEarlyDecoding is the bound that our sender prints for a sampled plan on so many equal validators,
// each with one lane. It is false if the sender has no plan.
func sendersEarlyDecoding(validators, size int) (float64, bool) {
	params := types.DefaultParams()
	params.Lanes = uint32(validators)
	options := client.DefaultOptions()
	options.Guarantee = plan.Sampled
	options.HostileShare = 0.2
	quote, err := client.QuoteStakes(slices.Repeat([]int64{1}, validators), params, size, options)
	if errors.Is(err, plan.ErrNoPlan) {
		return 0, false
	}
	check(err)
	return quote.Plan.EarlyDecodeProbability, true
}
