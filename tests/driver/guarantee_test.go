package driver_test

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	abci "github.com/cometbft/cometbft/abci/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/internal/core/parcel"
	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/tests/rogue"
	"github.com/cosmos-sedna/sedna/x/sedna/coding"
	"github.com/cosmos-sedna/sedna/x/sedna/plan"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

var sink = sdk.AccAddress("sink________________")

// coalition is the set with at most an eighth of the power that holds the most.
func coalition(validators []plan.Validator, holdings []int) []int {
	type set struct {
		power   int64
		members []int
	}
	var total int64
	for _, v := range validators {
		total += v.Power
	}
	cheapest := []*set{{}}
	for v, held := range holdings {
		cheapest = append(cheapest, make([]*set, held)...)
		for x := len(cheapest) - held - 1; x >= 0 && held > 0; x-- {
			if s := cheapest[x]; s != nil {
				power := s.power + validators[v].Power
				if rival := cheapest[x+held]; 8*power <= total && (rival == nil || power < rival.power) {
					cheapest[x+held] = &set{power, append(slices.Clone(s.members), v)}
				}
			}
		}
	}
	slices.Reverse(cheapest)
	return cmp.Or(cheapest...).members
}

// censor makes some positions of the table drop what they accept, and add it to loot.
func censor(c *driver.Chain, positions []int, loot map[string][]types.Bundle) {
	for _, v := range c.Validators {
		v.Tamper = nil
	}
	for _, position := range positions {
		c.At(position).Tamper = func(raw []byte) []byte {
			var extension types.Extension
			require.NoError(c.T, extension.Unmarshal(raw))
			for _, group := range extension.Groups {
				key := string(group.Header.BundleKey)
				loot[key] = append(loot[key], group.Bundles...)
			}
			return nil
		}
	}
}

func hostileProposer(c *driver.Chain) (dropped *int) {
	dropped = new(int)
	c.Select = func(commit abci.ExtendedCommitInfo) abci.ExtendedCommitInfo {
		commit, symbols := rogue.WithoutWorstThird(commit)
		*dropped += symbols
		return commit
	}
	return dropped
}

func TestCertainHoldsAgainstTheWorstCensorsAndProposer(t *testing.T) {
	const rounds, each = 125, 8
	c, r := driver.New(t, driver.Skewed(100)), rand.New(rand.NewPCG(1, 0))
	dropped, goal, tight := hostileProposer(c), plan.DefaultGoal(), 0
	goal.Guarantee, goal.HostileShare = plan.Certain, 0.125
	for range rounds {
		// Transactions of one size share a plan, so one coalition and one third are the worst for all.
		var batch []*driver.Sent
		order := c.Order(goal, 400<<r.IntN(6), r)
		for range each {
			sent := c.Plan(c.Users[0], c.Transfer(c.Users[0], sink, 1), order)
			c.Deliver(sent, sent.Quote.Plan.Runs())
			batch = append(batch, sent)
		}
		loot := map[string][]types.Bundle{}
		censor(c, coalition(order.Validators, batch[0].Quote.Plan.Symbols), loot)
		c.Steps(2)
		for _, sent := range batch {
			receipt := c.Receipt(sent.ID)
			require.Equal(t, types.StatusExecuted, receipt.Status)
			require.Equal(t, c.Height, receipt.InclusionHeight)
			require.NotEmpty(t, loot[string(sent.Header.BundleKey)])
			_, err := driver.Read(sent.Header, loot[string(sent.Header.BundleKey)])
			require.ErrorIs(t, err, coding.ErrRank)
			if receipt.SymbolsHeld <= receipt.SymbolsNeeded+1 {
				tight++
			}
		}
	}
	require.EqualValues(t, rounds*each, c.Balance(sink))
	require.Positive(t, tight, "the attack never came close to the bound")
	t.Logf("%d transactions, %d with at most one symbol to spare; the proposer dropped %d symbols", rounds*each, tight, *dropped)
}

func TestSampledFinishesThroughTopUps(t *testing.T) {
	c, r := driver.New(t, driver.Skewed(100)), rand.New(rand.NewPCG(2, 0))
	hostileProposer(c)
	goal, topUps := plan.DefaultGoal(), 0
	goal.Guarantee = plan.Sampled
	for range 20 {
		order := c.Order(goal, 64<<10, r)
		lanesOf := make([]int, len(order.Validators))
		for v, validator := range order.Validators {
			lanesOf[v] = validator.Lanes
		}
		censor(c, coalition(order.Validators, lanesOf), map[string][]types.Bundle{})
		sent := c.Plan(c.Users[0], c.Transfer(c.Users[0], sink, 1), order)
		course := sent.Quote.Plan.Course()
		for runs := sent.Quote.Plan.Runs(); ; topUps++ {
			c.Deliver(sent, runs)
			c.Steps(2)
			receipt := c.Receipt(sent.ID)
			if !receipt.WantsSymbols() {
				require.Equal(t, types.StatusExecuted, receipt.Status)
				break
			}
			runs = course.TopUp(order.Validators, int(receipt.SymbolsNeeded-receipt.SymbolsHeld), sent.Quote.InLanes)
		}
		c.Step()
	}
	require.Positive(t, topUps)
	t.Logf("20 transactions took %d top-ups", topUps)
}

