package delivery

import (
	"errors"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/internal/core/parcel"
	"github.com/cosmos-sedna/sedna/x/sedna/plan"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// startBlind is a blind transfer to four equal validators, of whose symbols three decode.
func startBlind(t *testing.T) *Machine {
	order := parcel.OnStakes([]int64{10, 10, 10, 10}, types.DefaultParams())
	order.Goal, order.Size, order.ExpiryHeight = plan.DefaultGoal(), 300, slot+1
	order.Blind, order.Reservation.Gas = true, types.MinBlindGas
	quote, err := order.Quote()
	require.NoError(t, err)
	require.Equal(t, 3, quote.Plan.Shape.Threshold)
	config := Config{Plan: quote.Plan, Header: quote.Header, Slot: slot, Height: slot - 3, Retention: 100, Bound: true, MayRetry: true}
	config.Terms, err = quote.Header.Validate()
	require.NoError(t, err)
	for _, lane := range order.Lanes {
		config.Owners = append(config.Owners, types.LaneOwner{Lanes: []uint32{lane}})
	}
	m, out := Start(config, types.Receipt{Status: types.StatusPending, SymbolsNeeded: 3})
	require.Len(t, out.Shipments, 4)
	return m
}

// The oracle lets any one validator lie, and every silent one publish.
func TestABlindSendIsTriedAgainOnlyIfNoOneCanReadIt(t *testing.T) {
	kinds := []struct {
		answer       Answer
		public, held bool
	}{
		{Answer{Height: slot}, true, true},
		{Answer{Err: ErrUnreachable}, true, true},
		{Answer{Err: types.ErrDoors}, false, true},
		{Answer{Height: slot + 1}, false, true},
		{Answer{Err: ErrUnreachable, Unsent: true}, false, false},
	}
	retries := 0
	for pick := range 5 * 5 * 5 * 5 {
		var answers []Answer
		public, hoarded := 0, 0
		for range 4 {
			kind := kinds[pick%5]
			pick /= 5
			answers = append(answers, kind.answer)
			if kind.public {
				public++
			} else if kind.held {
				hoarded = 1
			}
		}
		readable := public+hoarded >= 3
		m := startBlind(t)
		out := m.Answered(answers)
		if out.Action == Retry {
			retries++
			require.False(t, readable, "%v", answers)
			require.EqualValues(t, slot+1, out.Slot)
			out = m.Declined(errors.New("no money"))
		}
		for height := m.Height + 1; out.Action == Await; height++ {
			out = m.Advanced(Block{Height: height})
		}
		if out.Action == Stop {
			require.ErrorIs(t, out.Err, ErrUndelivered)
			require.Zero(t, public)
			continue
		}
		require.Equal(t, Search, out.Action, "nothing is ever topped up")
		require.ErrorIs(t, m.Searched(Findings{Receipts: true}).Err, ErrNotExecuted)
		require.Equal(t, types.StatusMissed, m.Result.Receipt.Status)
		require.Equal(t, readable, m.Result.MayHaveBeenRead, "%v", answers)
	}
	require.Positive(t, retries)
}

func TestABlindSendEndsWithItsBlock(t *testing.T) {
	m := startBlind(t)
	m.Answered(slices.Repeat([]Answer{{Height: slot}}, 4))
	require.Equal(t, plan.Standing{Guarantee: plan.Blind}, m.Result.Standing)
	receipt := types.Receipt{Status: types.StatusExecuted, InclusionHeight: slot + 1, Settled: true}
	out := m.Advanced(Block{slot + 1, &receipt})
	require.Equal(t, Stop, out.Action)
	require.NoError(t, out.Err)
}
