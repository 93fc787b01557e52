package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/cosmos-sedna/sedna/internal/core/delivery"
	"github.com/cosmos-sedna/sedna/internal/core/parcel"
	"github.com/cosmos-sedna/sedna/internal/core/remote"
	"github.com/cosmos-sedna/sedna/internal/core/survey"
	"github.com/cosmos-sedna/sedna/x/sedna/plan"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// trip does the talking for one delivery.Machine.
type trip struct {
	*Prepared
	parcel  *parcel.Parcel
	machine *delivery.Machine
	// owners have the latest addresses of the plan's validators.
	owners []types.LaneOwner
	signed map[*delivery.Shipment][]types.Bundle
	// lastBlock is when the last block was seen, or when the trip began.
	lastBlock time.Time
	// retry readies another attempt of a blind payload. If it succeeds, this trip ends.
	retry func(ctx context.Context, earliest int64, cause error) error
}

func (t *trip) tell(step Step, text string) {
	if t.options.Progress != nil {
		t.options.Progress(Progress{step, t.parcel.ID, text})
	}
}

func (t *trip) run(ctx context.Context, config delivery.Config) (err error) {
	if !config.NoWait {
		defer t.sender.node.Follow()()
	}
	t.lastBlock = time.Now()
	var out delivery.Output
	t.machine, out = delivery.Start(config, types.Receipt{
		TxID:          t.parcel.ID.String(),
		Status:        types.StatusPending,
		Payer:         t.payer.address.String(),
		ExpiryHeight:  config.Header.ExpiryHeight,
		SymbolsNeeded: config.Header.Threshold,
		FeePaid:       t.Fee.Sub(t.Fee),
		Blind:         config.Header.Blind(),
	})
	for {
		for _, report := range out.Reports {
			t.tell(Step(report.Step), report.Text)
		}
		switch out.Action {
		case delivery.Stop:
			return out.Err
		case delivery.Ship:
			out, err = t.ship(ctx, out.Shipments, out.Slot)
		case delivery.Await:
			out, err = t.await(ctx, out.After, out.Wait)
		case delivery.Survey:
			out = t.machine.Surveyed(t.survey(ctx, out.Slot))
		case delivery.Search:
			out = t.machine.Searched(t.search(ctx))
		case delivery.Retry:
			refusal := t.retry(ctx, out.Slot, out.Err)
			if refusal == nil {
				return nil
			}
			out = t.machine.Declined(refusal)
		}
		if err := cmp.Or(ctx.Err(), err); err != nil {
			return err
		}
	}
}

// ship offers shipments all at once, and waits for the answers or for patience to end.
func (t *trip) ship(ctx context.Context, shipments []*delivery.Shipment, slot int64) (delivery.Output, error) {
	if err := t.sign(shipments); err != nil {
		return delivery.Output{}, err
	}
	bytes := 0
	for _, s := range shipments {
		bytes += s.Cost.InLanes
	}
	timed, cancel := context.WithTimeout(ctx, t.view.roundTrip()+survey.UploadTime(bytes)+t.options.Patience)
	defer cancel()
	answers := make([]delivery.Answer, len(shipments))
	var group sync.WaitGroup
	for i, s := range shipments {
		request := t.parcel.Request(slot, t.signed[s]...)
		group.Go(func() { answers[i] = t.sender.courier.Submit(timed, t.owners[s.Validator], t.view.scope, request) })
	}
	group.Wait()
	if ctx.Err() != nil {
		return delivery.Output{}, ctx.Err()
	}
	return t.machine.Answered(answers), nil
}

// sign encodes all new shipments together, which is much faster than each by itself.
func (t *trip) sign(shipments []*delivery.Shipment) error {
	fresh := slices.DeleteFunc(slices.Clone(shipments), func(s *delivery.Shipment) bool { return t.signed[s] != nil })
	var runs []plan.Run
	lanes := make([]uint32, len(t.owners))
	for _, s := range fresh {
		runs = append(runs, s.Runs...)
		lanes[s.Validator] = s.Lane
	}
	bundles, err := t.parcel.Bundles(runs, lanes)
	if err != nil {
		return err
	}
	for _, s := range fresh {
		t.signed[s], bundles = bundles[:len(s.Runs)], bundles[len(s.Runs):]
	}
	return nil
}

