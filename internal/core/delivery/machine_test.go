package delivery

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/internal/core/parcel"
	"github.com/cosmos-sedna/sedna/x/sedna/plan"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

const slot, interval = 11, time.Second

// start is a certain transfer to four equal validators, of whose symbols two decode.
func start(t *testing.T) (*Machine, Output) {
	params := types.DefaultParams()
	order := parcel.OnStakes([]int64{1, 1, 1, 1}, params)
	order.Goal, order.Size, order.ExpiryHeight = plan.DefaultGoal(), 300, 50
	quote, err := order.Quote()
	require.NoError(t, err)
	require.Equal(t, []int{1, 1, 1, 1}, quote.Plan.Symbols)
	config := Config{Plan: quote.Plan, Header: quote.Header, Slot: slot, Height: slot - 1, Retention: 100, Interval: interval, Bound: true}
	config.Terms, err = quote.Header.Validate()
	require.NoError(t, err)
	for _, lane := range order.Lanes {
		config.Owners = append(config.Owners, types.LaneOwner{Lanes: []uint32{lane}})
	}
	return Start(config, types.Receipt{Status: types.StatusPending})
}

func acknowledged(t *testing.T) (*Machine, Output) {
	m, _ := start(t)
	return m, m.Answered(slices.Repeat([]Answer{{Height: slot}}, 4))
}

func steps(out Output) (steps []Step) {
	for _, report := range out.Reports {
		steps = append(steps, report.Step)
	}
	return steps
}

func TestAHealthySendSaysEachThingOnce(t *testing.T) {
	m, _ := acknowledged(t)
	require.Equal(t, plan.Standing{Guarantee: plan.Certain}, m.Result.Standing)
	require.Empty(t, m.Advanced(Block{Height: slot}).Reports)
	receipt := types.Receipt{Status: types.StatusExecuted, SymbolsHeld: 4, InclusionHeight: slot + 1}
	require.Equal(t, []Step{StepLanded, StepDecided}, steps(m.Advanced(Block{slot + 1, &receipt})))
	require.Equal(t, Await, m.Advanced(Block{Height: slot}).Action, "a node that jumps back takes nothing back")
	receipt.Settled = true
	require.Equal(t, Output{Action: Stop}, m.Advanced(Block{slot + 2, &receipt}))
}

func TestSilenceIsNamedAfterTwoIntervalsAndEndsInNoVerdict(t *testing.T) {
	for _, trouble := range []error{nil, errors.New("the node does not answer")} {
		m, out := acknowledged(t)
		require.Equal(t, 2*interval, out.Wait)
		for out.Action == Await {
			require.LessOrEqual(t, out.Wait, maxHalt+repeatWait)
			out = m.Waited(out.Wait, trouble)
			require.True(t, out.Action == Stop || slices.Equal(steps(out), []Step{StepWaiting}))
		}
		require.ErrorIs(t, out.Err, ErrStalled)
		require.Equal(t, types.StatusPending, m.Result.Receipt.Status)
	}
}

func TestAReceiptThatMayHaveBeenPrunedIsNoExpiry(t *testing.T) {
	for height, want := range map[int64]error{50: ErrNotExecuted, 149: ErrNotExecuted, 150: ErrMayHaveRun} {
		m, _ := acknowledged(t)
		require.Equal(t, Search, m.Advanced(Block{Height: height}).Action)
		require.ErrorIs(t, m.Searched(Findings{Receipts: true}).Err, want)
	}
}

func TestThePlansOwnBundlesAreOfferedAgainAfterOneHasLanded(t *testing.T) {
	m, first := start(t)
	unsent := Answer{Err: ErrUnreachable, Unsent: true}
	m.Answered([]Answer{{Height: slot}, unsent, unsent, unsent})
	receipt := types.Receipt{Status: types.StatusPending, SymbolsHeld: 1, Lanes: []uint32{first.Shipments[0].Lane}}
	require.Equal(t, Survey, m.Advanced(Block{slot + 1, &receipt}).Action)

	out := m.Surveyed(Room{Slot: slot + 2, Validators: m.Plan.Validators(), Lanes: [][]uint32{{0}, {64}, {128}, {192}}})
	require.Equal(t, first.Shipments[1:], out.Shipments)
	out = m.Answered(slices.Repeat([]Answer{{Height: slot + 2}}, 3))
	require.Contains(t, steps(out), StepExposed)
	require.EqualValues(t, 1, m.Result.Standing.EarlyDecodeProbability)
}

func TestAPriceThatRoseSinceTheQuoteNamesTheFlag(t *testing.T) {
	m, _ := start(t)
	out := m.Answered(slices.Repeat([]Answer{{Err: types.ErrPrice}}, 4))
	require.ErrorIs(t, out.Err, ErrUndelivered)
	require.ErrorContains(t, out.Err, "--max-byte-price")
}
