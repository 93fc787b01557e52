package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/internal/core/blind"
	"github.com/cosmos-sedna/sedna/internal/core/courier"
	"github.com/cosmos-sedna/sedna/internal/core/parcel"
	"github.com/cosmos-sedna/sedna/internal/core/payload"
	"github.com/cosmos-sedna/sedna/internal/core/remote"
	"github.com/cosmos-sedna/sedna/internal/core/survey"
	"github.com/cosmos-sedna/sedna/x/sedna/plan"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// Prepared is a payload that has been checked and planned. Nothing of it has been sent.
type Prepared struct {
	*Quote
	// GasFee is the payload's own fee, which is apart from the fee for bytes.
	GasFee sdk.Coins
	// Bound is false if whoever decodes the payload could land it as an ordinary transaction.
	Bound bool
	// Ordered is true if the payload uses a sequence, so that its signer can have only one under way.
	Ordered bool
	// SequenceAhead is how many other transactions of its first signer must run before it can.
	SequenceAhead uint64

	sender  *Sender
	payload []byte
	checked
	options Options
	payer   key
	// view is what the plan was made on, and slot the vote height whose room it took.
	view      *view
	slot      int64
	latePower int64
	// gas is a blind payload's own limit, and reservation what its header has for that. earliest is the first slot that will do.
	gas         uint64
	reservation parcel.Reservation
	earliest    int64
	// funds is what the payer could spend at the node's height in view.
	funds sdk.Coin
}

// Prepare checks that an encoded, signed transaction can run and can be paid for, and plans its delivery.
// While the lanes are crowded it waits for room, for up to Options.Lifetime blocks. Under NoWait it does not.
func (s *Sender) Prepare(ctx context.Context, raw []byte, options Options) (*Prepared, error) {
	if s.client.ChainID == "" {
		return nil, fmt.Errorf("%w: the chain id is not set", ErrOptions)
	}
	payer, err := s.key(options.Payer)
	if err != nil {
		return nil, err
	}
	if _, err := s.payer(payer); err != nil {
		return nil, err
	}
	inquiry, err := s.inquire(ctx, options)
	if err != nil {
		return nil, err
	}

	// The node is asked about the payload and the payer while the ingresses answer.
	p := &Prepared{sender: s, payload: raw, payer: payer}
	if options.Blind {
		p.gas, err = s.blindGas(inquiry, raw)
		if err != nil {
			return nil, err
		}
	}
	planning, stopPlanning := context.WithCancel(ctx)
	defer stopPlanning()
	var funds sdk.Coin
	var payloadErr, fundsErr error
	var group sync.WaitGroup
	group.Go(func() {
		p.checked, payloadErr = s.preflight(ctx, inquiry, raw, payer.address)
		if payloadErr != nil {
			stopPlanning()
		}
	})
	group.Go(func() {
		funds, fundsErr = s.node.Spendable(ctx, payer.address, inquiry.table.Params.MinBytePrice.Denom)
	})
	planErr := p.plan(planning, inquiry, len(raw), payer.address)
	group.Wait()
	if err := cmp.Or(payloadErr, planErr, fundsErr); err != nil {
		return nil, err
	}
	if err := p.awaitRoom(ctx); err != nil {
		return nil, err
	}
	if err := p.checkTimeout(p.view, p.slot); err != nil {
		return nil, err
	}

	p.GasFee, p.Ordered, p.Bound = p.tx.GetFee(), !p.tx.GetUnordered() && !payload.SignedByHost(raw), payload.Bound(p.tx)
	p.SequenceAhead = p.sequenceAhead
	if options.Blind {
		return p, p.affordBlind(s.pledges.above(payer.address, p.view.survey.NodeHeight))
	}
	needed := p.MaxFee
	if payer.address.Equals(feeSource(p.tx)) {
		needed = needed.AddAmount(p.GasFee.AmountOf(needed.Denom))
	}
	return p, afford(payer.address, sdk.NewCoins(funds), sdk.Coins{needed}, "the maximum fee and any gas fee")
}

// awaitRoom plans again after each block. Bundles that went out now would come out over several heights, and reveal the payload.
func (p *Prepared) awaitRoom(ctx context.Context) error {
	if !p.Crowded || p.options.NoWait {
		return nil
	}
	if p.options.Progress != nil {
		p.options.Progress(Progress{Step: StepWaiting, Text: p.noRoom().Error()})
	}
	node := p.sender.node
	defer node.Follow()()
	timed, cancel := context.WithTimeout(ctx, time.Duration(p.options.Lifetime)*cmp.Or(p.view.head.Pace.Typical, time.Second))
	defer cancel()
	for p.Crowded {
		if node.After(timed, p.view.survey.NodeHeight) != nil || !remote.Pause(timed, remote.PollInterval) {
			return cmp.Or(ctx.Err(), fmt.Errorf("%w: %w", ErrUndelivered, p.noRoom()))
		}
		inquiry, err := p.sender.inquire(ctx, p.view.options)
		if err != nil {
			return err
		}
		if err := p.plan(ctx, inquiry, len(p.payload), p.payer.address); err != nil {
			return err
		}
	}
	return nil
}

