package parcel_test

import (
	"bytes"
	"testing"

	"github.com/cosmos/cosmos-sdk/crypto/keys/secp256k1"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/internal/core/parcel"
	"github.com/cosmos-sedna/sedna/internal/core/sigs"
	"github.com/cosmos-sedna/sedna/x/sedna/plan"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

func TestSignedBundlesAreValidAndCostWhatWasQuoted(t *testing.T) {
	key := secp256k1.GenPrivKeyFromSecret([]byte("payer"))
	payer := parcel.Payer{Key: key.PubKey().Bytes(), Sign: key.Sign}
	for _, size := range []int{1, 300, 40_000} {
		order := parcel.OnStakes([]int64{9, 7, 5, 4, 4, 3, 2, 1}, types.DefaultParams())
		order.Goal = plan.DefaultGoal()
		order.Size = size
		quote, err := order.Quote()
		require.NoError(t, err)
		sealed, err := parcel.Seal("chain", quote.Header, bytes.Repeat([]byte{7}, size), payer)
		require.NoError(t, err)
		bundles, err := sealed.Bundles(quote.Plan.Runs(), order.Lanes)
		require.NoError(t, err)
		require.Equal(t, quote.Cost, parcel.CostOf(&sealed.Header, order.BytePrice, bundles))

		group, err := lanes.CheckGroup("chain", &sealed.Request(0, bundles...).Group)
		require.NoError(t, err)
		require.Equal(t, sealed.ID, group.ID)
		require.NoError(t, group.Queue(sigs.NewVerifier().Batch()).Verify())
	}
}

func TestReservedGasIsRoundedUpWithinTheBudget(t *testing.T) {
	params, budget := types.DefaultParams(), types.BlindBudget{Gas: 1_000_000, Bytes: 1 << 30}
	for gas, wanted := range map[uint64]uint64{1: 100_000, 100_000: 100_000, 100_001: 200_000, 500_000: 800_000, 800_001: 1_000_000} {
		reservation, err := parcel.Reserve(params, budget, 300, gas)
		require.NoError(t, err)
		require.Equal(t, wanted, reservation.Gas, "for %d", gas)
	}
	_, err := parcel.Reserve(params, budget, 300, budget.Gas+1)
	require.ErrorIs(t, err, types.ErrPayloadGas)
}
