// Package odds computes what hostile validators can hold: by chance in a draw of lanes, and at most as a coalition.
// It imports nothing of the SDK. Consensus code uses only its whole-number parts, never a probability.
package odds

import (
	"math"
	"math/big"
	"strconv"
)

// LateMargin is how far past k the chain keeps symbols of index 256 and up. Any k of those may lack
// full rank, and each further one makes that 256 times less likely. Those below 256 are all kept.
const LateMargin = 16

// Draw is the paper's experiment: m of n lanes are drawn without replacement, and c_e of the n censor.
type Draw struct{ Lanes, Censors, Drawn int }

func logChoose(n, k int) float64 {
	whole, _ := math.Lgamma(float64(n + 1))
	taken, _ := math.Lgamma(float64(k + 1))
	left, _ := math.Lgamma(float64(n - k + 1))
	return whole - taken - left
}

// support is the range of A, the number of censors drawn.
func (d Draw) support() (lowest, highest int) {
	return max(0, d.Drawn-(d.Lanes-d.Censors)), min(d.Drawn, d.Censors)
}

func (d Draw) logMass(a int) float64 {
	return logChoose(d.Censors, a) + logChoose(d.Lanes-d.Censors, d.Drawn-a) - logChoose(d.Lanes, d.Drawn)
}

// logAtLeast is ln Pr[A ≥ a]. It sums away from the mode, where terms only shrink, and
// stays in logs so that a tail too small for a float64 still compares rightly.
func (d Draw) logAtLeast(a int) float64 {
	lowest, highest := d.support()
	switch {
	case a <= lowest:
		return 0
	case a > highest:
		return math.Inf(-1)
	case a*d.Lanes <= d.Drawn*d.Censors:
		honest := Draw{d.Lanes, d.Lanes - d.Censors, d.Drawn}
		return math.Log1p(-math.Exp(honest.logAtLeast(d.Drawn - a + 1)))
	}
	sum, term := 1.0, 1.0
	for x := a; x < highest && term > 1e-18; x++ {
		term *= float64(d.Censors-x) * float64(d.Drawn-x) / (float64(x+1) * float64(d.Lanes-d.Censors-d.Drawn+x+1))
		sum += term
	}
	return min(0, d.logMass(a)+math.Log(sum))
}

// AtLeast is the probability that so many of the drawn lanes are hostile, or more.
func (d Draw) AtLeast(hostile int) float64 { return math.Exp(d.logAtLeast(hostile)) }

// Failure is the probability that fewer than needed of the drawn lanes are honest.
func (d Draw) Failure(needed int) float64 { return d.AtLeast(d.Drawn - needed + 1) }

// meets reports whether Pr[H < needed] ≤ delta. A near tie is settled in whole numbers.
func (d Draw) meets(needed int, delta float64) bool {
	a := d.Drawn - needed + 1
	if gap := d.logAtLeast(a) - math.Log(delta); math.Abs(gap) > 1e-8 {
		return gap < 0
	}
	lowest, highest := d.support()
	ways := new(big.Int)
	for x := max(a, lowest); x <= highest; x++ {
		term := choose(d.Censors, x)
		ways.Add(ways, term.Mul(term, choose(d.Lanes-d.Censors, d.Drawn-x)))
	}
	return new(big.Rat).SetFrac(ways, choose(d.Lanes, d.Drawn)).Cmp(decimal(delta)) <= 0
}

// Fewest returns the smallest draw, from d on, that meets delta. It is false if not even all lanes do.
func (d Draw) Fewest(needed int, delta float64) (Draw, bool) {
	for d.Drawn = max(d.Drawn, needed); d.Drawn <= d.Lanes; d.Drawn++ {
		if d.meets(needed, delta) {
			return d, true
		}
	}
	return d, false
}

func choose(n, k int) *big.Int { return new(big.Int).Binomial(int64(n), int64(k)) }

// decimal is the number that a user means by a finite float: 0.1 is one tenth.
func decimal(x float64) *big.Rat {
	r, _ := new(big.Rat).SetString(strconv.FormatFloat(x, 'g', -1, 64))
	return r
}

// Legal reports whether the censors and the drawn lanes are among the lanes.
func (d Draw) Legal() bool {
	return min(d.Censors, d.Drawn) >= 0 && max(d.Censors, d.Drawn) <= d.Lanes
}
