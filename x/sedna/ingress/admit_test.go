package ingress_test

import (
	"slices"
	"testing"

	abci "github.com/cometbft/cometbft/abci/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/tests/rogue"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

var sink = sdk.AccAddress("sink________________")

func TestEachRefusalIsNamed(t *testing.T) {
	c := driver.New(t, driver.Equal(4), func(g *driver.Genesis) {
		g.Ingress.MaxExtensionBytes, g.Ingress.MaxHeightsAhead, g.Ingress.MaxPayerBytes, g.Ingress.MaxPoolBytes = 10_000, 1, 12_000, 25_000
	})
	offer := func(payer *driver.Account, size int, header func(*types.Header), request func(*types.SubmitRequest)) error {
		p := c.Seal(payer, make([]byte, size), 1, header)
		req := p.Request(0, driver.Bundle(p, c.Lane(0), 0, 1))
		request(req)
		_, err := c.Submit(req)
		return err
	}
	same, asIs := func(*types.Header) {}, func(*types.SubmitRequest) {}
	// A request with a cheap fault and a bad signature is refused for the cheap one.
	forged := func(r *types.SubmitRequest) { r.Group.Bundles[0].Signature[0] ^= 1 }
	user := c.Users[0]
	for i, c := range []struct{ got, want error }{
		{offer(user, 1, same, forged), types.ErrBundleSignature},
		{offer(user, 1, same, func(r *types.SubmitRequest) { r.Group.Header.Signature[9] ^= 1 }), types.ErrHeaderSignature},
		{offer(user, 1, same, func(r *types.SubmitRequest) { r.Group.Header.ExpiryHeight++ }), types.ErrTxID},
		{offer(user, 1, same, func(r *types.SubmitRequest) { r.Group.Header = types.Header{} }), types.ErrMalformed},
		{offer(user, 1, same, func(r *types.SubmitRequest) { r.VoteHeight = 99 }), types.ErrVoteHeight},
		{offer(user, 1, same, func(r *types.SubmitRequest) { r.Group.Bundles = slices.Repeat(r.Group.Bundles, 65) }), types.ErrTooLarge},
		{offer(user, 1, func(h *types.Header) { h.BytePrice = "0.001" }, forged), types.ErrPrice},
		{offer(user, 1, func(h *types.Header) { h.ExpiryHeight = 1 }, forged), types.ErrExpiry},
		{offer(user, 1, func(h *types.Header) { h.MaxFee = "1" }, forged), types.ErrFunds},
		{offer(driver.NewAccount("pauper", 0), 1, same, forged), types.ErrFunds},
		{offer(user, 10_000, same, forged), types.ErrTooLarge},
		{offer(user, 9000, same, asIs), nil},
		{offer(user, 9000, same, forged), types.ErrPayerLimit},
		{offer(c.Users[1], 9000, same, asIs), nil},
		{offer(c.Users[2], 9000, same, forged), types.ErrFull},
	} {
		require.ErrorIs(t, c.got, c.want, "case %d", i)
	}
}

func TestThePriceRisesAsRoomFills(t *testing.T) {
	c := driver.New(t, driver.Equal(4), func(g *driver.Genesis) {
		g.Ingress.MaxExtensionBytes, g.Ingress.MaxHeightsAhead, g.Ingress.FullPricePercent = 10_000, 0, 300
	})
	offer := func(price string) error {
		p := c.Seal(c.Users[0], make([]byte, 4000), 1, func(h *types.Header) { h.BytePrice = price })
		_, err := c.Submit(p.Request(0, driver.Bundle(p, c.Lane(0), 0, 1)))
		return err
	}
	require.NoError(t, offer("0.01"))
	require.ErrorContains(t, offer("0.01"), "the price is 0.018")
	require.NoError(t, offer("0.02"))
}

// A bundle is public after the first round's precommits, and anyone can submit it again.
func TestAReservationHoldsForEveryRoundOfItsHeight(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	p := c.Seal(c.Users[0], c.Transfer(c.Users[0], sink, 1), 2)
	bundle := driver.Bundle(p, c.Lane(0), 0, 2)
	_, err := c.Submit(p.Request(0, bundle))
	require.NoError(t, err)
	_, firstRound, err := c.At(0).Pool.Offer(c.State().WithBlockHeight(c.Height+1), c.Table(), nil)
	require.NoError(t, err)
	require.Len(t, firstRound, 1)
	height, err := c.Submit(p.Request(c.Height+4, bundle))
	require.NoError(t, err)
	require.Equal(t, c.Height+4, height)
	c.Steps(2)
	require.Equal(t, types.StatusExecuted, c.Receipt(p.ID).Status)
}

func TestAnOmittedBundleIsOfferedAgainAndALandedOneIsNot(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	p := c.Seal(c.Users[0], nil, 4)
	_, err := c.Submit(p.Request(0, driver.Bundle(p, c.Lane(0), 0, 1)))
	require.NoError(t, err)
	c.Select = func(commit abci.ExtendedCommitInfo) abci.ExtendedCommitInfo {
		commit, _ = rogue.WithoutWorstThird(commit)
		return commit
	}
	c.Steps(3)
	require.Zero(t, c.Receipt(p.ID).SymbolsHeld)
	c.Select = nil
	for range 3 {
		c.Step()
		require.EqualValues(t, 1, c.Receipt(p.ID).SymbolsHeld)
		for _, vote := range c.Commit.Votes {
			require.Zero(t, rogue.CountSymbols(vote.VoteExtension))
		}
	}
}

// Governance's change is committed a block before any table shows it.
func TestWhatIsAcknowledgedAroundAChangeOfParamsIsCarried(t *testing.T) {
	for name, change := range map[string]func(*types.Params){
		"another denom":      func(p *types.Params) { p.MinBytePrice.Denom = "atom" },
		"a higher price":     func(p *types.Params) { p.MinBytePrice.Amount = p.MinBytePrice.Amount.MulInt64(2) },
		"a shorter lifetime": func(p *types.Params) { p.MaxLifetime = 2 },
		"smaller payloads":   func(p *types.Params) { p.MaxPayloadBytes = 100 },
		"smaller lanes":      func(p *types.Params) { p.MaxLaneBytes = 1 },
		"one lane":           func(p *types.Params) { p.Lanes = 1 },
	} {
		t.Run(name, func(t *testing.T) {
			c := driver.New(t, driver.Equal(4))
			c.SetParams(change)
			p := c.Seal(c.Users[0], c.Transfer(c.Users[0], sink, 1), 4)
			_, err := c.Submit(p.Request(c.Height+2, driver.Bundle(p, c.Lane(3), 0, 1)))
			require.Error(t, err)

			height, err := c.Submit(p.Request(c.Height+1, driver.Bundle(p, c.Lane(3), 1, 1)))
			require.NoError(t, err, "the next vote is still under the old table")
			require.Equal(t, c.Height+1, height)
			c.Steps(2)
			require.EqualValues(t, 1, c.Receipt(p.ID).SymbolsHeld)
		})
	}
}

// The validator does not vote, so only Info itself can bring its pool up to date.
func TestInfoFromMemoryIsNeverOfAnEarlierBlock(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	absent := c.At(0)
	absent.Absent = true
	c.Step()
	for range 3 {
		c.Step()
		first, err := absent.Pool.Info(t.Context(), &types.InfoRequest{})
		require.NoError(t, err)
		require.Equal(t, c.Height+1, first.NextHeight)
		again, err := absent.Pool.Info(t.Context(), &types.InfoRequest{})
		require.NoError(t, err)
		require.Equal(t, first, again)
	}
}
