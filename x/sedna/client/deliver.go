package client

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/cosmos-sedna/sedna/internal/core/delivery"
	"github.com/cosmos-sedna/sedna/internal/core/parcel"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// Deliver sends the payload and, unless Options.NoWait is set, follows it to its receipt.
// Once anything may have been sent, the result is not nil, whatever the error, and has the txID.
// The error is nil only if the payload was executed, or was acknowledged under NoWait.
func (p *Prepared) Deliver(ctx context.Context) (*Result, error) {
	if p.Crowded {
		return nil, fmt.Errorf("%w: %w", ErrUndelivered, p.noRoom())
	}
	payer, err := p.sender.payer(p.payer)
	if err != nil {
		return nil, err
	}
	view, err := p.current(ctx)
	if err != nil {
		return nil, err
	}
	header := p.header
	header.ExpiryHeight = view.survey.Height() + p.options.Lifetime
	sealed, err := parcel.Seal(p.sender.client.ChainID, header, p.payload, payer)
	if err != nil {
		return nil, err
	}
	// A keyring may have asked for a password meanwhile.
	slot := max(view.now().Slot(p.BytesPublished), p.slot)
	t := &trip{Prepared: p, parcel: sealed, owners: view.ownersFor(p.view.table.Validators), signed: map[*delivery.Shipment][]types.Bundle{}}
	t.tell(StepSealed, "txID "+sealed.ID.String())
	err = t.run(ctx, delivery.Config{
		Plan:      p.Plan,
		Header:    sealed.Header,
		Terms:     types.Terms{BytePrice: p.BytePrice, MaxFee: p.MaxFee},
		Owners:    p.view.table.Validators,
		Slot:      min(slot, header.ExpiryHeight-1),
		Height:    view.survey.NodeHeight,
		LatePower: p.latePower,
		Retention: int64(view.table.Params.ReceiptRetention),
		Interval:  view.head.Pace.Typical,
		Bound:     p.Bound,
		NoWait:    p.options.NoWait,
	})
	return t.result(ctx, err)
}

// current returns the view that the plan was made on or, if someone has thought about the quote for a while, a new one.
func (p *Prepared) current(ctx context.Context) (*view, error) {
	if time.Since(p.view.taken) < cmp.Or(p.view.head.Pace.Shortest, time.Second)/2 {
		return p.view, nil
	}
	look, err := p.sender.look(ctx, p.options)
	if err != nil {
		return nil, err
	}
	if look.table.VoteHeight > p.view.table.VoteHeight+p.options.Lifetime/4 {
		if _, err := p.sender.preflight(ctx, look, p.payload, p.payer.address); err != nil {
			return nil, err
		}
	}
	view := look.view(look.canvass.Most(ctx, p.options.Patience), nil)
	return view, cmp.Or(ctx.Err(), p.checkTimeout(view, max(view.survey.Slot(p.BytesPublished), p.slot)))
}
