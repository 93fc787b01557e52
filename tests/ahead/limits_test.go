package ahead

import (
	"slices"
	"testing"
	"time"

	abci "github.com/cometbft/cometbft/abci/types"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"
	stakingtypes "github.com/cosmos/cosmos-sdk/x/staking/types"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/tests/frontrun"
	"github.com/cosmos-sedna/sedna/tests/rogue"
	"github.com/cosmos-sedna/sedna/x/sedna/plan"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// This file shows what the promise leaves open.

func TestCertainIsPlacedWhoeverProposes(t *testing.T) {
	c := driver.New(t, driver.Equal(24), func(g *driver.Genesis) { g.Params.HostileShare = "0.05" })
	user := c.Users[0]
	c.Select = func(commit abci.ExtendedCommitInfo) abci.ExtendedCommitInfo {
		commit, _ = rogue.WithoutWorstThird(commit)
		return commit
	}
	for guarantee, want := range map[plan.Guarantee]types.Status{plan.Certain: types.StatusExecuted, plan.Cheapest: types.StatusMissed} {
		payload := c.BoundTransfer(user, user, sink, 1)
		sent := c.Plan(user, payload, c.BlindOrder(guarantee, len(payload)))
		// The first validator is hostile, and withholds.
		c.Deliver(sent, sent.Quote.Plan.Runs()[1:])
		c.Steps(2)
		require.Equal(t, want, c.Receipt(sent.ID).Status)
	}
}

// Each guess is one carrier short without the attacker's validator, which adds its bundle only to the one that it wants.
func TestAGuessStandsAheadOnlyAtTheVictimsPrice(t *testing.T) {
	const price = 5000
	c := driver.New(t, driver.Equal(4))
	victim, payer, thief := c.Users[0], c.Users[1], c.Users[2]
	payload := c.BoundTransfer(victim, victim, sink, 1)
	c.Spread(c.SealBlind(victim, payload, driver.Priced(price)))
	guess := func(price int64, carriers ...int) []byte {
		tx := c.BoundTransfer(payer, thief, sink, 1)
		c.Spread(c.SealBlind(payer, tx, driver.Priced(price)), carriers...)
		return tx
	}
	right, wrong, cheap := guess(price+1, 0, 1, 3), guess(price+1, 0, 1), guess(price-1, 0, 1, 3)
	block := c.Steps(2)
	require.Equal(t, [][]byte{right, payload, cheap}, lanes.PartOf(block.Request.Txs).Head)
	require.Nil(t, block.Result(wrong))
	require.EqualValues(t, 3*price+1, driver.Funds-c.Balance(payer.Address))
}

func TestAProposerStillPicksTheInputs(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	user := c.Users[0]
	payload := c.BoundTransfer(user, user, sink, 1)
	c.SendBlind(user, payload)
	c.Step()
	c.Time = c.Time.Add(10 * time.Minute)
	require.Equal(t, sdkerrors.ErrTxTimeout.ABCICode(), c.Step().Result(payload).Code)
}

func TestTheVotesShowTheTermsAndAnyoneCanFollow(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	user := c.Users[0]
	payload := c.BoundTransfer(user, user, sink, 1)
	sent := c.SendBlind(user, payload)
	header := frontrun.Groups(c.Precommit(c.At(0), nil))[0].Header
	require.Equal(t, user.Address, header.Payer())
	require.Equal(t, sent.Quote.Fee.String(), header.MaxFee)
	require.EqualValues(t, driver.Gas, header.GasLimit)
	require.InDelta(t, len(payload), header.Shape().Size(), 50)

	c.Step()
	follower := c.Transfer(c.Users[1], sink, 1)
	block := c.Succeed(follower)
	require.Equal(t, block.Position(payload)+1, block.Position(follower))
}

func TestStakeThatMovesPastTheMarginBreaksAPlan(t *testing.T) {
	c := driver.New(t, driver.Equal(8))
	user := c.Users[0]
	payload := c.BoundTransfer(user, user, sink, 1)
	order := c.BlindOrder(plan.Cheapest, len(payload))
	order.ExpiryHeight += 2
	sent := c.Plan(user, payload, order)
	outsider := c.At(slices.Index(sent.Quote.Plan.Symbols, 0))
	c.Succeed(c.Tx(user, stakingtypes.NewMsgDelegate(user.Address.String(), outsider.Address(), driver.Stake(2_000_000_000)[0])))
	c.Step()
	c.Deliver(sent, sent.Quote.Plan.Runs())
	c.Steps(2)
	require.Equal(t, types.ErrCarriers.ABCICode(), c.Receipt(sent.ID).Code)
}

func TestAValidatorWithAThirdIsNotCovered(t *testing.T) {
	c := driver.New(t, []int64{500, 250, 250})
	user, thief := c.Users[0], c.Users[1]
	payload, reaction := c.BoundTransfer(user, user, sink, 1), c.BoundTransfer(thief, thief, sink, 1)
	victim := c.SealBlind(user, payload)
	c.Spread(victim)
	whale := slices.Index(c.Powers(), 500)
	late := c.SealBlind(thief, reaction, driver.Priced(outbid))
	c.Inject(late, driver.Bundle(late, c.Lane(whale), 0, 2))
	require.Equal(t, [][]byte{reaction, payload}, lanes.PartOf(c.Steps(2).Request.Txs).Head)
	require.True(t, c.Plan(user, payload, c.BlindOrder(plan.Cheapest, len(payload))).Quote.Plan.Uncovered)
}