// Each count must lie within 3.29 standard deviations of the planner's mean, a 99.9% interval.
func TestCountedRatesAgreeWithThePlanner(t *testing.T) {
	const runs = 10_000
	order := parcel.OnStakes(driver.Skewed(30), func() types.Params { p := types.DefaultParams(); p.Lanes = 48; return p }())
	order.Goal, order.Size, order.Rand = plan.DefaultGoal(), 200, rand.New(rand.NewPCG(3, 0))
	order.Guarantee, order.HostileShare, order.Delta, order.EarlyDecode = plan.Sampled, 0.125, 0.01, 0.05
	lanesOf := make([]int, len(order.Validators))
	for v, validator := range order.Validators {
		lanesOf[v] = validator.Lanes
	}
	censors, payload := coalition(order.Validators, lanesOf), make([]byte, order.Size)
	var failed, early float64
	var planned *plan.Plan
	for range runs {
		quote, err := order.Quote()
		require.NoError(t, err)
		planned = quote.Plan
		p, err := parcel.Seal(driver.ChainID, quote.Header, payload, parcel.Payer{Sign: func([]byte) ([]byte, error) { return nil, nil }})
		require.NoError(t, err)
		bundles, err := p.Bundles(planned.Runs(), order.Lanes)
		require.NoError(t, err)
		held := map[bool][]types.Bundle{}
		for i, run := range planned.Runs() {
			hostile := slices.Contains(censors, run.Validator)
			held[hostile] = append(held[hostile], bundles[i])
		}
		if _, err := driver.Read(p.Header, held[false]); errors.Is(err, coding.ErrRank) {
			failed++
		} else {
			require.NoError(t, err)
		}
		if _, err := driver.Read(p.Header, held[true]); err == nil {
			early++
		}
	}
	for name, c := range map[string][2]float64{"failures": {failed, planned.FailureProbability}, "early decodings": {early, planned.EarlyDecodeProbability}} {
		mean := runs * c[1]
		margin := 3.29 * math.Sqrt(mean*(1-c[1]))
		t.Logf("%s: %v counted, %.1f ± %.1f planned", name, c[0], mean, margin)
		require.Greater(t, mean, margin, "too rare to count")
		require.InDelta(t, mean, c[0], margin, name)
	}
}

func TestAFrontRunnerReadsPrecommitsAndGetsAhead(t *testing.T) {
	c := driver.New(t, driver.Equal(8))
	victim, runner := c.Users[0], c.Users[1]
	payload := c.Transfer(victim, sink, 5)
	sent, loot := c.Send(victim, payload), map[string][]types.Bundle{}
	censor(c, coalition(sent.Order.Validators, sent.Quote.Plan.Symbols), loot)
	c.Step()
	require.NotEmpty(t, loot)
	_, err := driver.Read(sent.Header, loot[string(sent.Header.BundleKey)])
	require.ErrorIs(t, err, coding.ErrRank)

	var gossiped []types.Bundle
	for _, vote := range c.Commit.Votes {
		var extension types.Extension
		require.NoError(t, lanes.Unmarshal(vote.VoteExtension, &extension, 2))
		for _, group := range extension.Groups {
			gossiped = append(gossiped, group.Bundles...)
		}
	}
	read, err := driver.Read(sent.Header, gossiped)
	require.NoError(t, err)
	require.Equal(t, payload, read)

	// The victim's transfer finds the sink already paid.
	var found []int64
	c.App.BankKeeper.AppendSendRestriction(func(ctx context.Context, _, to sdk.AccAddress, _ sdk.Coins) (sdk.AccAddress, error) {
		if to.Equals(sink) {
			found = append(found, c.App.BankKeeper.GetBalance(ctx, sink, sdk.DefaultBondDenom).Amount.Int64())
		}
		return to, nil
	})
	c.Step(c.Transfer(runner, sink, 1000))
	require.Equal(t, []int64{0, 1000}, found)
	require.Equal(t, c.Height, c.Receipt(sent.ID).ExecutionHeight)
}

// Every ingress checks the same balance, and the payer moves it away before the bundles land.
func TestWhatFillingLanesUnpaidCosts(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	attacker, table := c.Users[0], c.Table()
	size := table.Budget(0).Bytes - 400
	fee := types.Fee(table.Params.MinBytePrice, table.Budget(0).Bytes)
	c.Step(c.Transfer(attacker, sink, driver.Funds-2*driver.GasFee-fee.Int64()))
	var carried int
	request := func(v int) *types.SubmitRequest {
		p := c.Seal(attacker, make([]byte, size), 1, func(h *types.Header) { h.MaxFee = fee.String() })
		return p.Request(c.Height+1, driver.Bundle(p, c.Lane(v), 0, 1))
	}
	for v := range table.Validators {
		_, err := c.Submit(request(v))
		require.NoError(t, err)
		_, err = c.Submit(request(v))
		require.ErrorIs(t, err, types.ErrFunds, "one ingress counts what it has pooled against the balance")
	}
	before := c.Balance(attacker.Address) + c.Balance(sink)
	c.Step(c.Transfer(attacker, sink, fee.Int64()))
	block := c.Step()
	for i, tx := range block.Request.Txs[:len(table.Validators)] {
		require.Equal(t, types.ErrFunds.ABCICode(), block.TxResults[i].Code)
		carried += len(tx)
	}
	require.EqualValues(t, driver.GasFee, before-c.Balance(attacker.Address)-c.Balance(sink))
	require.Empty(t, c.Export().Transactions)
	t.Logf("%d bytes, worth %s, were carried for one transfer's gas fee of %d and a balance of %s",
		carried, types.Fee(table.Params.MinBytePrice, carried), driver.GasFee, fee)

	c.Step(c.Transfer(c.Users[1], attacker.Address, 1_000_000))
	_, err := c.Submit(request(0))
	require.ErrorIs(t, err, types.ErrPayerBanned)
}
