package ingress_test

import (
	"fmt"
	"regexp"
	"strconv"
	"testing"

	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/internal/core/parcel"
	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/x/sedna/ingress"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

func smallLanes(g *driver.Genesis) {
	g.Params.Lanes = 8
	g.Params.MaxLaneBytes = 2048
}

// offer submits a transaction of junk that never decodes, in one bundle of about so many bytes.
func offer(c *driver.Chain, payer *driver.Account, position, bytes int, changes ...func(*types.Header)) (*parcel.Parcel, error) {
	p := c.Seal(payer, make([]byte, 2*(bytes-320)), 2, changes...)
	_, err := c.Submit(p.Request(0, driver.Bundle(p, c.Lane(position), 0, 1)))
	return p, err
}

// cheat has a fresh account fill the first ingress's next height, and land with an empty balance.
func cheat(t *testing.T, c *driver.Chain) *driver.Account {
	cheater := driver.NewAccount(fmt.Sprint("cheater", c.Height), 0)
	c.Move(c.Users[7].Address, cheater.Address, 100_000)
	c.Step()
	p, err := offer(c, cheater, 0, 4090)
	require.NoError(t, err)
	c.Move(cheater.Address, c.Users[7].Address, 100_000)
	c.Steps(2)
	require.Zero(t, c.Receipt(p.ID).BytesPaid)
	return cheater
}

// cure locks the deposit that a refusal names.
func cure(t *testing.T, c *driver.Chain, payer *driver.Account, refusal error) {
	command := regexp.MustCompile("`tx sedna deposit ([0-9]+)stake`").FindStringSubmatch(refusal.Error())
	require.NotNil(t, command, refusal)
	amount, err := strconv.ParseInt(command[1], 10, 64)
	require.NoError(t, err)
	c.Succeed(c.Lock(payer, amount))
}

func TestUnpaidBytesShrinkTheRoomWithoutADepositForAWhile(t *testing.T) {
	c := driver.New(t, driver.Equal(4), smallLanes)
	next := func(position int) types.OpenHeight { return c.Info(position).Heights[0] }
	whole := types.Room{Bytes: 4096, Bundles: 16}
	require.Equal(t, types.OpenHeight{Height: c.Height + 1, BytePrice: c.Table().Params.MinBytePrice, Room: whole, RoomWithoutDeposit: whole}, next(0))

	cheat(t, c)
	require.Equal(t, whole, next(0).Room)
	require.Less(t, next(0).RoomWithoutDeposit.Bytes, uint32(100))
	require.Equal(t, whole, next(1).RoomWithoutDeposit, "each ingress goes by what it has seen itself")
	_, refusal := offer(c, c.Users[0], 0, 3000)
	require.ErrorIs(t, refusal, types.ErrFull)
	cure(t, c, c.Users[0], refusal)
	_, err := offer(c, c.Users[0], 0, 3000)
	require.NoError(t, err)

	c.Steps(20)
	require.EqualValues(t, 2048, next(0).RoomWithoutDeposit.Bytes)
	c.Steps(500)
	require.Equal(t, whole, next(0).RoomWithoutDeposit)
}

func TestAPayerThatLeftBytesUnpaidNeedsADeposit(t *testing.T) {
	c := driver.New(t, driver.Equal(4), smallLanes)
	cheater := cheat(t, c)
	c.Move(c.Users[7].Address, cheater.Address, 1_000_000)
	c.Steps(20)
	_, refusal := offer(c, cheater, 0, 500)
	require.ErrorIs(t, refusal, types.ErrPayerBanned)
	cheater.Number = c.App.AccountKeeper.GetAccount(c.State(), cheater.Address).GetAccountNumber()
	cure(t, c, cheater, refusal)
	_, err := offer(c, cheater, 0, 500)
	require.NoError(t, err)
}

// The payer has no balance, so its deposit stands for all that is taken. It withdraws at once.
func TestAllThatIngressesTakeOnOneDepositIsPaid(t *testing.T) {
	c := driver.New(t, driver.Skewed(4), smallLanes)
	payer := c.Users[0]
	c.Succeed(c.Lock(payer, 400))
	c.Move(payer.Address, sink, c.Balance(payer.Address)-driver.GasFee)
	c.Step()
	var taken []*parcel.Parcel
	for position := range 4 {
		for {
			p, err := offer(c, payer, position, 1000)
			if err != nil {
				require.ErrorIs(t, err, types.ErrFunds)
				break
			}
			taken = append(taken, p)
		}
	}
	require.InDelta(t, 38, len(taken), 2)
	c.Succeed(c.Withdraw(payer, 400))
	_, err := offer(c, payer, 0, 500)
	require.ErrorIs(t, err, types.ErrFunds)
	c.Steps(6)
	for _, p := range taken {
		require.Positive(t, c.Receipt(p.ID).BytesPaid)
	}
	c.CheckBooks()
}

func TestAnIdleChainTakesAFullHeightAtTheMinimumPrice(t *testing.T) {
	c := driver.New(t, driver.Equal(4), smallLanes)
	for range 8 {
		for position := range 4 {
			_, err := offer(c, c.Users[0], position, 4090)
			require.NoError(t, err)
		}
		require.Less(t, c.Info(0).Heights[0].Room.Bytes, uint32(100))
		c.Step()
	}
}

func TestLateCleanupRaisesThePriceOnlyWhereItIsAddedTo(t *testing.T) {
	c := driver.New(t, driver.Equal(4), func(g *driver.Genesis) { g.Params.MaxBlockClosings, g.Ingress.MaxBacklogBlocks = 1, 0 })
	for range 160 {
		p := c.Seal(c.Users[0], nil, 2)
		c.Inject(p, driver.Bundle(p, c.Lane(0), 0, 1))
	}
	submit := func(position int, price string) error {
		p := c.Seal(c.Users[1], nil, 2, func(h *types.Header) { h.BytePrice = price })
		_, err := c.Submit(p.Request(0, driver.Bundle(p, c.Lane(position), 0, 1)))
		return err
	}
	c.Steps(120)
	for range 15 {
		require.NoError(t, submit(1, "1"))
		c.Step()
	}
	require.ErrorIs(t, submit(1, "0.01"), types.ErrPrice, "a backlog that keeps growing must cost more")
	require.NoError(t, submit(2, "0.01"), "one that was bought in advance must price nobody out")
}

func TestARestartDuringABacklogStartsAtTheMinimumPrice(t *testing.T) {
	c := driver.New(t, driver.Equal(4), func(g *driver.Genesis) { g.Params.MaxBlockGas = 10_000 })
	c.Steps(30)
	for range 5 {
		p := c.Seal(c.Users[0], nil, 1)
		c.Inject(p, driver.Bundle(p, c.Lane(0), 0, 1))
	}
	c.Steps(2)
	committed := func() (sdk.Context, error) { return c.State(), nil }
	restarted := ingress.NewPool(ingress.DefaultConfig(), c.App.SednaKeeper, nil, committed, false)
	restarted.SetValidator(c.At(0).Key.PubKey().Address())
	info, err := restarted.Info(t.Context(), &types.InfoRequest{})
	require.NoError(t, err)
	require.Positive(t, info.QueuedBlocks)
	require.Equal(t, c.Table().Params.MinBytePrice, info.BytePrice)
}

func TestSmallHighOffersDoNotCloseTheOutbidHeights(t *testing.T) {
	c := driver.New(t, driver.Equal(4), smallLanes)
	before := c.Info(0).Heights
	for _, open := range before[len(before)-3:] {
		p := c.Seal(c.Users[0], nil, 2, func(h *types.Header) { h.BytePrice, h.MaxFee = "1000", "1000000" })
		height, err := c.Submit(p.Request(open.Height, driver.Bundle(p, c.Lane(0), 0, 1)))
		require.NoError(t, err)
		require.Equal(t, open.Height, height)
	}
	for i, open := range c.Info(0).Heights {
		require.Equal(t, before[i].BytePrice, open.BytePrice)
	}
}
