package odds

import (
	"math/big"
	"slices"
)

// Powers are the voting powers of a validator set. Lists that go with them are by position in it.
type Powers []int64

// Share is an assumption about a validator set, in voting power.
type Share struct {
	// Fraction is c, and Hostile is that part of the power.
	Fraction float64
	Hostile  int64
	// Stopping adds the third that a proposer may leave out.
	Stopping int64
}

// Total is the sum of the powers.
func (p Powers) Total() (total int64) {
	for _, power := range p {
		total += power
	}
	return total
}

// Share turns a hostile fraction into power. A negative one stands for 1/8, or for the largest
// validator's fraction if that is greater and below 1/3.
func (p Powers) Share(fraction float64) Share {
	total := p.Total()
	if total <= 0 {
		return Share{}
	}
	exact := big.NewRat(1, 8)
	if fraction >= 0 {
		// The slack makes 0.16666666666666666 cover a sixth.
		exact.Add(decimal(fraction), big.NewRat(1, 1e15))
	} else {
		if largest := slices.Max(p); largest*8 > total && largest*3 < total {
			exact.SetFrac64(largest, total)
		}
		fraction, _ = exact.Float64()
	}
	withThird := new(big.Rat).Add(exact, big.NewRat(1, 3))
	return Share{Fraction: fraction, Hostile: part(total, exact), Stopping: part(total, withThird)}
}

func part(total int64, fraction *big.Rat) int64 {
	power := new(big.Int).Mul(fraction.Num(), big.NewInt(total))
	return power.Quo(power, fraction.Denom()).Int64()
}

// CoalitionHolds solves the knapsack exactly: the greatest sum of holdings over any set of
// validators whose power is at most limit.
func (p Powers) CoalitionHolds(holdings []int, limit int64) int {
	// cheapest[x] is the least power that holds exactly x, or over if that is more than limit.
	over := limit + 1
	cheapest := make([]int64, Sum(holdings)+1)
	for x := 1; x < len(cheapest); x++ {
		cheapest[x] = over
	}
	best := 0
	for v, held := range holdings {
		if held == 0 || p[v] > limit {
			continue
		}
		for x := best; x >= 0; x-- {
			cheapest[x+held] = min(cheapest[x+held], cheapest[x]+p[v])
		}
		best += held
		for cheapest[best] > limit {
			best--
		}
	}
	return best
}

// Next is the candidate that gets one more symbol, so that holdings follow power (Sainte-Laguë's method).
// It is -1 if all of them are at their caps.
func (p Powers) Next(candidates, held, caps []int) int {
	winner, bid := -1, 0.0
	for _, v := range candidates {
		if power := float64(p[v]); held[v] < caps[v] && power > bid*float64(2*held[v]+1) {
			winner, bid = v, power/float64(2*held[v]+1)
		}
	}
	return winner
}

// Vouched is the greatest value that more than the hostile power claims or exceeds, so that an honest
// validator is among those who do. claims has only the validators that made one. It is false if they are too few.
func (p Powers) Vouched(claims map[int]int64, hostile int64) (int64, bool) {
	best, found := int64(0), false
	for _, value := range claims {
		var power int64
		for v, claim := range claims {
			if claim >= value {
				power += p[v]
			}
		}
		if power > hostile && (!found || value > best) {
			best, found = value, true
		}
	}
	return best, found
}

// Sum adds up counts.
func Sum(counts []int) (total int) {
	for _, count := range counts {
		total += count
	}
	return total
}

// Quorum is the least power that is more than two thirds of a total.
func Quorum(total int64) int64 { return total*2/3 + 1 }

// Reach is T: the most power that can still take a new blind transaction once a payload of the same
// height is readable. It is the hostile power, and the honest power that a polka can do without.
func Reach(total, hostile int64) int64 { return total - Quorum(total) + hostile }
