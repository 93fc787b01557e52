package attack

import (
	"hash/crc32"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

const (
	attackHeights = 1000
	// Figures leave out the first heights, in which an ingress has yet to see anything unpaid.
	firstHeights = 10
)

// A schedule returns the ingresses that are attacked at each height of a run.
type schedule func(a *arena) [][]int

func everyIngress(a *arena) []int { return a.rand.Perm(validators) }

func withoutPause(a *arena) [][]int {
	targets := make([][]int, attackHeights)
	for height := range targets {
		targets[height] = everyIngress(a)
	}
	return targets
}

// The first two bursts find every ingress at rest, which is the worst for its senders. The others come at random.
func inBursts(a *arena) [][]int {
	targets := make([][]int, attackHeights)
	burst := func(from, heights int) {
		for height := from; height < min(from+heights, attackHeights); height++ {
			targets[height] = everyIngress(a)
		}
	}
	burst(firstHeights+10, 5)
	for height := 600; height < attackHeights; {
		heights := 3 + a.rand.IntN(10)
		burst(height, heights)
		height += heights + 20 + a.rand.IntN(80)
	}
	return targets
}

func TestUnpaidRoomShutsNoDepositorOut(t *testing.T) {
	for trickName, play := range tricks {
		for scheduleName, schedule := range map[string]schedule{"without pause": withoutPause, "in bursts": inBursts} {
			name := trickName + " " + scheduleName
			t.Run(name, func(t *testing.T) {
				t.Parallel()
				a := newArena(t, uint64(crc32.ChecksumIEEE([]byte(name))))
				a.withstand(play, schedule(a), strings.HasPrefix(name, "blind"))
			})
		}
	}
}

// withstand has a sender with a deposit and one without send at each height, after the attacker, at the minimum price.
// With blind, the first sends a blind transaction too.
func (a *arena) withstand(play trick, schedule [][]int, blind bool) {
	depositor, stranger := a.Users[0], a.Users[1]
	payer := a.fresh(ample)
	a.Succeed(a.Lock(depositor, 10_000))
	var withDeposit, withNone, blindSends []send
	for _, targets := range schedule {
		if len(targets) > 0 {
			play(a, payer, targets)
			payer = a.fresh(ample)
		}
		withDeposit = append(withDeposit, a.transfer(depositor, a.minPrice()))
		withNone = append(withNone, a.transfer(stranger, a.minPrice()))
		if blind {
			blindSends = append(blindSends, a.blindTransfer(depositor))
		}
		a.Step()
	}
	a.Steps(10)
	a.CheckBooks()

	var room int
	for position := range validators {
		room += attackHeights * a.Table().Budget(position).Bytes
	}
	unpaid := 100 * float64(a.unpaid()) / float64(room)
	landed := a.percentInSlot(withDeposit[firstHeights:])
	a.T.Logf("in their slot: %.1f%% with a deposit, %.1f%% with none; unpaid: %.1f%% of the room; %d accounts",
		landed, a.percentInSlot(withNone[firstHeights:]), unpaid, a.accounts)
	require.GreaterOrEqual(a.T, landed, 99.0)
	require.LessOrEqual(a.T, unpaid, 10.0)
	require.Greater(a.T, a.unpaid(), a.acknowledged/2, "the trick has mostly paid, so this run shows nothing")
	if blind {
		unpaidGas := 100 * float64(a.reservedGas) / float64(attackHeights*validators*a.Table().Blind().Gas)
		placed := a.percentInSlot(blindSends[firstHeights:])
		a.T.Logf("blind, with a deposit: %.1f%% ran; unpaid: %.1f%% of the gas", placed, unpaidGas)
		require.GreaterOrEqual(a.T, placed, 99.0)
		require.LessOrEqual(a.T, unpaidGas, 10.0)
	}
}
