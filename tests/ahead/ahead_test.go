package ahead

import (
	"flag"
	"maps"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/tests/driver"
)

var swaps = flag.Int("swaps", 80, "how many swaps are played on each validator set")

func TestNothingMadeAfterReadingRunsAhead(t *testing.T) {
	seen, breaches := map[string]int{}, map[string]int{}
	for seed, powers := range [][]int64{driver.Equal(4), driver.Equal(8), driver.Skewed(16)} {
		d := newDuel(t, powers, uint64(seed))
		d.seen, d.breaches = seen, breaches
		for i := range *swaps {
			d.play([]int{0, 0, 1, 0, 2}[i%5], i%4 == 3)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(seen)) {
		t.Logf("%5d %s", seen[name], name)
	}
	require.Empty(t, breaches)
	require.Equal(t, 3**swaps, seen["read"])
	for _, name := range []string{
		"the victim's is executed",
		"the victim's is missed",
		"open ingresses that took a blind one",
		"forged proposals rejected",
		"ran behind or alone through the mempool",
		"ran behind or alone through the queue",
		"ran behind or alone through the block of a later round",
		"a guess ran, at its price",
		"a guess was vetoed, at its price",
	} {
		require.Positive(t, seen[name], "no swap met the case %q", name)
	}
}
