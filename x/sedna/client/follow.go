package client

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"cosmossdk.io/math"

	"github.com/cosmos-sedna/sedna/x/sedna/plan"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// follow watches each block after height until the receipt is settled, and sends more whenever a slot is missed.
func (d *delivery) follow(ctx context.Context, height int64) error {
	for slot := d.result.VoteHeight; ; {
		state, err := d.sender.chain.after(ctx, height)
		if err != nil {
			return err
		}
		height = state.height
		receipt, err := state.receipt(ctx, d.parcel.ID)
		switch expiry := d.parcel.Header.ExpiryHeight; {
		case err == nil:
			if d.observe(receipt); receipt.Settled {
				return d.finish(ctx, state)
			}
		case !errors.Is(err, ErrNotFound):
			continue // the node is restarting, or has pruned this height
		case height >= expiry:
			// No bundle landed, so no escrow was opened and the chain has no receipt.
			r := &d.result.Receipt
			r.Status, r.Codespace, r.Code, r.Settled = types.StatusExpired, types.ModuleName, types.ErrExpired.ABCICode(), true
			d.result.Log = "no bundle landed by the expiry height, and nothing was paid"
			return d.finish(ctx, state)
		}
		if height > slot && height+2 <= d.parcel.Header.ExpiryHeight && d.result.Receipt.WantsSymbols() {
			if err := d.retry(ctx, state); err != nil {
				return err
			}
			slot = height + 1
		}
	}
}

func (d *delivery) observe(receipt types.Receipt) {
	before := d.result.Receipt
	d.result.Receipt = receipt
	if receipt.SymbolsHeld > before.SymbolsHeld {
		d.report(StepLanded, "symbols on chain: %d; needed: %d", receipt.SymbolsHeld, receipt.SymbolsNeeded)
	}
	if receipt.Status != before.Status {
		d.report(StepDecided, "%s at height %d", receipt.Status.Name(), receipt.ExecutionHeight)
	}
}

// retry offers again what may not have landed, which costs nothing new, and tops up with fresh symbols.
func (d *delivery) retry(ctx context.Context, state *state) error {
	receipt, next := d.result.Receipt, state.height+1
	landed := func(s *shipment) bool { return errors.Is(s.err, types.ErrReplay) }
	// What is due at a later height may be enough, and what no ingress has taken can just be offered again.
	overdue := slices.ContainsFunc(d.shipments, func(s *shipment) bool { return s.height != 0 && s.height < state.height })
	d.ship(ctx, d.where(func(s *shipment) bool { return !landed(s) && s.height < state.height && !d.carriedAlone(s) }), next)
	if !overdue || d.Plan.Variant != plan.Rateless {
		return nil
	}
	table, err := state.lanes(ctx)
	if err != nil {
		return ctx.Err() // the next block brings another try
	}
	route := d.sender.survey(ctx, table, d.BytePrice)
	// Those who have been given symbols and have published none are asked last.
	trusted := slices.Clone(route.validators)
	for _, s := range d.shipments {
		v := slices.IndexFunc(route.owners, func(owner types.LaneOwner) bool { return owner.Operator == s.operator })
		if v >= 0 && !slices.Contains(receipt.Lanes, s.bundles[0].Lane) {
			trusted[v].Room = 0
		}
	}
	missing := max(1, int(receipt.SymbolsNeeded)-int(receipt.SymbolsHeld))
	affordable := int(math.LegacyMinDec(d.left.ToLegacyDec().Quo(d.BytePrice.Amount), math.LegacyNewDec(1<<30)).TruncateInt64())
	runs := d.course.TopUp(trusted, missing, affordable)
	if len(runs) == 0 {
		runs = d.course.TopUp(route.validators, missing, affordable)
	}
	shipments, _, err := d.pack(route, runs)
	if len(shipments) == 0 || err != nil {
		return err
	}
	d.result.TopUps++
	d.report(StepToppedUp, "%d symbols short after its slot, so fresh ones go to %d lanes; "+
		"published and withheld symbols together may by now reveal the payload", missing, len(shipments))
	d.ship(ctx, shipments, next)
	return nil
}

// carriedAlone reports whether a shipment's lane has paid and was given nothing else, so that it must have landed.
func (d *delivery) carriedAlone(s *shipment) bool {
	lane := s.bundles[0].Lane
	return slices.Contains(d.result.Receipt.Lanes, lane) && len(d.where(func(o *shipment) bool { return o.bundles[0].Lane == lane })) == 1
}

// finish adds the payload's events, and looks for the payload elsewhere before it reports a failure.
func (d *delivery) finish(ctx context.Context, state *state) error {
	result := &d.result
	state.addEvents(ctx, result)
	status, err := result.Receipt.Status, remoteError(result.Receipt.Codespace, result.Receipt.Code, result.Log)
	if !status.Ran() {
		if result.Elsewhere = state.findRun(ctx, types.PayloadHash(d.payload)); result.Elsewhere != nil {
			run := result.Elsewhere
			status, err = result.Status(), remoteError(run.Codespace, run.Code, "it ran "+run.String())
		}
	}
	if status == types.StatusExecuted {
		return nil
	}
	return fmt.Errorf("%w (%s): %w", ErrNotExecuted, status.Name(), err)
}
