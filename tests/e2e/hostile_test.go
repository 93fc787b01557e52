package e2e

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"
	"testing"

	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/tests/rogue"
	"github.com/cosmos-sedna/sedna/tests/testnet"
	"github.com/cosmos-sedna/sedna/x/sedna/client"
	"github.com/cosmos-sedna/sedna/x/sedna/coding"
	"github.com/cosmos-sedna/sedna/x/sedna/plan"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

func TestHostileValidators(t *testing.T) {
	n := startRogues(t, 4)
	for _, c := range []struct {
		name string
		test func(*testing.T, *network)
	}{
		{"certain holds against a censor and every proposer", certainHolds},
		{"a top-up overcomes a withholder", aTopUpOvercomesAWithholder},
		{"a bound payload runs nowhere else", aBoundPayloadRunsNowhereElse},
		{"forged blocks and bad votes", forgedBlocksAndBadVotesStopNothing},
	} {
		t.Run(c.name, func(t *testing.T) { c.test(t, n) })
		for i := range 4 {
			n.behave(t, i)
		}
	}
	n.agree(t, 0, 1, 2, 3)
}

func certainHolds(t *testing.T, n *network) {
	for i := range 3 {
		n.behave(t, i, rogue.DropThird)
	}
	n.behave(t, 3, rogue.Censor, rogue.DropThird)
	bob, options := n.user(t, "bob"), patient()
	options.Guarantee = plan.Certain
	var certain atomic.Int32
	testnet.Eventually(t, "24 transactions acknowledged as certain", func() error {
		var sends errgroup.Group
		for range 6 {
			sends.Go(func() error {
				result, err := bob.SendMsgs(t.Context(), options, banktypes.NewMsgSend(bob.address, stranger(), driver.Stake(1)))
				if err == nil && result.Standing.Guarantee == plan.Certain {
					certain.Add(1)
					if result.Receipt.InclusionHeight > result.VoteHeight+1 {
						return fmt.Errorf("acknowledged for %d and included at %d", result.VoteHeight, result.Receipt.InclusionHeight)
					}
				}
				return err
			})
		}
		require.NoError(t, sends.Wait())
		if certain.Load() < 24 {
			return fmt.Errorf("only %d", certain.Load())
		}
		return nil
	})
	t.Logf("%d certain transactions, no miss", certain.Load())
	require.Positive(t, n.misdeeds(t, 0, rogue.DropThird)+n.misdeeds(t, 1, rogue.DropThird)+n.misdeeds(t, 2, rogue.DropThird)+n.misdeeds(t, 3, rogue.DropThird))

	// All that the censor was ever sent decodes nothing.
	loot, err := filepath.Glob(filepath.Join(n.layout.NodeHome(3), rogue.Loot+"*"))
	require.NoError(t, err)
	require.NotEmpty(t, loot)
	for _, path := range loot {
		raw, err := os.ReadFile(path)
		require.NoError(t, err)
		var extension types.Extension
		require.NoError(t, lanes.Unmarshal(raw, &extension, 2))
		for _, group := range extension.Groups {
			_, err := driver.Read(group.Header, group.Bundles)
			require.ErrorIs(t, err, coding.ErrRank)
		}
	}
}

func aTopUpOvercomesAWithholder(t *testing.T, n *network) {
	n.behave(t, 3, rogue.Censor)
	bob, options := n.user(t, "bob"), patient()
	var warned atomic.Bool
	// Assuming nobody hostile, the plan has no symbol to spare, and one draw in four picks the withholder.
	options.Guarantee, options.HostileShare = plan.Sampled, 0
	options.Progress = func(p client.Progress) { warned.CompareAndSwap(false, p.Step == client.StepToppedUp) }
	position := slices.IndexFunc(n.owners(t), func(o types.LaneOwner) bool { return o.Operator == n.owner(t, 3).Operator })
	to := stranger()
	var prepared *client.Prepared
	testnet.Eventually(t, "a draw of the withholder", func() (err error) {
		prepared, err = bob.Prepare(t.Context(), bob.transfer(t, to, 1), options)
		require.NoError(t, err)
		if prepared.Plan.Symbols[position] == 0 {
			return errors.New("it was not drawn")
		}
		return nil
	})
	result, err := prepared.Deliver(t.Context())
	require.NoError(t, err)
	require.Positive(t, result.TopUps)
	require.True(t, warned.Load())
	require.True(t, result.Receipt.FeePaid.IsLTE(prepared.MaxFee))
	require.EqualValues(t, 1, n.balance(t, to))
}

func aBoundPayloadRunsNowhereElse(t *testing.T, n *network) {
	bob, thief, to := n.user(t, "bob"), n.user(t, "alice"), stranger()
	payload := bob.transfer(t, to, 1)
	checked, err := n.rpc.BroadcastTxSync(t.Context(), payload)
	require.NoError(t, err)
	require.Equal(t, types.ErrBinding.ABCICode(), checked.Code)

	owner := n.owner(t, 0)
	p := n.seal(t, thief, payload, 2, 100)
	submit(t, owner, 0, p, driver.Bundle(p, owner.Lanes[0], 0, 2))
	require.Equal(t, types.ErrBinding.ABCICode(), n.receipt(t, p.ID, settled).Code)
	_, err = thief.Send(t.Context(), payload, patient())
	require.ErrorIs(t, err, types.ErrBinding)

	// Nodes with an app-side mempool reject such a block. Where too few do, the transaction fails in it.
	require.NoError(t, os.WriteFile(filepath.Join(n.layout.NodeHome(1), rogue.Contraband), payload, 0o600))
	n.behave(t, 1, rogue.Smuggle)
	hash := types.PayloadHash(payload)
	if *mode == "mempool" {
		testnet.AwaitHeight(t, n.rpc, n.height(t)+6)
	} else {
		testnet.Eventually(t, "the smuggled transaction", func() error {
			tx, err := n.rpc.Tx(t.Context(), hash[:], false)
			if err == nil {
				require.Equal(t, types.ErrBinding.ABCICode(), tx.TxResult.Code)
			}
			return err
		})
	}
	n.behave(t, 1)
	require.Zero(t, n.balance(t, to))
	n.Refuses(t, "timed out", "query", "wait-tx", hash.String(), "--timeout", "1s")

	_, err = bob.Send(t.Context(), payload, patient())
	require.NoError(t, err)
	require.EqualValues(t, 1, n.balance(t, to))
}

func forgedBlocksAndBadVotesStopNothing(t *testing.T, n *network) {
	bob, to := n.user(t, "bob"), stranger()
	var sent int64
	for _, behaviour := range append(slices.Sorted(maps.Keys(rogue.Forgeries)), rogue.Junk, rogue.Oversized, rogue.Replay, rogue.Steal) {
		n.behave(t, 3, behaviour)
		// A transaction for every height, so that the rogue's turn finds one.
		var sends errgroup.Group
		testnet.Eventually(t, behaviour, func() error {
			sent++
			sends.Go(func() error {
				_, err := bob.SendMsgs(t.Context(), patient(), banktypes.NewMsgSend(bob.address, to, driver.Stake(1)))
				return err
			})
			testnet.AwaitHeight(t, n.rpc, n.height(t)+1)
			if behaviour == rogue.Replay {
				require.NoError(t, sends.Wait()) // it acts once it has nothing new to carry
			}
			if n.misdeeds(t, 3, behaviour) == 0 {
				return errors.New("it has not happened")
			}
			return nil
		})
		require.NoError(t, sends.Wait(), behaviour)
	}
	require.Equal(t, sent, n.balance(t, to))
}
