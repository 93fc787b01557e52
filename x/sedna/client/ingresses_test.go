package client_test

import (
	"cmp"
	"context"
	"math"
	"sync/atomic"
	"testing"
	"time"

	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/x/sedna/client"
	"github.com/cosmos-sedna/sedna/x/sedna/coding"
	"github.com/cosmos-sedna/sedna/x/sedna/plan"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

var full = &types.SubmitResponse{Code: types.ErrFull.ABCICode(), Log: "full"}

func TestATopUpHandsNoSmallValidatorThePayload(t *testing.T) {
	w := newWorld(t, []int64{240, 240, 240, 240, 40})
	opens, small := w.Height+8, w.ingresses[4]
	for _, i := range w.ingresses[:4] {
		i.submit = func(*types.SubmitRequest) *types.SubmitResponse {
			if w.Height < opens {
				return full
			}
			return nil
		}
	}
	var loot types.Group
	small.submit = func(req *types.SubmitRequest) *types.SubmitResponse {
		first := len(loot.Bundles) == 0
		loot = types.Group{Header: req.Group.Header, Bundles: append(loot.Bundles, req.Group.Bundles...)}
		if first {
			return nil
		}
		return &types.SubmitResponse{VoteHeight: req.VoteHeight}
	}
	options := patient()
	options.PadTo = 20_000
	_, err := w.send(w.transfer(), options)
	require.NoError(t, err)
	require.NotEmpty(t, loot.Bundles)
	_, err = driver.Read(loot.Header, loot.Bundles)
	require.ErrorIs(t, err, coding.ErrRank)
}

func TestOneIngressMovesNoSlot(t *testing.T) {
	for name, lie := range map[string]func(*types.SubmitRequest) int64{
		"far":  func(req *types.SubmitRequest) int64 { return req.Group.Header.ExpiryHeight - 1 },
		"past": func(*types.SubmitRequest) int64 { return 1 },
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t, driver.Equal(4))
			w.ingresses[3].edit = func(info *types.InfoResponse) { info.VoteAgeMillis = math.MaxUint32 }
			w.ingresses[3].submit = func(req *types.SubmitRequest) *types.SubmitResponse {
				return &types.SubmitResponse{VoteHeight: lie(req)}
			}
			slot := w.Height + 2
			result, err := w.send(w.transfer(), patient())
			require.NoError(t, err)
			require.Equal(t, slot, result.VoteHeight)
			require.Equal(t, slot+1, result.Receipt.InclusionHeight)
			require.Zero(t, result.Standing.EarlyDecodeProbability)
		})
	}
}

func TestASilentIngressIsNotWaitedFor(t *testing.T) {
	w := newWorld(t, []int64{250, 250, 250, 250, 5})
	var timedOut atomic.Bool
	w.ingresses[4].before = func(ctx context.Context) {
		<-ctx.Done()
		timedOut.Store(true)
	}
	options := patient()
	options.Patience = 4 * time.Second
	prepared, err := w.sender.Prepare(t.Context(), w.transfer(), options)
	require.NoError(t, err)
	require.False(t, timedOut.Load())
	require.Len(t, prepared.LeftOut, 1)
	require.ErrorContains(t, prepared.LeftOut[0].Reason, "--patience")
}

func TestConnectionsLeaveWithTheTable(t *testing.T) {
	w := newWorld(t, driver.Equal(5))
	leaving := w.ingresses[4]
	_, err := w.sender.Quote(t.Context(), 500, patient())
	require.NoError(t, err)
	require.EqualValues(t, 1, leaving.open.Load())

	w.do(func() { w.Succeed(w.Tx(leaving.Operator, &types.MsgRemoveIngress{Operator: leaving.Address()})) })
	require.Eventually(t, func() bool {
		_, err := w.sender.Quote(t.Context(), 500, patient())
		return err == nil && leaving.open.Load() == 0
	}, time.Minute, 50*time.Millisecond)
	require.EqualValues(t, 1, w.ingresses[0].open.Load())
}

// The node's address is one for documentation. A quote does not dial it.
func TestAPublicNodeLeadsToNoPrivateAddress(t *testing.T) {
	w := newWorld(t, driver.Equal(4))
	sender, options := client.NewSender(w.client.WithNodeURI("tcp://203.0.113.1:26657")), patient()
	defer sender.Close()
	_, err := sender.Quote(t.Context(), 500, options)
	require.ErrorContains(t, err, "--allow-private-ingresses")
	require.Zero(t, w.ingresses[0].open.Load())

	options.AllowPrivateIngresses = true
	_, err = sender.Quote(t.Context(), 500, options)
	require.NoError(t, err)
}

