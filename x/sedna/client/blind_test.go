package client_test

import (
	"fmt"
	"math"
	"testing"

	sdk "github.com/cosmos/cosmos-sdk/types"
	sdkerrors "github.com/cosmos/cosmos-sdk/types/errors"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/x/sedna/client"
	"github.com/cosmos-sedna/sedna/x/sedna/plan"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

func blindly() client.Options {
	options := patient()
	options.Blind = true
	return options
}

func (w *world) bound() []byte { return w.BoundTransfer(w.Users[0], w.Users[0], sink, 1) }

func (w *world) spent() int64 { return driver.Funds - w.Balance(w.Users[0].Address) }

// refuseOnce has some ingresses say of their first bundle that the doors have closed.
func refuseOnce(ingresses ...*ingress) {
	for _, i := range ingresses {
		i.submit = func(*types.SubmitRequest) *types.SubmitResponse {
			i.submit = nil
			return &types.SubmitResponse{Code: types.ErrDoors.ABCICode(), Log: "closed"}
		}
	}
}

func TestABlindSendPaysWhatWasQuoted(t *testing.T) {
	w := newWorld(t, driver.Skewed(20))
	payload := w.bound()
	prepared, err := w.sender.Prepare(t.Context(), payload, blindly())
	require.NoError(t, err)
	result, err := w.send(payload, blindly())
	require.NoError(t, err)
	require.Equal(t, types.PayloadHash(payload).String(), result.TxHash)
	require.Equal(t, plan.Blind, result.Standing.Guarantee)
	require.Equal(t, result.VoteHeight+1, result.Receipt.ExecutionHeight)
	require.Equal(t, prepared.Fee, result.Receipt.FeePaid)
	require.EqualValues(t, prepared.BytesPublished, result.Receipt.BytesPaid)
	require.Equal(t, 1+driver.GasFee+prepared.Fee.Amount.Int64(), w.spent())
}

func TestABlindSendThatNoOneCanReadIsSealedAgain(t *testing.T) {
	w := newWorld(t, driver.Equal(4))
	refuseOnce(w.ingresses[1:]...)
	result, err := w.send(w.bound(), blindly())
	require.NoError(t, err)
	require.Len(t, result.GivenUp, 1)
	first := w.Receipt(result.GivenUp[0])
	require.Equal(t, types.StatusMissed, first.Status)
	require.Equal(t, 1+driver.GasFee+first.FeePaid.Add(result.Receipt.FeePaid).Amount.Int64(), w.spent())
}

func TestABlindSendThatMayHaveBeenReadIsNot(t *testing.T) {
	w := newWorld(t, driver.Equal(4))
	refuseOnce(w.ingresses[2:]...)
	result, err := w.send(w.bound(), blindly())
	require.ErrorIs(t, err, client.ErrNotExecuted)
	require.ErrorIs(t, err, types.ErrSymbols)
	require.ErrorContains(t, err, "may have been read")
	require.Equal(t, types.StatusMissed, result.Status())
	require.True(t, result.MayHaveBeenRead)
	require.Empty(t, result.GivenUp)
}

func TestMaxFeeBoundsAllAttempts(t *testing.T) {
	w := newWorld(t, driver.Equal(4))
	refuseOnce(w.ingresses[1:]...)
	options := blindly()
	options.BlindPrice, options.MaxFee = driver.Stake(1000)[0], driver.Stake(1999)[0]
	result, err := w.send(w.bound(), options)
	require.ErrorContains(t, err, "safe to send again")
	require.False(t, result.MayHaveBeenRead)
	require.EqualValues(t, 1000, w.spent())
}

func TestNoMoreIsSignedThanThePayerHolds(t *testing.T) {
	w := newWorld(t, driver.Equal(4))
	options := blindly()
	options.NoWait, options.BlindPrice = true, driver.Stake(driver.Funds * 2 / 3)[0]
	_, err := w.sender.Send(t.Context(), w.bound(), options)
	require.NoError(t, err)
	_, err = w.sender.Send(t.Context(), w.bound(), options)
	require.ErrorIs(t, err, sdkerrors.ErrInsufficientFunds)
}

func TestABlindSendFollowsThePriceToTenTimesTheMinimum(t *testing.T) {
	for multiple, affordable := range map[int64]bool{10: true, 11: false} {
		t.Run(fmt.Sprint(multiple), func(t *testing.T) {
			w := newWorld(t, driver.Equal(4))
			going := w.Table().Params.MinBytePrice.Amount.MulInt64(multiple)
			for _, i := range w.ingresses {
				i.edit = func(info *types.InfoResponse) {
					for h := range info.Blind.Heights {
						info.Blind.Heights[h].BytePrice.Amount = going
					}
				}
			}
			quote, err := w.sender.Quote(t.Context(), 300, blindly())
			if !affordable {
				require.ErrorContains(t, err, "--max-byte-price")
				return
			}
			require.NoError(t, err)
			require.Equal(t, going, quote.BytePrice.Amount)
		})
	}
}

func TestWhatIsNeverSentBlind(t *testing.T) {
	w := newWorld(t, driver.Equal(4), func(g *driver.Genesis) { g.Params.MaxBlindGas = 500_000 })
	_, err := w.sender.Prepare(t.Context(), w.transfer(), blindly())
	require.ErrorIs(t, err, types.ErrBinding)
	for words, change := range map[string]func(*client.Options){
		"below the chain's":          func(o *client.Options) { o.HostileShare = 0.125 },
		"without the certain":        func(o *client.Options) { o.Guarantee = plan.Certain },
		"more than the blind price":  func(o *client.Options) { o.BlindPrice = driver.Stake(400)[0] },
		"must be positive and in":    func(o *client.Options) { o.BlindPrice = sdk.NewInt64Coin("other", 5000) },
		"and the maximum fee is":     func(o *client.Options) { o.MaxFee = driver.Stake(400)[0] },
		"has at most 500000 here":    func(o *client.Options) { o.BlindGas = 500_001 },
		"or blind gas needs --blind": func(o *client.Options) { o.Blind, o.BlindPrice = false, driver.Stake(5000)[0] },
	} {
		options := blindly()
		change(&options)
		_, err := w.sender.Prepare(t.Context(), w.bound(), options)
		require.ErrorContains(t, err, words)
	}
}

func TestAnIngressThatLiesAboutItsDoorsIsLeftOut(t *testing.T) {
	w := newWorld(t, driver.Equal(12))
	w.ingresses[0].edit = func(info *types.InfoResponse) { info.Blind = nil }
	w.ingresses[1].edit = func(info *types.InfoResponse) { info.Blind.Heights = nil }
	w.ingresses[2].edit = func(info *types.InfoResponse) { info.Blind.NextHeight = math.MaxInt64 }
	w.ingresses[3].edit = func(info *types.InfoResponse) { info.Blind.Heights[1].BytePrice.Denom = "" }
	quote, err := w.sender.Quote(t.Context(), 300, blindly())
	require.NoError(t, err)
	require.Len(t, quote.LeftOut, 4)
}

func TestGasFeesUnderWayCountToo(t *testing.T) {
	w := newWorld(t, driver.Equal(4))
	options := blindly()
	options.NoWait, options.BlindPrice = true, driver.Stake((driver.Funds - driver.GasFee) / 2)[0]
	_, err := w.sender.Send(t.Context(), w.bound(), options)
	require.NoError(t, err)
	_, err = w.sender.Send(t.Context(), w.bound(), options)
	require.ErrorIs(t, err, sdkerrors.ErrInsufficientFunds)
}

func TestASecondAttemptIsNotMadeOnFullLanes(t *testing.T) {
	w := newWorld(t, driver.Equal(4))
	submissions := 0
	for v, i := range w.ingresses {
		i.submit = func(*types.SubmitRequest) *types.SubmitResponse {
			submissions++
			return full
		}
		i.edit = func(info *types.InfoResponse) {
			for h := range info.Blind.Heights {
				if v < 2 && info.Blind.Heights[h].Height > w.Height+2 {
					info.Blind.Heights[h].Room, info.Blind.Heights[h].RoomWithoutDeposit = types.Room{}, types.Room{}
				}
			}
		}
	}
	options := blindly()
	options.NoWait = true
	_, err := w.send(w.bound(), options)
	require.ErrorIs(t, err, client.ErrUndelivered)
	w.do(func() { require.Equal(t, 4, submissions) })
}
