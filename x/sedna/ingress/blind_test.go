package ingress_test

import (
	"testing"

	errorsmod "cosmossdk.io/errors"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/internal/core/parcel"
	"github.com/cosmos-sedna/sedna/internal/core/sigs"
	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/x/sedna/ingress"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

func offerBlind(c *driver.Chain, p *parcel.Parcel, position int) error {
	_, err := c.Submit(p.Request(p.Header.VoteHeight(), driver.Bundle(p, c.Lane(position), uint32(position), 1)))
	return err
}

func reserving(gas uint64) func(*types.Header) {
	return func(h *types.Header) { h.GasLimit, h.MaxFee = gas, "100000" }
}

func TestDoorsCloseAtTheProposalOrElseAtTheVote(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	p := c.SealBlind(c.Users[0], nil)
	proposal := c.Propose()
	c.Prevote(c.At(0), proposal)
	c.Precommit(c.At(1), proposal)
	require.ErrorIs(t, offerBlind(c, p, 0), types.ErrDoors)
	require.ErrorIs(t, offerBlind(c, p, 1), types.ErrDoors)
	require.NoError(t, offerBlind(c, p, 2))

	info := c.Info(0)
	require.Equal(t, c.Height+1, info.NextHeight, "the queue's bundles are still taken")
	require.Equal(t, c.Height+2, info.Blind.NextHeight)
	require.Positive(t, info.Blind.DoorAgeMillis)
}

func TestDoorsStayClosedAfterARestart(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	committed := func() (sdk.Context, error) { return c.State(), nil }
	restarted := ingress.NewPool(ingress.DefaultConfig(), c.App.SednaKeeper, sigs.NewVerifier(), committed, false)
	restarted.SetValidator(c.At(0).Key.PubKey().Address())
	c.At(0).Pool = restarted
	require.ErrorIs(t, offerBlind(c, c.SealBlind(c.Users[0], nil), 0), types.ErrDoors)
	later := func(h *types.Header) { h.ExpiryHeight++ }
	require.NoError(t, offerBlind(c, c.SealBlind(c.Users[0], nil, later), 0))

	// Its signer has been further than its data.
	restarted.CloseDoors(c.Height + 2)
	require.ErrorIs(t, offerBlind(c, c.SealBlind(c.Users[0], nil, later), 0), types.ErrDoors)
}

func TestBlindBundlesAreOfferedInEveryRoundOfOneHeight(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	payer, v := c.Users[0], c.At(0)
	require.NoError(t, offerBlind(c, c.SealBlind(payer, nil, func(h *types.Header) { h.ExpiryHeight++ }), 0))
	require.Empty(t, c.Precommit(v, nil))
	c.Move(payer.Address, c.Users[1].Address, driver.Funds)
	c.Step()
	first := c.Precommit(v, nil)
	require.NotEmpty(t, first, "an empty payer withdraws nothing")
	require.Equal(t, first, c.Precommit(v, nil))
	v.Absent = true
	c.Step()
	require.Empty(t, c.Precommit(v, nil))
}

func TestAnIngressRefusesWhatNoVoteCouldCarry(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	for cause, change := range map[*errorsmod.Error]func(*types.Header){
		types.ErrVoteHeight: func(h *types.Header) { h.ExpiryHeight += 20 },
		types.ErrDoors:      func(h *types.Header) { h.ExpiryHeight-- },
		types.ErrTooLarge:   reserving(16_000_001),
		types.ErrMalformed:  reserving(types.MinBlindGas - 1),
		types.ErrPrice:      func(h *types.Header) { h.BytePrice = "0.009" },
		types.ErrFunds:      driver.Priced(400),
	} {
		require.ErrorIs(t, offerBlind(c, c.SealBlind(c.Users[0], nil, change), 0), cause)
	}
	p := c.SealBlind(c.Users[0], nil)
	_, err := c.Submit(p.Request(c.Height+1, driver.Bundle(p, c.Lane(0), 255, 2)))
	require.ErrorIs(t, err, types.ErrMalformed)
	_, err = c.Submit(p.Request(c.Height+2, driver.Bundle(p, c.Lane(0), 0, 1)))
	require.ErrorIs(t, err, types.ErrMalformed)
}

func TestGasIsReservedOnceUpToTheBudget(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	large := c.SealBlind(c.Users[0], nil, reserving(10_000_000))
	require.NoError(t, offerBlind(c, large, 0))
	_, err := c.Submit(large.Request(0, driver.Bundle(large, c.Lane(0), 7, 1)))
	require.NoError(t, err)
	require.EqualValues(t, 6_000_000, c.Info(0).Blind.Heights[0].Room.Gas)

	over := c.SealBlind(c.Users[0], nil, reserving(6_000_001))
	require.ErrorIs(t, offerBlind(c, over, 0), types.ErrFull)
	require.NoError(t, offerBlind(c, c.SealBlind(c.Users[0], nil, reserving(6_000_000)), 0))
	require.Len(t, lanes.PartOf(c.Steps(2).Request.Txs).Bundles, 2)

	var groups []types.Group
	for _, gas := range []uint64{10_000_000, 6_000_001} {
		p := c.SealBlind(c.Users[0], nil, reserving(gas))
		groups = append(groups, p.Request(0, driver.Bundle(p, c.Lane(0), 0, 1)).Group)
	}
	require.True(t, c.Verifies(c.At(0), driver.Extension(groups[:1])))
	require.False(t, c.Verifies(c.At(0), driver.Extension(groups)))
}

func TestFullGasRaisesTheBlindPriceAlone(t *testing.T) {
	c := driver.New(t, driver.Equal(4))
	least := c.Table().Params.MinBytePrice.Amount
	for range 30 {
		price := c.Info(0).Blind.Heights[0].BytePrice.Amount
		p := c.SealBlind(c.Users[0], nil, reserving(16_000_000), driver.Priced(10_000_000), func(h *types.Header) { h.BytePrice = types.FormatPrice(price) })
		require.NoError(t, offerBlind(c, p, 0))
		c.Step()
	}
	info := c.Info(0)
	require.True(t, info.Blind.Heights[0].BytePrice.Amount.GT(least.MulInt64(5)))
	require.Equal(t, least, info.BytePrice.Amount)
}