func TestIngressesOfTheFirstReleaseServe(t *testing.T) {
	w := newWorld(t, driver.Equal(4))
	for _, i := range w.ingresses {
		i.edit = func(info *types.InfoResponse) { info.Heights, info.VoteAgeMillis = nil, 0 }
	}
	result, err := w.send(w.transfer(), patient())
	require.NoError(t, err)
	require.Equal(t, plan.Certain, result.Standing.Guarantee)
}

func TestTheGoingPriceIsNamedAndThenPaid(t *testing.T) {
	w := newWorld(t, driver.Equal(4), func(g *driver.Genesis) { g.Params.Lanes, g.Params.MaxLaneBytes = 4, 2048 })
	for range 20 {
		for position := range w.Validators {
			p := w.Seal(w.Users[1], make([]byte, 3300), 2, func(h *types.Header) { h.BytePrice = "1" })
			_, err := w.Submit(p.Request(0, driver.Bundle(p, w.Lane(position), 0, 1)))
			require.NoError(t, err)
		}
		w.Step()
	}
	going := w.Info(0).BytePrice
	options := patient()
	_, err := w.send(w.transfer(), options)
	require.ErrorIs(t, err, types.ErrPrice)
	require.ErrorContains(t, err, "the going price is "+types.FormatPrice(going.Amount)+"stake")
	require.ErrorContains(t, err, "--max-byte-price")

	options.MaxBytePrice = sdk.NewInt64DecCoin("stake", 5)
	quote, err := w.sender.Quote(t.Context(), 400, options)
	require.NoError(t, err)
	require.Equal(t, going, quote.BytePrice)
	_, err = w.send(w.transfer(), options)
	require.NoError(t, err)
}

func TestLateVotesAreAllowedFor(t *testing.T) {
	w := newWorld(t, driver.Equal(20))
	options := patient()
	options.Guarantee = plan.Sampled
	punctual, err := w.sender.Quote(t.Context(), 64<<10, options)
	require.NoError(t, err)

	w.rpc.Late = w.Validators[:4]
	sender := client.NewSender(w.client)
	defer sender.Close()
	quote, err := sender.Quote(t.Context(), 64<<10, options)
	require.NoError(t, err)
	require.Equal(t, 0.2, quote.LateShare)
	require.Greater(t, quote.Plan.Censors, 2*punctual.Plan.Censors)
}

func TestNothingGoesOutWhileTheLanesAreCrowded(t *testing.T) {
	w := newWorld(t, driver.Equal(4))
	opens := w.Height + 5
	var firstOffer int64
	for _, i := range w.ingresses[:3] {
		i.edit = func(info *types.InfoResponse) {
			for h := range info.Heights {
				if w.Height < opens {
					info.Heights[h].RoomWithoutDeposit = types.Room{}
				}
			}
		}
	}
	w.ingresses[3].submit = func(*types.SubmitRequest) *types.SubmitResponse {
		firstOffer = cmp.Or(firstOffer, w.Height)
		return nil
	}
	hasty := patient()
	hasty.NoWait = true
	_, err := w.send(w.transfer(), hasty)
	require.ErrorIs(t, err, client.ErrUndelivered)
	require.ErrorIs(t, err, types.ErrFull)
	require.Regexp(t, `tx sedna deposit \d+stake`, err.Error())

	_, err = w.send(w.transfer(), patient())
	require.NoError(t, err)
	w.do(func() { require.GreaterOrEqual(t, firstOffer, opens) })
}

func TestARefusedCopyMayStillRun(t *testing.T) {
	w := newWorld(t, driver.Equal(4))
	for _, i := range w.ingresses {
		i.submit = func(*types.SubmitRequest) *types.SubmitResponse {
			return &types.SubmitResponse{Code: types.ErrFunds.ABCICode()}
		}
	}
	options := patient()
	_, err := w.send(w.transfer(), options)
	require.ErrorIs(t, err, client.ErrUndelivered)
	require.NotErrorIs(t, err, client.ErrUnconfirmed)

	options.Variant = plan.Naive
	_, err = w.send(w.transfer(), options)
	require.ErrorIs(t, err, client.ErrUnconfirmed)
}
