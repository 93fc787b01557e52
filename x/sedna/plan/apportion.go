package plan

import "math/bits"

// Apportion shares lanes over voting powers by D'Hondt's method, under which splitting stake
// never gains a lane. A tie goes to the greater power, then to the earlier position.
// Powers must not be negative. Consensus calls it, so it uses whole numbers alone.
func Apportion(powers []int64, lanes int) []int {
	counts := make([]int, len(powers))
	if len(powers) == 0 {
		return counts
	}
	// outbids compares powers[a]/(counts[a]+1) with powers[b]/(counts[b]+1).
	outbids := func(a, b int) bool {
		aHigh, aLow := bits.Mul64(uint64(powers[a]), uint64(counts[b]+1))
		bHigh, bLow := bits.Mul64(uint64(powers[b]), uint64(counts[a]+1))
		switch {
		case aHigh != bHigh:
			return aHigh > bHigh
		case aLow != bLow:
			return aLow > bLow
		}
		return powers[a] > powers[b]
	}
	for range lanes {
		winner := 0
		for v := 1; v < len(powers); v++ {
			if outbids(v, winner) {
				winner = v
			}
		}
		counts[winner]++
	}
	return counts
}
