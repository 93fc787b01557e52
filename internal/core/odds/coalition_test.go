package odds

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestMostAgreesWithEveryCoalition(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 0))
	for range 300 {
		powers, holdings := make(Powers, 1+r.IntN(9)), make([]int, 0)
		for v := range powers {
			powers[v] = r.Int64N(20)
			holdings = append(holdings, r.IntN(6))
		}
		limit, most := r.Int64N(50), 0
		for set := range 1 << len(powers) {
			var power int64
			var held int
			for v := range powers {
				power += powers[v] * int64(set>>v&1)
				held += holdings[v] * (set >> v & 1)
			}
			if power <= limit {
				most = max(most, held)
			}
		}
		require.Equal(t, most, powers.CoalitionHolds(holdings, limit), "%v %v %d", powers, holdings, limit)
	}
}

func TestAClaimNeedsMoreThanTheHostilePower(t *testing.T) {
	powers := Powers{2, 1, 5}
	value, ok := powers.Vouched(map[int]int64{0: 90, 1: 12, 2: 11}, 2)
	require.True(t, ok)
	require.EqualValues(t, 12, value)
	_, ok = powers.Vouched(map[int]int64{0: 90}, 2)
	require.False(t, ok)
}
