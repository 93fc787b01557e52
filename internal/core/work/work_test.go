package work

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

func TestGasIsWhatWasUsedUpToWhatWasPaidFor(t *testing.T) {
	for name, c := range map[string]struct {
		receipt types.Receipt
		want    uint64
	}{
		"executed":            {types.Receipt{Status: types.StatusExecuted, BytesPaid: 700, GasWanted: 200_000, GasUsed: 80_000}, 80_000},
		"past its limit":      {types.Receipt{Status: types.StatusFailed, BytesPaid: 700, GasWanted: 60_000, GasUsed: 9_000_000}, 60_000},
		"rejected":            {types.Receipt{Status: types.StatusRejected, BytesPaid: 700, GasWanted: 9_000_000, GasUsed: 8_000_000}, 21_000},
		"small and discarded": {types.Receipt{Status: types.StatusDiscarded, BytesPaid: 300}, 9000},
		"large and discarded": {types.Receipt{Status: types.StatusDiscarded, BytesPaid: 100_000}, 35_000},
	} {
		require.Equal(t, c.want, Gas(&c.receipt), name)
	}
}

func TestOnlyASureAttemptIsPaidForWhateverItCosts(t *testing.T) {
	record := &types.Record{
		Receipt: types.Receipt{SymbolsNeeded: 2, BytesPaid: 700},
		Assembly: &types.Assembly{
			SymbolSize: 50,
			Batches:    1,
			Indices:    []uint32{0, 300, 301, 302, 1},
			Attempts:   []types.Attempt{{Symbols: 2}, {Symbols: 3}, {Symbols: 4}, {Symbols: 5}},
		},
	}
	require.Equal(t, []Attempt{{1290, true}, {1290, true}, {1290, false}, {1274, true}}, Attempts(record))
}

func TestUnpaidAttemptsAreDroppedOnceTheSpareIsSpent(t *testing.T) {
	block := NewBlock(types.Params{MaxBlockGas: 1, MaxBlockDecodeBytes: 10_000}, 0)
	require.Equal(t, Try, block.Admit(Attempt{Decoding: 50_000}))
	require.Equal(t, Drop, block.Admit(Attempt{Decoding: 1}))
	require.Equal(t, Try, block.Admit(Attempt{Decoding: 10_000 - 2*dropCost, Paid: true}))
	require.Equal(t, Wait, block.Admit(Attempt{Decoding: 1, Paid: true}))
}

func TestTheFirstAttemptOfABlockNeverWaits(t *testing.T) {
	block := NewBlock(types.Params{MaxBlockGas: 1, MaxBlockDecodeBytes: 1}, 0)
	require.Equal(t, Try, block.Admit(Attempt{Decoding: 1 << 30, Paid: true}))
	require.Equal(t, Wait, block.Admit(Attempt{Decoding: 1, Paid: true}))
}

func TestOnlyRejectedPayloadsSpendTheSpareGas(t *testing.T) {
	block := NewBlock(types.Params{MaxBlockGas: 1_000_000, AssuredAnteGas: 100_000}, 0)
	small := &types.Receipt{BytesPaid: 1000}
	require.EqualValues(t, 1_130_000, block.AnteGas(small))
	block.Decided(&types.Receipt{Status: types.StatusExecuted, GasWanted: 500_000, GasUsed: 500_000})
	require.EqualValues(t, 1_130_000, block.AnteGas(small))
	for range 2 {
		block.Decided(&types.Receipt{Status: types.StatusRejected, GasWanted: 900_000, GasUsed: 900_000})
	}
	require.EqualValues(t, 130_000, block.AnteGas(small))
}
