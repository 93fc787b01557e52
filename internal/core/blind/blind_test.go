package blind

import (
	"math/rand/v2"
	"slices"
	"testing"

	"cosmossdk.io/math"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/internal/core/odds"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

func TestTheHostilePowerAndItsReach(t *testing.T) {
	for name, c := range map[string]struct {
		powers         []int64
		hostile, reach int64
	}{
		"four equal need three carriers": {[]int64{30, 30, 30, 30}, 30, 69},
		"many take the param":            {slices.Repeat([]int64{10}, 24), 30, 109},
		"a third is not covered":         {[]int64{40, 40, 40}, 15, 54},
		"one alone":                      {[]int64{1}, 0, 0},
	} {
		require.Equal(t, c.hostile, Hostile(types.Params{}, c.powers), name)
		require.Equal(t, c.reach, Reach(types.DefaultParams(), c.powers), name)
	}
}

func TestNoHeadOutgrowsItsBlock(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 0))
	for range 2000 {
		powers := make(odds.Powers, 1+r.IntN(12))
		for v := range powers {
			powers[v] = 1 + r.Int64N(1<<r.IntN(56))
		}
		block := Block{MaxGas: 1 + r.Int64N(1<<r.IntN(40)), LaneBytes: 1 << 21, SpareBytes: r.Int64N(1<<21) - 1000}
		budget := Budget(types.DefaultParams(), powers, block)
		largest := func(each uint64) int64 {
			return math.NewIntFromUint64(each).MulRaw(powers.Total()).QuoRaw(Reach(types.DefaultParams(), powers) + 1).Int64()
		}
		require.Less(t, largest(budget.Gas), block.MaxGas)
		require.LessOrEqual(t, largest(budget.Bytes), max(block.SpareBytes, 0))

		size := r.IntN(1 << 16)
		if least := LeastGas(budget, size); least <= budget.Gas {
			require.LessOrEqual(t, budget.Gas/least*uint64(size+PlaceBytes), budget.Bytes)
		}
	}
}

func TestSettle(t *testing.T) {
	type paid struct {
		paid, fromDeposit int64
		whole             bool
	}
	dues := []Due{{math.NewInt(10), math.NewInt(14)}, {math.NewInt(20), math.NewInt(5)}}
	for name, c := range map[string]struct {
		balance, deposit int64
		want             []paid
	}{
		"all covered":                    {30, 9, []paid{{14, 4, true}, {20, 0, true}}},
		"a balance pays no extra bytes":  {99, 0, []paid{{10, 0, false}, {20, 0, true}}},
		"prices come before extra bytes": {12, 19, []paid{{11, 1, false}, {20, 18, true}}},
		"one coin short":                 {20, 9, []paid{{10, 0, false}, {19, 9, false}}},
	} {
		var got []paid
		for _, p := range Settle(dues, math.NewInt(c.balance), math.NewInt(c.deposit)) {
			got = append(got, paid{p.Paid.Int64(), p.FromDeposit.Int64(), p.Whole})
		}
		require.Equal(t, c.want, got, name)
	}
}