func (q *Quote) noRoom() error {
	cure := "--max-byte-price may get it some"
	if q.DepositForRoom.IsValid() {
		cure = fmt.Sprintf("there is some if the payer runs `tx sedna deposit %s`", q.DepositForRoom)
	}
	return remote.Error(types.ModuleName, types.ErrFull.ABCICode(), "no open height has room at this price, so nothing has been sent; "+cure)
}

// plan sets the options, the view, the slot and the quote. Without a payer it plans for one with no deposit.
func (p *Prepared) plan(ctx context.Context, inquiry *inquiry, size int, payer sdk.AccAddress) (err error) {
	p.options, err = inquiry.options.resolve(inquiry.table.Params, size)
	if err != nil {
		return err
	}
	if p.options.Blind {
		if inquiry.table.BlindBudget == nil {
			return errNoBlind
		}
		p.reservation, err = p.options.reserve(inquiry.table.Params, *inquiry.table.BlindBudget, size, p.gas)
		if err != nil {
			return err
		}
	}
	node := p.sender.node
	var commits []map[string]bool
	var deposit sdk.Coins
	var depositErr, fundsErr error
	var group sync.WaitGroup
	group.Go(func() { commits = node.Commits(ctx, inquiry.table.VoteHeight-1) })
	if payer != nil {
		group.Go(func() { deposit, depositErr = node.Deposit(ctx, payer) })
	}
	if payer != nil && p.options.Blind {
		// Pledges count from the plan's height on, so the balance must be as new.
		group.Go(func() { p.funds, fundsErr = node.Spendable(ctx, payer, inquiry.table.Params.MinBytePrice.Denom) })
	}
	inquiry.canvass.Enough(ctx, p.options.Patience)
	group.Wait()
	if err := cmp.Or(ctx.Err(), depositErr, fundsErr); err != nil {
		return err
	}

	view := p.viewOf(inquiry, inquiry.canvass.Answers(), deposit)
	err = p.choose(view, size, commits)
	if (errors.Is(err, plan.ErrNoPlan) || err == nil && p.Crowded) && p.needsPending(view, size) {
		err = p.choose(p.viewOf(inquiry, inquiry.canvass.All(ctx), deposit), size, commits)
	}
	return cmp.Or(ctx.Err(), err)
}

func (p *Prepared) viewOf(inquiry *inquiry, answers []survey.Answer, deposit sdk.Coins) *view {
	view := inquiry.view(answers, deposit)
	if p.options.Blind {
		view.survey = view.survey.Blind(p.reservation)
	}
	return view
}

func (p *Prepared) wish(view *view, size int) survey.Wish {
	order := p.options.order(parcel.Order{Reservation: p.reservation}, size)
	if p.options.Blind {
		order.ChainHostile = blind.Hostile(view.table.Params, view.survey.Powers())
	}
	return survey.Wish{Order: order, MaxPrice: p.options.MaxBytePrice, Lifetime: p.options.Lifetime, Earliest: p.earliest}
}

// needsPending reports whether the ingresses that have yet to answer could make room for a plan.
func (p *Prepared) needsPending(view *view, size int) bool {
	choice, err := view.survey.Hoping(courier.ErrPending, p.options.BytePrice).Choose(p.wish(view, size))
	return err == nil && !choice.Crowded
}

func (p *Prepared) choose(view *view, size int, commits []map[string]bool) error {
	p.Quote = nil
	if err := view.checkLag(p.sender.node); err != nil {
		return err
	}
	wish := p.wish(view, size)
	wish.LatePower = view.survey.LatePower(commits)
	choice, err := view.survey.Choose(wish)
	if err != nil {
		return err
	}
	quote, err := newQuote(choice.Quote, wish.Size, choice.Price, p.options)
	if err != nil {
		return err
	}
	var total int64
	for v, owner := range view.table.Validators {
		total += owner.Power
		if reason := choice.Reasons[v]; reason != nil {
			quote.LeftOut = append(quote.LeftOut, LeftOut{owner.Operator, reason})
		}
	}
	quote.Crowded, quote.DepositForRoom = choice.Crowded, choice.Deposit
	quote.LateShare = float64(wish.LatePower) / float64(total)
	quote.LateUncovered = choice.LatePower < wish.LatePower
	p.Quote, p.view, p.slot = quote, view, choice.Slot
	p.latePower = wish.LatePower
	return nil
}
