package client

import (
	"context"
	"fmt"

	"cosmossdk.io/math"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"google.golang.org/protobuf/encoding/protowire"

	"github.com/cosmos-sedna/sedna/internal/core/parcel"
	"github.com/cosmos-sedna/sedna/internal/core/payload"
	"github.com/cosmos-sedna/sedna/internal/core/remote"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// maxAttempts is how often a blind payload is sealed.
const maxAttempts = 3

var errNoBlind = types.ErrLanesOff.Wrap("this chain's version of Sedna has no blind transactions; send it with --sedna alone")

// blindGas returns the gas limit of a payload that can be sent blind.
func (s *Sender) blindGas(inquiry *inquiry, raw []byte) (uint64, error) {
	if inquiry.table.BlindBudget == nil {
		return 0, errNoBlind
	}
	if _, err := parcel.Reserve(inquiry.table.Params, *inquiry.table.BlindBudget, 0, 0); err != nil {
		return 0, err
	}
	tx, _, err := s.parse(raw, inquiry.limits())
	if err != nil {
		return 0, fmt.Errorf("%w: %w", ErrPayload, err)
	}
	if !payload.Bound(tx) {
		const cure = "a blind payload must be bound to its payer, or a proposer could make it miss and land it behind its own; " +
			"let this command sign it, in a sign mode other than amino, or add a /sedna.v1.Binding before it is signed"
		return 0, fmt.Errorf("%w: %w", ErrPayload, remote.Error(types.ModuleName, types.ErrBinding.ABCICode(), cure))
	}
	return tx.GetGas(), nil
}

// ownGasFee is what the payload takes from the payer, in the denom of the price.
func (p *Prepared) ownGasFee() math.Int {
	if !p.payer.address.Equals(feeSource(p.tx)) {
		return math.ZeroInt()
	}
	return p.GasFee.AmountOf(p.Fee.Denom)
}

// affordBlind checks that the payer holds the price and any gas fee, beside what it has signed for already.
// If it fell short of the prices, the chain would take all that it has and run none of its blind transactions.
func (p *Prepared) affordBlind(pledged math.Int) error {
	gasFee, funds := p.ownGasFee(), p.funds
	purpose := "the price of " + p.Fee.String()
	if gasFee.IsPositive() {
		purpose += " and the gas fee"
	} else {
		// A price comes from the balance first, so a deposit helps only where no gas fee has to follow.
		funds = funds.AddAmount(p.view.survey.Deposit.AmountOf(p.Fee.Denom))
	}
	if pledged.IsPositive() {
		purpose += ", beside its blind transactions under way"
	}
	return afford(p.payer.address, sdk.NewCoins(funds), sdk.Coins{p.Fee.AddAmount(gasFee).AddAmount(pledged)}, purpose)
}

// attempts is the course of one blind payload over its seals.
type attempts struct {
	quoted *Prepared
	payer  parcel.Payer
	// unsigned is what the quote's MaxFee still allows.
	unsigned sdk.Coin
	givenUp  []types.Hash
}

// deliverBlind sends the payload for one slot. It seals it again only if an attempt can neither land nor be read.
func (p *Prepared) deliverBlind(ctx context.Context, payer parcel.Payer) (*Result, error) {
	a := &attempts{quoted: p, payer: payer, unsigned: p.MaxFee}
	t, err := a.begin(ctx, 0)
	if err != nil {
		return nil, err
	}
	for {
		var next *trip
		t.retry = func(ctx context.Context, earliest int64, cause error) (err error) {
			t.tell(StepRetrying, fmt.Sprintf("too few lanes took it for height %d, and no one can read it: %v", earliest-1, cause))
			next, err = a.begin(ctx, earliest)
			return err
		}
		config := t.config(t.view, t.parcel.Header.VoteHeight())
		config.MayRetry = len(a.givenUp)+1 < maxAttempts
		err := t.run(ctx, config)
		if next == nil || err != nil {
			result, err := t.result(ctx, err)
			result.GivenUp = a.givenUp
			return result, err
		}
		a.givenUp = append(a.givenUp, t.parcel.ID)
		t = next
	}
}

// begin seals an attempt for a slot from earliest on. It takes the quote's plan while that is fresh, and otherwise plans again.
func (a *attempts) begin(ctx context.Context, earliest int64) (*trip, error) {
	p := a.quoted
	slot := max(p.view.now().Slot(p.BytesPublished), p.slot)
	// The price is for a header of the quoted length.
	longer := protowire.SizeVarint(uint64(slot+1)) > protowire.SizeVarint(uint64(p.header.ExpiryHeight))
	if earliest != 0 || !p.view.fresh() || longer {
		var err error
		p, err = p.replan(ctx, earliest)
		if err != nil {
			return nil, err
		}
		slot = p.slot
	}
	if p.Crowded {
		return nil, fmt.Errorf("%w: %w", ErrUndelivered, p.noRoom())
	}
	if a.unsigned.Denom != p.Fee.Denom || a.unsigned.IsLT(p.Fee) {
		return nil, fmt.Errorf("%w: the price is now %s, and --max-fee leaves %s", ErrOptions, p.Fee, a.unsigned)
	}
	if err := p.checkTimeout(p.view, slot); err != nil {
		return nil, err
	}
	promise := pledge{payer: string(p.payer.address), amount: p.Fee.Amount.Add(p.ownGasFee()), block: slot + 1}
	if err := p.sender.pledges.add(promise, p.view.survey.NodeHeight, p.affordBlind); err != nil {
		return nil, err
	}
	a.unsigned = a.unsigned.Sub(p.Fee)
	return p.seal(p.view, a.payer, slot+1)
}

// replan returns the same payload, planned on what the node and the ingresses say now.
func (p *Prepared) replan(ctx context.Context, earliest int64) (*Prepared, error) {
	next := *p
	next.earliest = earliest
	inquiry, err := p.inquireAgain(ctx, p.view.options)
	if err != nil {
		return nil, err
	}
	if err := next.plan(ctx, inquiry, len(p.payload), p.payer.address); err != nil {
		return nil, err
	}
	return &next, next.awaitRoom(ctx)
}
