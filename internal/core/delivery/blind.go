package delivery

import (
	"fmt"
	"slices"

	errorsmod "cosmossdk.io/errors"

	"github.com/cosmos-sedna/sedna/internal/core/ledger"
	"github.com/cosmos-sedna/sedna/x/sedna/plan"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// answeredBlind takes the one round of a blind delivery.
func (m *Machine) answeredBlind() Output {
	for _, s := range m.shipments {
		s.holding.Counted = s.due == m.round.slot
	}
	if !m.harmless() {
		return m.followBlind()
	}
	refused := m.weightiestRefusal()
	if m.MayRetry && refused.curable() {
		return m.output(Output{Action: Retry, Slot: m.round.slot + 1, Err: refused.refusal})
	}
	return m.Declined(nil)
}

// harmless reports whether the attempt can neither be placed nor read: the symbols that may be published,
// with the most that the hostile share holds of the others, are fewer than k. Only then is another attempt blind too.
func (m *Machine) harmless() bool {
	refused := slices.ContainsFunc(m.shipments, func(s *Shipment) bool { return s.refusal != nil })
	return refused && m.ledger.EarlyRead(ledger.Never) == 0
}

// curable reports whether a new plan for a later height may not meet its refusal.
func (s *Shipment) curable() bool {
	return s.transient() || errorsmod.IsOf(s.refusal, types.ErrDoors, types.ErrPrice, types.ErrLane)
}

// Declined goes on with an attempt for which there will be no other. why may be nil.
func (m *Machine) Declined(why error) Output {
	cause := m.weightiestRefusal().refusal
	if why != nil {
		cause = fmt.Errorf("%w; it was not tried again: %w", cause, why)
	}
	if !slices.ContainsFunc(m.shipments, func(s *Shipment) bool { return s.holding.PublicFrom != ledger.Never }) {
		return m.stop(fmt.Errorf("%w: %w", ErrUndelivered, cause))
	}
	if m.NoWait {
		return m.stop(fmt.Errorf("%w: too few lanes took it, so it will miss unread, and still pay: %w", ErrUndelivered, cause))
	}
	if why != nil {
		m.report(StepWaiting, "it is not tried again: %v", why)
	}
	return m.followBlind()
}

// followBlind notes and reports what holds, and waits for the one block.
func (m *Machine) followBlind() Output {
	block, threshold := m.round.slot+1, m.Plan.Shape.Threshold
	standing := plan.Standing{Guarantee: plan.None, FailureProbability: 1}
	text := fmt.Sprintf("too few lanes acknowledged for a guarantee, so it may well miss block %d", block)
	switch {
	case m.Plan.Guarantee == plan.Certain && m.ledger.Failure(threshold, true) == 0:
		standing = plan.Standing{Guarantee: plan.Certain}
		text = fmt.Sprintf("certain: block %d places it whoever proposes, unless height %d takes more than two rounds", block, m.round.slot)
	case m.ledger.Failure(threshold, false) == 0:
		standing = plan.Standing{Guarantee: plan.Blind}
		text = fmt.Sprintf("blind: an honest proposer's block %d places it, unless height %d takes more than two rounds", block, m.round.slot)
	}
	if m.Plan.Uncovered {
		text += "; that assumes the largest validator is honest"
	}
	m.Result.VoteHeight, m.Result.Standing = m.round.slot, standing
	m.report(StepDelivered, "%s", text)
	if m.NoWait {
		return m.stop(nil)
	}
	return m.await()
}

// reckonBlindPrivacy says of a miss whether the payload may be known. Before its votes, no set within the plan's bounds can read it.
func (m *Machine) reckonBlindPrivacy() {
	if receipt := m.Result.Receipt; receipt.Status == types.StatusMissed {
		// The receipt's count stands even if more than the hostile share has published what it refused.
		m.Result.MayHaveBeenRead = m.ledger.EarlyRead(ledger.Never) > 0 || receipt.SymbolsHeld >= receipt.SymbolsNeeded
	}
	if m.Result.MayHaveBeenRead {
		m.Result.Standing.EarlyDecodeProbability = 1
	}
}