func (t *trip) await(ctx context.Context, after int64, wait time.Duration) (delivery.Output, error) {
	node := t.sender.node
	// Time that went into shipping is no silence of the node's, so it gets a moment in any case.
	timed, cancel := context.WithTimeout(ctx, max(wait-time.Since(t.lastBlock), t.view.roundTrip()+2*remote.PollInterval))
	defer cancel()
	var trouble error
	for node.After(timed, after) == nil {
		receipt, height, err := node.Receipt(timed, t.parcel.ID, 0)
		if err == nil && height > after {
			t.lastBlock = time.Now()
			return t.machine.Advanced(delivery.Block{Height: height, Receipt: receipt}), nil
		}
		if timed.Err() == nil {
			trouble = err
		} else if trouble == nil {
			trouble = fmt.Errorf("%s is slow to answer", node.Name())
		}
		if !remote.Pause(timed, remote.PollInterval) {
			break
		}
	}
	if ctx.Err() != nil {
		return delivery.Output{}, ctx.Err()
	}
	silence := time.Since(t.lastBlock)
	return t.machine.Waited(silence, cmp.Or(node.Trouble(silence/4), trouble)), nil
}

func (t *trip) survey(ctx context.Context, earliest int64) (room delivery.Room) {
	inquiry, err := t.sender.inquire(ctx, t.options)
	if err != nil {
		return room // the next block brings another try
	}
	view := inquiry.view(inquiry.canvass.Enough(ctx, t.options.Patience), t.view.survey.Deposit)
	t.owners = view.ownersFor(t.owners)
	return delivery.RoomOf(view.survey, t.owners, t.BytePrice, max(view.survey.Slot(t.BytesPublished), earliest))
}

func (t *trip) search(ctx context.Context) delivery.Findings {
	node, height := t.sender.node, t.machine.Height
	findings := node.Search(ctx, t.hash, height)
	if t.Ordered && findings.Run == nil {
		findings.SequenceFree = node.SequenceFree(ctx, t.signer, t.sequence, height)
	}
	return findings
}

// result adds the payload's events, and the chain's own error to that of one that was not executed.
func (t *trip) result(ctx context.Context, err error) (*Result, error) {
	known := t.machine.Result
	result := &Result{
		TxID:       t.parcel.ID,
		TxHash:     t.hash.String(),
		Receipt:    known.Receipt,
		Elsewhere:  (*Run)(known.Elsewhere),
		MayHaveRun: known.MayHaveRun,
		VoteHeight: known.VoteHeight,
		Standing:   known.Standing,
		Straddled:  known.Straddled,
		TopUps:     known.TopUps,

		MayHaveBeenRead: known.MayHaveBeenRead,
	}
	result.addOutcome(ctx, t.sender.node)
	if receipt := result.Receipt; receipt.Status == types.StatusExpired && receipt.BytesPaid == 0 {
		result.Log = "no bundle landed by the expiry height, and nothing was paid"
	}
	if errors.Is(err, ErrMayHaveRun) {
		return result, fmt.Errorf("%w; the payload's hash is %s", err, t.hash)
	}
	if !errors.Is(err, ErrNotExecuted) {
		return result, err
	}
	cause := remote.Error(result.Receipt.Codespace, result.Receipt.Code, result.Log)
	if run := result.Elsewhere; run != nil {
		cause = remote.Error(run.Codespace, run.Code, "it ran "+run.String())
	}
	if result.Status() == types.StatusMissed {
		cause = fmt.Errorf("%w; %s", cause, result.afterMiss())
	}
	return result, fmt.Errorf("%w (%s): %w", ErrNotExecuted, result.Status().Name(), cause)
}
