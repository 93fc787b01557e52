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
	if p.options.Blind {
		return p.deliverBlind(ctx, payer)
	}
	view, err := p.current(ctx)
	if err != nil {
		return nil, err
	}
	t, err := p.seal(view, payer, view.survey.Height()+p.options.Lifetime)
	if err != nil {
		return nil, err
	}
	// A keyring may have asked for a password meanwhile.
	slot := max(view.now().Slot(p.BytesPublished), p.slot)
	err = t.run(ctx, t.config(view, slot))
	return t.result(ctx, err)
}

// seal signs the quote's header with an expiry height, under a fresh secret.
func (p *Prepared) seal(view *view, payer parcel.Payer, expiryHeight int64) (*trip, error) {
	header := p.header
	header.ExpiryHeight = expiryHeight
	sealed, err := parcel.Seal(p.sender.client.ChainID, header, p.payload, payer)
	if err != nil {
		return nil, err
	}
	t := &trip{Prepared: p, parcel: sealed, owners: view.ownersFor(p.view.table.Validators), signed: map[*delivery.Shipment][]types.Bundle{}}
	t.tell(StepSealed, "txID "+sealed.ID.String())
	return t, nil
}

func (t *trip) config(view *view, slot int64) delivery.Config {
	terms := types.Terms{BytePrice: t.BytePrice, MaxFee: t.MaxFee}
	if t.options.Blind {
		terms.MaxFee = t.Fee
	}
	return delivery.Config{
		Plan:      t.Plan,
		Header:    t.parcel.Header,
		Terms:     terms,
		Owners:    t.view.table.Validators,
		Slot:      min(slot, t.parcel.Header.ExpiryHeight-1),
		Height:    view.survey.NodeHeight,
		LatePower: t.latePower,
		Retention: int64(view.table.Params.ReceiptRetention),
		Interval:  view.head.Pace.Typical,
		Bound:     t.Bound,
		NoWait:    t.options.NoWait,
	}
}

func (v *view) fresh() bool { return time.Since(v.taken) < cmp.Or(v.head.Pace.Shortest, time.Second)/2 }

// current returns the view that the plan was made on or, if someone has thought about the quote for a while, a new one.
func (p *Prepared) current(ctx context.Context) (*view, error) {
	if p.view.fresh() {
		return p.view, nil
	}
	inquiry, err := p.inquireAgain(ctx, p.options)
	if err != nil {
		return nil, err
	}
	view := inquiry.view(inquiry.canvass.Enough(ctx, p.options.Patience), nil)
	return view, cmp.Or(ctx.Err(), p.checkTimeout(view, max(view.survey.Slot(p.BytesPublished), p.slot)))
}

// inquireAgain also checks the payload again if the chain has moved far since the quote.
func (p *Prepared) inquireAgain(ctx context.Context, options Options) (*inquiry, error) {
	inquiry, err := p.sender.inquire(ctx, options)
	if err != nil {
		return nil, err
	}
	if inquiry.table.VoteHeight > p.view.table.VoteHeight+p.options.Lifetime/4 {
		if _, err := p.sender.preflight(ctx, inquiry, p.payload, p.payer.address); err != nil {
			return nil, err
		}
	}
	return inquiry, nil
}
