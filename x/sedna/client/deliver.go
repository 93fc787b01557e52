package client

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"cosmossdk.io/math"

	"github.com/cosmos-sedna/sedna/internal/core/parcel"
	"github.com/cosmos-sedna/sedna/x/sedna/plan"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// maxWaves bounds how often lost ingresses are replaced before the slot.
const maxWaves = 4

// delivery is one transaction on its way.
type delivery struct {
	*Prepared
	parcel *parcel.Parcel
	course *plan.Course
	result Result
	// left is max_fee less the fee of every bundle that someone may hold, so that all of them can pay.
	left      math.Int
	shipments []*shipment
}

// shipment is bundles for one validator.
type shipment struct {
	validator int
	operator  string
	door      *ingress
	bundles   []types.Bundle
	cost      parcel.Cost
	// height is the vote height that was acknowledged, or 0. reached is false while it surely has not arrived.
	height  int64
	reached bool
	err     error
}

// Deliver sends the payload and, unless Options.NoWait is set, follows it to its receipt.
// Once anything may have been sent, the result is not nil, whatever the error, and has the txID.
// The error is nil only if the payload was executed, or was acknowledged under NoWait.
func (p *Prepared) Deliver(ctx context.Context) (*Result, error) {
	state, table, err := p.sender.table(ctx)
	if err != nil {
		return nil, err
	}
	header := p.header
	if state.height > p.height+p.options.Lifetime/4 {
		// Someone has thought about the quote for a while.
		if _, err := p.sender.preflight(ctx, state, table, p.payload, p.payer.address); err != nil {
			return nil, err
		}
		header.ExpiryHeight = state.height + p.options.Lifetime
	}
	payer, err := p.sender.payer(p.payer)
	if err != nil {
		return nil, err
	}
	d := &delivery{Prepared: p, course: p.Plan.Course(), left: p.MaxFee.Amount}
	if d.parcel, err = parcel.Seal(p.sender.client.ChainID, header, p.payload, payer); err != nil {
		return nil, err
	}
	d.result.TxID = d.parcel.ID
	d.result.Receipt = types.Receipt{
		TxID: d.parcel.ID.String(), Status: types.StatusPending, Payer: p.payer.address.String(), ExpiryHeight: header.ExpiryHeight,
		SymbolsNeeded: header.Threshold, FeePaid: p.Fee.Sub(p.Fee),
	}
	d.report(StepSealed, "txID %s", d.parcel.ID)
	if err = d.firstSlot(ctx, state.height+state.cadence.ahead(time.Now())); err == nil && !p.options.NoWait {
		err = d.follow(ctx, state.height)
	}
	return &d.result, err
}

func (d *delivery) report(step Step, format string, args ...any) {
	if d.options.Progress != nil {
		d.options.Progress(Progress{step, d.parcel.ID, fmt.Sprintf(format, args...)})
	}
}

// firstSlot gets the plan acknowledged for one vote height, replacing the ingresses that will not.
func (d *delivery) firstSlot(ctx context.Context, height int64) error {
	lost, unsent := make([]bool, len(d.route.owners)), make([]bool, len(d.route.owners))
	for runs, wave := d.Plan.Runs(), 0; len(runs) > 0; wave++ {
		shipments, dropped, err := d.pack(d.route, runs)
		if err != nil {
			return err
		}
		for _, v := range dropped {
			unsent[v] = true
		}
		d.ship(ctx, shipments, height)
		height = d.slot(height)
		replace := false
		for _, s := range d.shipments {
			if s.height != 0 && s.height < height {
				d.course.Early(s.validator)
			}
			// Room at a later height is as good as none: the others' symbols would come out without it.
			if !lost[s.validator] && (s.height == 0 || s.height > height) {
				lost[s.validator], replace = true, true
				d.course.Lose(s.validator, d.reached(s.validator))
			}
		}
		if runs = nil; replace && wave < maxWaves && ctx.Err() == nil && !d.allRefused() {
			runs = d.course.Replace()
		}
	}
	// Whoever answered just before voting has room at an earlier height, which a proposer may leave out.
	d.ship(ctx, d.where(func(s *shipment) bool { return s.height != 0 && s.height < height }), height)
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if err := d.undelivered(); err != nil {
		return err
	}
	acknowledged := make([]bool, len(lost))
	for v := range acknowledged {
		acknowledged[v] = !unsent[v]
	}
	for _, s := range d.shipments {
		acknowledged[s.validator] = acknowledged[s.validator] && s.height == height
	}
	d.result.VoteHeight, d.result.Standing = height, d.course.Standing(acknowledged)
	text := describe(d.result.Standing, height+1)
	if d.result.Standing.EarlyDecodeProbability > max(d.options.EarlyDecode, d.Plan.EarlyDecodeProbability) {
		text += "; some lanes had not voted yet and publish a block early, so the payload may be read before it lands"
	}
	if d.Plan.Uncovered {
		text += "; that assumes the largest validator is honest"
	}
	d.report(StepDelivered, "%s", text)
	return nil
}

