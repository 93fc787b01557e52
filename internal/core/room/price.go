// Package room decides who gets an ingress's room, and at what price. It reads no state and no clock,
// and none of it is consensus: an ingress feeds it what each committed block shows.
package room

import (
	"cosmossdk.io/math"

	"github.com/cosmos-sedna/sedna/internal/core/lanes"
)

const (
	// targetUse is the part of the room that can stay in use at a steady price.
	// A full height adds one step of demand, and an idle one takes two away.
	targetUse = 2.0 / 3
	// freeSteps of demand leave the price at the minimum, so that a short burst on an idle chain pays no more.
	freeSteps = 8
	// maxSteps bounds the price at some sixty million times the minimum, and its way back at 76 idle heights.
	maxSteps = 160
)

// step is what each further step of demand multiplies the price by.
var step = math.LegacyNewDecWithPrec(1125, 3)

// Demand is how long, and how far, an ingress has been in more use than it should. Its zero value is an idle one.
type Demand struct{ steps float64 }

// Observe takes one height: the part of the room that was paid for, and whether the chain's queue is behind.
func (d *Demand) Observe(use float64, behind bool) {
	if behind {
		use = 1
	}
	change := (min(use, 1) - targetUse) / (1 - targetUse)
	d.steps = min(max(d.steps+change, 0), maxSteps)
}

// Multiple is the going price over the minimum, in hundredths so that a header's price stays short.
func (d *Demand) Multiple() math.LegacyDec {
	steps := uint64(max(d.steps-freeSteps, 0))
	return step.Power(steps).MulInt64(100).Ceil().QuoInt64(100)
}

// Use is the part of a capacity that is taken, in the scarcest of those of bytes, bundles and gas that it has.
func Use(taken, capacity lanes.Budget) float64 {
	return max(ratio(taken.Bytes, capacity.Bytes), ratio(taken.Bundles, capacity.Bundles), ratio(taken.Gas, capacity.Gas))
}

func ratio[T int | int64](taken, capacity T) float64 {
	if capacity == 0 {
		return 0
	}
	return float64(taken) / float64(capacity)
}
