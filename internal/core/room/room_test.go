package room

import (
	"math/rand/v2"
	"testing"

	"cosmossdk.io/math"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/internal/core/work"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

func multipleAfter(d *Demand, heights int, use float64, behind bool) float64 {
	for range heights {
		d.Observe(use, behind)
	}
	return d.Multiple().MustFloat64()
}

func TestThePriceAnswersLastingDemandOnly(t *testing.T) {
	require.EqualValues(t, 1, multipleAfter(&Demand{}, 1000, 0.66, false))
	require.EqualValues(t, 1, multipleAfter(&Demand{}, freeSteps, 1, false))
	require.Greater(t, multipleAfter(&Demand{}, 50, 1, false), 100.0)
	require.Greater(t, multipleAfter(&Demand{}, 50, 0, true), 100.0)

	var dearest Demand
	require.Less(t, multipleAfter(&dearest, 100_000, 5, true), 1e8)
	require.EqualValues(t, 1, multipleAfter(&dearest, 77, 0, false))
}

func TestUseIsThatOfTheScarcerBudget(t *testing.T) {
	capacity := lanes.Budget{Bytes: 1000, Bundles: 4}
	require.Equal(t, 0.75, Use(lanes.Budget{Bytes: 100, Bundles: 3}, capacity))
	require.Equal(t, 0.9, Use(lanes.Budget{Bytes: 900, Bundles: 1}, capacity))
	require.Zero(t, Use(capacity, lanes.Budget{}))
}

// The attacker takes all the credit that it can in the heights that it picks, and never pays.
func TestNoScheduleLeavesATenthOfTheRoomUnpaid(t *testing.T) {
	const heights = 1000
	capacity := lanes.Budget{Bytes: 100_000, Bundles: 1000}
	for seed := range uint64(200) {
		r := rand.New(rand.NewPCG(seed, 0))
		var book Book
		var credit Credit
		unpaid, eagerness := 0, r.Float64()
		for committed := range int64(heights) {
			for height := committed + 1; height <= committed+6 && r.Float64() < eagerness; height++ {
				price := math.LegacyNewDec(committed*10 + height)
				bytes := book.CreditLeft(height, capacity, credit.Share(), Bid{price, math.LegacySmallestDec()}).Bytes
				book.Add(Reservation{Height: height, Bytes: bytes, Price: price, Asked: price, OnCredit: true})
				unpaid += bytes
			}
			credit.Observe(float64(book.Taken(committed).Bytes) / float64(capacity.Bytes))
			book.Forget(committed + 1)
		}
		require.Less(t, unpaid, heights*capacity.Bytes/10, "seed %d", seed)
	}
}

func TestCreditGrowsBackInTwoStages(t *testing.T) {
	var credit Credit
	rest := func(heights int) float64 {
		for range heights {
			credit.Observe(0)
		}
		return credit.Share()
	}
	require.EqualValues(t, 1, credit.Share())
	credit.Observe(0.1)
	require.EqualValues(t, 1, rest(2), "a slip is forgiven at once")
	credit.Observe(1)
	require.Zero(t, credit.Share())
	require.Equal(t, 0.5, rest(waryHeights))
	require.EqualValues(t, 1, rest(16))
}

func TestACancelledReservationLeavesNoTrace(t *testing.T) {
	var book Book
	capacity := lanes.Budget{Bytes: 1000, Bundles: 10}
	cheap := Reservation{Height: 5, Bytes: 300, Price: math.LegacyNewDec(1), Asked: math.LegacyNewDec(1)}
	dear := Reservation{Height: 5, Bytes: 100, Price: math.LegacyNewDec(50), Asked: math.LegacyNewDec(5), OnCredit: true}
	book.Add(cheap)
	book.Add(dear)
	require.Equal(t, math.LegacyNewDec(2), book.PriceToBeat(5, book.Taken(5)))
	require.Equal(t, lanes.Budget{Bytes: 400, Bundles: 4}, book.CreditLeft(5, capacity, 0.5, Bid{cheap.Price, cheap.Price}))
	book.Cancel(dear)
	require.Equal(t, math.LegacyNewDec(1), book.PriceToBeat(5, book.Taken(5)))
	require.Equal(t, lanes.Budget{Bytes: 500, Bundles: 5}, book.CreditLeft(5, capacity, 0.5, Bid{cheap.Price, cheap.Price}))
	book.Forget(6)
	book.Cancel(cheap)
	require.Zero(t, book.Taken(5))
}

func TestAHigherOfferGetsCreditWhenAllIsOut(t *testing.T) {
	var book Book
	capacity := lanes.Budget{Bytes: 1000, Bundles: 100}
	for height := range int64(creditHeights) {
		book.Add(Reservation{Height: height, Bytes: 1000, Price: math.LegacyNewDec(10), Asked: math.LegacyOneDec(), OnCredit: true})
	}
	left := func(offer, going int64) int {
		return book.CreditLeft(9, capacity, 1, Bid{math.LegacyNewDec(offer), math.LegacyNewDec(going)}).Bytes
	}
	require.Zero(t, left(10, 1))
	require.Zero(t, left(11, 11), "a rise of the going price is no higher offer")
	require.Equal(t, 250, left(11, 1))
	require.Equal(t, 500, left(20, 1))
}

func TestTheQueueIsMeasuredByItsWork(t *testing.T) {
	params := types.DefaultParams()
	queued := func(count int) (waiting []work.Waiting) {
		for i := range count {
			place := work.Place{Height: 1, TxID: types.Hash{byte(i >> 8), byte(i)}}
			waiting = append(waiting, work.Waiting{Place: place, Gas: 35_000})
		}
		return waiting
	}
	var q Queue
	waiting := queued(1000)
	q.Observe(1, work.Leftover{Head: &waiting[0].Place, Fresh: waiting}, params)
	require.Equal(t, 2, q.Blocks(params))

	// Each payload turns out to take a tenth of a block.
	for height := int64(2); height <= 20; height++ {
		q.Observe(height, work.Leftover{Head: &waiting[10*height].Place}, params)
	}
	require.InDelta(t, 80, q.Blocks(params), 1)

	q.Observe(21, work.Leftover{Head: &waiting[999].Place}, params)
	require.False(t, q.Behind(params), "one old attempt is no backlog")
	q.Observe(22, work.Leftover{CleanupLag: maxCleanupLag + 1}, params)
	require.Zero(t, q.Blocks(params))
	require.False(t, q.Behind(params))
	require.Zero(t, q.CleanupUse(0, 0.25, params))
	require.EqualValues(t, 1, q.CleanupUse(float64(params.MaxBlockClosings)/4, 0.25, params))
}
