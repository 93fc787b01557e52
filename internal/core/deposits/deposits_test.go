package deposits

import (
	"math/rand/v2"
	"testing"

	"cosmossdk.io/math"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

func stake(amount int64) sdk.Coin { return sdk.NewInt64Coin("stake", amount) }

func TestSharesNeverAddUpToMoreThanTheDeposit(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 0))
	for range 1000 {
		locked, all := math.NewInt(r.Int64N(5000)), 1+r.IntN(300)
		sum := math.ZeroInt()
		for left := all; left > 0; {
			own := 1 + r.IntN(left)
			sum = sum.Add(Share(locked, own, all))
			left -= own
		}
		require.True(t, sum.LTE(locked), "%s of %s over %d lanes", sum, locked, all)
	}
}

func TestNeededIsTheLeastDepositThatCovers(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 0))
	for range 1000 {
		fees, all := math.NewInt(1+r.Int64N(5000)), 1+r.IntN(300)
		own := 1 + r.IntN(all)
		needed := Needed(fees, own, all)
		require.True(t, Share(needed, own, all).GTE(fees))
		require.True(t, Share(needed.SubRaw(1), own, all).LT(fees))
	}
}

func TestAFeeTakesLockedCoinsAndThenTheNewestWithdrawal(t *testing.T) {
	deposit := types.Deposit{Locked: sdk.NewCoins(stake(100), sdk.NewInt64Coin("atom", 7)), Unclaimed: sdk.NewCoins(stake(1000))}
	require.NoError(t, Withdraw(&deposit, stake(30), 10))
	require.NoError(t, Withdraw(&deposit, stake(20), 11))
	require.NoError(t, Withdraw(&deposit, sdk.NewInt64Coin("atom", 7), 12))
	require.EqualValues(t, 100, Available(&deposit, "stake").Int64())

	Draw(&deposit, stake(75))
	require.Empty(t, deposit.Locked)
	require.Equal(t, "7atom,1025stake", Held(&deposit).String())
	require.Empty(t, TakeDue(&deposit, 9))
	require.Equal(t, "25stake", TakeDue(&deposit, 11).String())
	require.Len(t, deposit.Withdrawals, 1)
}

func TestARefusedWithdrawalChangesNothing(t *testing.T) {
	deposit := types.Deposit{Locked: sdk.NewCoins(stake(100))}
	require.ErrorContains(t, Withdraw(&deposit, stake(101), 1), "100stake is locked")
	for height := range int64(MaxWithdrawals) {
		require.NoError(t, Withdraw(&deposit, stake(1), 5+height))
	}
	require.ErrorContains(t, Withdraw(&deposit, stake(1), 99), "the first is due at height 5")
	require.Equal(t, sdk.NewCoins(stake(100-MaxWithdrawals)), deposit.Locked)
}
