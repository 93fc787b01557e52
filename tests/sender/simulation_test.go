package sender

import (
	"errors"
	"flag"
	"fmt"
	"slices"
	"testing"

	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/internal/core/delivery"
	"github.com/cosmos-sedna/sedna/internal/core/survey"
	"github.com/cosmos-sedna/sedna/x/sedna/plan"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

var runs = flag.Uint64("runs", 12_000, "how many seeds the simulation plays")

// maxSteps is far more inputs than any delivery of a scenario's lifetime needs.
const maxSteps = 2000

// send is one delivery, with what it claimed.
type send struct {
	choice survey.Choice
	asked  int64
	maxFee int64
	// start is the chain's height when the plan was made.
	start int64
	// delivered is the standing when the lanes had answered, if that was reported.
	delivered *plan.Standing
	// honestHeight is the highest that an honest ingress had acknowledged by then.
	honestHeight int64
	result       delivery.Result
	lastHeight   int64
	err          error
	ended        bool
}

// play is false if the scenario has no plan.
func (w *world) play() (s send, planned bool) {
	view := w.survey(false)
	wish := survey.Wish{MaxPrice: price, Lifetime: w.lifetime}
	wish.Goal, wish.Size, wish.BytePrice, wish.Rand = w.goal, w.size, price, w.rand
	wish.LatePower = view.LatePower(w.commits())
	var err error
	s.choice, err = view.Choose(wish)
	// The sender waits for room.
	for err == nil && s.choice.Crowded && w.height < startHeight+w.lifetime {
		w.height++
		view = w.survey(false)
		s.choice, err = view.Choose(wish)
	}
	if err != nil || s.choice.Crowded {
		return s, false
	}
	s.asked = s.choice.Slot
	s.start = w.height
	s.maxFee = s.choice.Fee.Int64() * w.feePercent / 100
	w.header = s.choice.Header
	w.header.MaxFee = fmt.Sprint(s.maxFee)

	m, out := delivery.Start(delivery.Config{
		Plan:      s.choice.Plan,
		Header:    w.header,
		Terms:     types.Terms{BytePrice: price, MaxFee: sdk.NewInt64Coin(price.Denom, s.maxFee)},
		Owners:    w.owners,
		Slot:      s.asked,
		Height:    view.NodeHeight,
		LatePower: wish.LatePower,
		Retention: retention,
		Interval:  interval,
		Bound:     !w.unbound,
	}, types.Receipt{Status: types.StatusPending})
	for range maxSteps {
		if slices.ContainsFunc(out.Reports, func(r delivery.Report) bool { return r.Step == delivery.StepDelivered }) {
			standing := m.Result.Standing
			s.delivered, s.honestHeight = &standing, w.lastHonestHeight
		}
		switch out.Action {
		case delivery.Ship:
			out = m.Answered(w.ship(out.Shipments, out.Slot))
		case delivery.Await:
			out = w.await(m, out)
		case delivery.Survey:
			now := w.survey(true)
			out = m.Surveyed(delivery.RoomOf(now, w.owners, price, max(now.Slot(s.choice.InLanes), out.Slot)))
		case delivery.Search:
			out = m.Searched(w.search(m.Height))
		case delivery.Stop:
			s.result, s.lastHeight, s.err, s.ended = m.Result, m.Height, out.Err, true
			// What the sender has left behind may still come out.
			for w.height <= w.header.ExpiryHeight {
				w.advance()
			}
			return s, true
		}
	}
	return s, true
}

// verdicts are the oracle's tallies over all runs.
type verdicts struct {
	missed, readAsDelivered, readInTheEnd, handedOver claims
	cases                                             map[string]int
}

func TestNoSendBreaksItsWord(t *testing.T) {
	v := verdicts{
		missed:          claims{name: "a miss"},
		readAsDelivered: claims{name: "an early read, by the figure at delivery"},
		readInTheEnd:    claims{name: "an early read, by the final figure"},
		handedOver:      claims{name: "the hostile share decoding alone"},
		cases:           map[string]int{},
	}
	for seed := range *runs {
		w := newWorld(seed)
		if s, planned := w.play(); planned {
			v.judge(t, seed, w, s)
			v.count(w, s)
		}
	}
	for _, c := range []*claims{&v.missed, &v.readAsDelivered, &v.readInTheEnd, &v.handedOver} {
		c.check(t)
	}
	t.Log(v.cases)
	require.GreaterOrEqual(t, v.cases["sends"], int(*runs)*5/6)
	for _, name := range []string{"certain", "sampled", "none", "straddled", "topped up", "moved slot", "expired", "elsewhere", "may have run", "stalled"} {
		require.Positive(t, v.cases[name], "no run reached the case %q", name)
	}
}

func (v *verdicts) judge(t *testing.T, seed uint64, w *world, s send) {
	require.True(t, s.ended, "a send with no end, at seed %d", seed)
	require.LessOrEqual(t, w.fees, s.maxFee, "more than max_fee signed, at seed %d", seed)

	ran := w.ranAsPayload() || w.ordinaryAt != 0 && w.ordinaryAt <= s.lastHeight
	denied := errors.Is(s.err, delivery.ErrNotExecuted) || errors.Is(s.err, delivery.ErrUndelivered) && !errors.Is(s.err, delivery.ErrUnconfirmed)
	require.False(t, ran && denied, "%q for a payload that ran, at seed %d", s.err, seed)
	require.False(t, !ran && s.err == nil, "success for a payload that did not run, at seed %d", seed)
	if s.delivered == nil {
		return
	}
	require.LessOrEqual(t, s.result.VoteHeight, max(s.asked, s.honestHeight), "hostile ingresses moved the slot, at seed %d", seed)
	require.LessOrEqual(t, s.asked, s.start+openHeights, "hostile ingresses chose the slot, at seed %d", seed)

	p := s.choice.Plan
	// A sampled plan's figures assume an honest proposer.
	assumed := p.Guarantee == plan.Certain || !w.hostileProposer
	if assumed {
		v.missed.add(seed, s.delivered.FailureProbability, w.includedAt() == 0 || w.includedAt() > s.result.VoteHeight+1)
	}
	if p.Variant == plan.Naive {
		return
	}
	if assumed {
		v.readAsDelivered.add(seed, s.delivered.EarlyDecodeProbability, w.readEarly())
	}
	if !errors.Is(s.err, delivery.ErrStalled) {
		v.readInTheEnd.add(seed, s.result.Standing.EarlyDecodeProbability, w.readEarly())
	}
	v.handedOver.add(seed, w.goal.EarlyDecode, len(w.stolen) >= p.Shape.Threshold)

	// With every honest ingress there in the end, and a node to follow, a send runs.
	patient := !slices.Contains(w.conducts, down) && !slices.Contains(w.conducts, limited) && !w.hostileProposer && w.nodeFault <= jumpsBack && w.goal.Delta < looseBound
	require.False(t, patient && w.includedAt() == 0, "an expiry that honest ingresses could have spared, at seed %d", seed)
}

func (v *verdicts) count(w *world, s send) {
	v.cases["sends"]++
	v.cases[string(s.result.Standing.Guarantee)]++
	for name, reached := range map[string]bool{
		"executed":     w.ranAsPayload(),
		"straddled":    s.result.Straddled,
		"topped up":    s.result.TopUps > 0,
		"moved slot":   s.result.VoteHeight > s.asked,
		"expired":      s.result.Receipt.Status == types.StatusExpired,
		"elsewhere":    s.result.Elsewhere != nil,
		"may have run": s.result.MayHaveRun,
		"stalled":      errors.Is(s.err, delivery.ErrStalled),
	} {
		if reached {
			v.cases[name]++
		}
	}
}
