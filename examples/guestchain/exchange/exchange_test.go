package exchange

import (
	"math/rand/v2"
	"testing"

	"cosmossdk.io/math"
	"github.com/stretchr/testify/require"
)

func TestNoSwapShrinksAPoolsProduct(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 0))
	amount := func() math.Int { return math.NewInt(1 + r.Int64N(1<<r.IntN(62))) }
	for range 1000 {
		offer, offered, wanted := amount(), amount(), amount()
		after := offered.Add(offer).Mul(wanted.Sub(Return(offer, offered, wanted)))
		require.True(t, after.GTE(offered.Mul(wanted)))
	}
	require.EqualValues(t, 906, Return(math.NewInt(1000), math.NewInt(10_000), math.NewInt(10_000)).Int64())
}
