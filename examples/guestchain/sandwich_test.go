package main

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"sync"
	"testing"
	"text/tabwriter"

	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/tests/frontrun"
	"github.com/cosmos-sedna/sedna/tests/testnet"
	sednatypes "github.com/cosmos-sedna/sedna/x/sedna/types"
)

// TestSandwich is `make demo-sandwich`. Each swap is timed at the bot's best: its helper proposes the block.
func TestSandwich(t *testing.T) {
	m := startMarket(t, botSetup{})
	ways := []struct {
		name string
		// ahead is how many heights after the send its block comes.
		ahead int64
		send  func(args []string) int64
	}{
		{"ordinary", 1, func(args []string) int64 { return m.Include(t, args...) }},
		{"--sedna", 2, func(args []string) int64 { return m.Send(t, args...).ExecutionHeight }},
		{"--blind", 2, func(args []string) int64 {
			receipt, _ := m.TryBlind(t, args...)
			return receipt.ExecutionHeight
		}},
	}
	trades := make([]trade, len(ways))
	for i, way := range ways {
		testnet.Eventually(t, "a swap in the helper's turn", func() error {
			m.aim(t, way.ahead)
			trades[i] = m.swap(t, way.send)
			if trades[i].received == 0 || !trades[i].read || !m.helperProposes(t, trades[i].height) {
				return errors.New("this machine was too slow for that block")
			}
			return nil
		})
	}

	fmt.Printf("\nA trader offers %d stake. That is worth %d gold, and she takes as little as %d.\n", offer, fair, least)
	fmt.Printf("A bot reads the mempool and the precommits, and one of the four validators helps it.\n\n")
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 3, ' ', tabwriter.AlignRight)
	_, _ = fmt.Fprintln(table, "sent\tgold received\tgold lost\tstake the bot made\t") // Flush reports a failure
	for i, way := range ways {
		_, _ = fmt.Fprintf(table, "%s\t%d\t%d\t%d\t\n", way.name, trades[i].received, fair-trades[i].received, trades[i].botMade)
	}
	require.NoError(t, table.Flush())
	fmt.Printf("\nThe bot read all three. It found %d doors closed, and the others rejected %d of its proposals.\n\n",
		m.logged(t, frontrun.DoorClosed), m.logged(t, frontrun.Forged))

	for _, sandwiched := range trades[:2] {
		require.Less(t, sandwiched.received, fair)
		require.Positive(t, sandwiched.botMade)
	}
	require.Equal(t, fair, trades[2].received)
	require.Negative(t, trades[2].botMade)
}

func TestNothingRunsAheadOfThirtyBlindSwaps(t *testing.T) {
	const guesser = "validator3"
	m := startMarket(t, botSetup{Guesser: guesser, VoidEvery: 3})
	seen := map[string]int{}
	wanting := func() bool {
		return seen["read"] < 30 || seen["a guess beside it"] == 0 || m.logged(t, frontrun.Forged) == 0 || m.logged(t, frontrun.Voided) == 0
	}
	for wanting() {
		require.Less(t, m.swaps, 90, "too few swaps met the bot: %v", seen)
		if m.swaps%2 == 0 {
			m.aim(t, 2)
		}
		var receipt, guess testnet.Receipt
		swap := m.swap(t, func(args []string) int64 {
			var sends sync.WaitGroup
			sends.Go(func() {
				guess, _ = m.TryBlind(t, "guestbook", "write", "a guess", "--from", guesser, "--blind-price", "900stake")
			})
			receipt, _ = m.TryBlind(t, args...)
			sends.Wait()
			return receipt.ExecutionHeight
		})
		seen[receipt.Status]++
		if swap.read {
			seen["read"]++
		}
		require.True(t, slices.Contains([]string{"executed", "missed"}, receipt.Status), "%+v", receipt)
		if receipt.Status == "executed" {
			require.Equal(t, fair, swap.received)
		} else {
			require.Zero(t, swap.received)
		}
		require.LessOrEqual(t, swap.botMade, int64(0))
		if guess.ExecutionHeight == swap.height && swap.read {
			seen["a guess beside it"]++
			require.Equal(t, "900stake", guess.FeePaid)
			require.NotEqual(t, sednatypes.ErrFunds.ABCICode(), guess.Code)
		}
	}
	require.Equal(t, int64(seen["executed"])*fair, m.balance(traderKey, "gold"), "a missed swap has run later")
	require.GreaterOrEqual(t, seen["executed"], 15)
	t.Logf("%v; %d doors found closed, %d forged proposals, %d vetoes", seen,
		m.logged(t, frontrun.DoorClosed), m.logged(t, frontrun.Forged), m.logged(t, frontrun.Voided))
}
