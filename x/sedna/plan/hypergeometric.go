package plan

import (
	"math"
	"math/big"
	"strconv"
)

// draw is the paper's experiment: m of n lanes are drawn without replacement, and c_e of the n censor.
type draw struct{ lanes, censors, drawn int }

func logChoose(n, k int) float64 {
	whole, _ := math.Lgamma(float64(n + 1))
	taken, _ := math.Lgamma(float64(k + 1))
	left, _ := math.Lgamma(float64(n - k + 1))
	return whole - taken - left
}

// support is the range of A, the number of censors drawn.
func (d draw) support() (lowest, highest int) {
	return max(0, d.drawn-(d.lanes-d.censors)), min(d.drawn, d.censors)
}

func (d draw) logMass(a int) float64 {
	return logChoose(d.censors, a) + logChoose(d.lanes-d.censors, d.drawn-a) - logChoose(d.lanes, d.drawn)
}

// logAtLeast is ln Pr[A ≥ a]. It sums away from the mode, where terms only shrink, and
// stays in logs so that a tail too small for a float64 still compares rightly.
func (d draw) logAtLeast(a int) float64 {
	lowest, highest := d.support()
	switch {
	case a <= lowest:
		return 0
	case a > highest:
		return math.Inf(-1)
	case a*d.lanes <= d.drawn*d.censors:
		honest := draw{d.lanes, d.lanes - d.censors, d.drawn}
		return math.Log1p(-math.Exp(honest.logAtLeast(d.drawn - a + 1)))
	}
	sum, term := 1.0, 1.0
	for x := a; x < highest && term > 1e-18; x++ {
		term *= float64(d.censors-x) * float64(d.drawn-x) / (float64(x+1) * float64(d.lanes-d.censors-d.drawn+x+1))
		sum += term
	}
	return min(0, d.logMass(a)+math.Log(sum))
}

func (d draw) failure(needed int) float64     { return math.Exp(d.logAtLeast(d.drawn - needed + 1)) }
func (d draw) earlyDecode(needed int) float64 { return math.Exp(d.logAtLeast(needed)) }

// meets reports whether Pr[H < needed] ≤ delta. A near tie is settled in whole numbers.
func (d draw) meets(needed int, delta float64) bool {
	a := d.drawn - needed + 1
	if gap := d.logAtLeast(a) - math.Log(delta); math.Abs(gap) > 1e-8 {
		return gap < 0
	}
	lowest, highest := d.support()
	ways := new(big.Int)
	for x := max(a, lowest); x <= highest; x++ {
		term := choose(d.censors, x)
		ways.Add(ways, term.Mul(term, choose(d.lanes-d.censors, d.drawn-x)))
	}
	return new(big.Rat).SetFrac(ways, choose(d.lanes, d.drawn)).Cmp(decimal(delta)) <= 0
}

// fewest returns the smallest draw, from d on, that meets delta. It is false if not even all lanes do.
func (d draw) fewest(needed int, delta float64) (draw, bool) {
	for d.drawn = max(d.drawn, needed); d.drawn <= d.lanes; d.drawn++ {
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

// FailureProbability is Pr[H < needed]: fewer than needed of the addressed lanes are honest.
// It is NaN unless censors and addressed lie between 0 and lanes.
func FailureProbability(lanes, censors, addressed, needed int) float64 {
	if d := (draw{lanes, censors, addressed}); d.legal() {
		return d.failure(needed)
	}
	return math.NaN()
}

// EarlyDecodeProbability is Pr[A ≥ needed]: the censors alone hold enough of the addressed lanes.
// It is NaN unless censors and addressed lie between 0 and lanes.
func EarlyDecodeProbability(lanes, censors, addressed, needed int) float64 {
	if d := (draw{lanes, censors, addressed}); d.legal() {
		return d.earlyDecode(needed)
	}
	return math.NaN()
}

func (d draw) legal() bool {
	return min(d.censors, d.drawn) >= 0 && max(d.censors, d.drawn) <= d.lanes
}