// undelivered is an error if no ingress has acknowledged anything and there is nothing to wait for.
func (d *delivery) undelivered() error {
	unanswered := d.where(func(s *shipment) bool { return s.reached && errors.Is(s.err, errUnreachable) })
	switch {
	case d.acknowledged() || !d.options.NoWait && slices.ContainsFunc(d.shipments, (*shipment).passing):
		return nil
	case len(unanswered) > 0:
		return fmt.Errorf("%w: %w", ErrUnconfirmed, unanswered[0].err)
	}
	return fmt.Errorf("%w: %w", ErrUndelivered, d.shipments[0].err)
}

func describe(s plan.Standing, block int64) string {
	switch s.Guarantee {
	case plan.Certain:
		return fmt.Sprintf("certain: block %d includes it, whoever proposes", block)
	case plan.Sampled:
		return fmt.Sprintf("sampled: an honest proposer's block %d misses it with probability %.2g", block, s.FailureProbability)
	default:
		return fmt.Sprintf("no guarantee holds for block %d, as too few lanes acknowledged that slot", block)
	}
}

// slot is the vote height that the most power has acknowledged.
func (d *delivery) slot(asked int64) int64 {
	power := map[int64]int64{}
	for _, s := range d.where(func(s *shipment) bool { return s.height != 0 }) {
		power[s.height] += d.route.owners[s.validator].Power
	}
	for _, height := range slices.Sorted(maps.Keys(power)) {
		if power[height] >= power[asked] {
			asked = height
		}
	}
	return asked
}

func (d *delivery) where(match func(*shipment) bool) []*shipment {
	return slices.DeleteFunc(slices.Clone(d.shipments), func(s *shipment) bool { return !match(s) })
}

func (d *delivery) reached(validator int) bool {
	return slices.ContainsFunc(d.shipments, func(s *shipment) bool { return s.validator == validator && s.reached })
}

func (d *delivery) acknowledged() bool {
	return slices.ContainsFunc(d.shipments, func(s *shipment) bool { return s.height != 0 })
}

// allRefused is true if several ingresses were asked and none has accepted, so that the fault is hardly theirs.
func (d *delivery) allRefused() bool { return len(d.shipments) > 1 && !d.acknowledged() }

// passing reports whether a refusal may be gone in a block or two.
func (s *shipment) passing() bool {
	causes := []error{errUnreachable, types.ErrFull, types.ErrRateLimited, types.ErrPayerLimit, types.ErrNotReady, types.ErrVoteHeight}
	return slices.ContainsFunc(causes, func(cause error) bool { return errors.Is(s.err, cause) })
}

// pack signs runs into one shipment a validator. It drops those that max_fee no longer covers.
func (d *delivery) pack(route *route, runs []plan.Run) (shipments []*shipment, dropped []int, err error) {
	bundles, err := d.parcel.Bundles(runs, route.lanes)
	if err != nil {
		return nil, nil, err
	}
	byValidator := make([][]types.Bundle, len(route.owners))
	for i, run := range runs {
		byValidator[run.Validator] = append(byValidator[run.Validator], bundles[i])
	}
	for v, bundles := range byValidator {
		if len(bundles) == 0 {
			continue
		}
		cost := parcel.CostOf(&d.parcel.Header, d.BytePrice, bundles)
		if cost.Fee.GT(d.left) && len(d.shipments) > 0 {
			dropped = append(dropped, v)
			continue
		}
		d.left = d.left.Sub(cost.Fee)
		shipments = append(shipments, &shipment{validator: v, operator: route.owners[v].Operator, door: route.doors[v], bundles: bundles, cost: cost})
	}
	d.shipments = append(d.shipments, shipments...)
	return shipments, dropped, nil
}

// ship offers shipments for a vote height, all at once, and waits for the answers or for patience to end.
func (d *delivery) ship(ctx context.Context, shipments []*shipment, height int64) {
	bytes := 0
	for _, s := range shipments {
		bytes += s.cost.InLanes
	}
	ctx, cancel := context.WithTimeout(ctx, d.options.Patience+time.Duration(bytes)*time.Second>>20)
	defer cancel()
	var group sync.WaitGroup
	for _, s := range shipments {
		group.Go(func() {
			var reached bool
			s.height, reached, s.err = s.door.submit(ctx, d.parcel.Request(height, s.bundles...))
			s.reached = s.reached || reached
		})
	}
	group.Wait()
	for _, s := range shipments {
		if s.err != nil {
			d.report(StepRefused, "lane %d (%s): %v", s.bundles[0].Lane, s.operator, s.err)
		} else {
			d.report(StepAccepted, "lane %d (%s) holds %d bytes for height %d", s.bundles[0].Lane, s.operator, s.cost.InLanes, s.height)
		}
	}
}
