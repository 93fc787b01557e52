package ledger

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

// certain is eight equal validators with two symbols each, of which six decode. One is hostile.
func certain() *Ledger {
	terms := Terms{Powers: slices.Repeat([]int64{1}, 8), Hostile: 1, Censoring: 1, Stopping: 3, Threshold: 6, Delta: 1e-9, EarlyDecode: 1e-6}
	return New(terms, slices.Repeat([]int{2}, 8))
}

func want(missing int, room ...int) Want {
	return Want{Missing: missing, Slot: 10, Room: room, Affordable: func([]int) bool { return true }, Fallback: 100}
}

func TestPublicSymbolsCountOnlyBeforeTheirVote(t *testing.T) {
	l := certain()
	l.Holdings[0].PublicFrom, l.Holdings[1].PublicFrom = 9, 10
	require.Zero(t, l.EarlyRead(10))
	require.EqualValues(t, 1, l.EarlyRead(11))
	require.Zero(t, l.EarlyRead(0))
}

func TestTheOnlyValidatorWithRoomIsNotHandedThePayload(t *testing.T) {
	l := certain()
	for _, h := range l.Holdings[1:] {
		h.Counted = false
	}
	l.Holdings[1].PublicFrom = 9
	added, heldBack := l.Extend(want(6, 100, 0, 0, 0, 0, 0, 0, 0))
	require.True(t, heldBack)
	require.Equal(t, 1, added[0].Symbols(), "with its own two and the two that are public, one more would decode")

	// Once the payload may be read anyway, it still gets no threshold of its own.
	l.Holdings[2].PublicFrom = 9
	added, _ = l.Extend(want(6, 100, 0, 0, 0, 0, 0, 0, 0))
	require.Equal(t, 2, added[0].Symbols())
	require.Zero(t, l.EarlyRead(0))
}

func TestNoIndexIsCountedTwiceOrLiesPast255(t *testing.T) {
	terms := certain().Terms
	terms.Threshold = 200
	l := New(terms, slices.Repeat([]int{32}, 8))
	l.Holdings[0].Counted = false
	require.EqualValues(t, 1, l.Failure(200, false))
	added, _ := l.Extend(want(200, 0, 50, 50, 50, 50, 50, 50, 50))
	require.NotEmpty(t, added)
	require.Zero(t, l.Failure(200, false))

	// The lost validator turns up after all.
	l.Holdings[0].Counted = true
	seen := map[uint32]bool{}
	for _, h := range l.Holdings {
		for _, span := range h.Spans {
			for index := span.First; index < span.First+uint32(span.Count) && h.counts(); index++ {
				require.Less(t, index, uint32(256))
				seen[index] = true
			}
		}
	}
	require.Len(t, seen, l.Counted())
}

// The hostile lanes refuse whatever they get, to make the draw go on.
func TestRefusalsDoNotBeatTheBoundOfADraw(t *testing.T) {
	const lanes, hostile, draws, bound = 40, 10, 3000, 0.05
	r := rand.New(rand.NewPCG(1, 0))
	var read, extended int
	for range draws {
		terms := Terms{Powers: slices.Repeat([]int64{1}, lanes), Hostile: hostile, Censoring: hostile, Threshold: 6, Delta: 0.05, EarlyDecode: bound}
		terms.Order, terms.Drawn, terms.PerLane = r.Perm(lanes), 10, 1
		symbols, room := make([]int, lanes), slices.Repeat([]int{1}, lanes)
		for _, v := range terms.Order[:terms.Drawn] {
			symbols[v] = 1
		}
		l := New(terms, symbols)
		held := 0
		for added := l.Holdings; len(added) > 0; added, _ = l.Extend(want(6, room...)) {
			for _, h := range added {
				room[h.Validator] = 0
				if h.Validator < hostile {
					h.Counted = false
					held += h.Symbols()
				}
			}
		}
		if held >= terms.Threshold {
			read++
		}
		if l.Drawn > terms.Drawn {
			extended++
		}
	}
	require.Greater(t, extended, draws/2)
	require.Positive(t, read)
	require.Less(t, float64(read)/draws, bound)
}
