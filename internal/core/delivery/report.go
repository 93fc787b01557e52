package delivery

import (
	"errors"
	"fmt"
	"slices"

	"github.com/cosmos-sedna/sedna/internal/core/ledger"
	"github.com/cosmos-sedna/sedna/x/sedna/plan"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// Errors that end a delivery. Package client exports and explains them.
var (
	ErrUndelivered = errors.New("no ingress took the transaction")
	ErrUnconfirmed = errors.New("no ingress answered in time")
	ErrNotExecuted = errors.New("the transaction was not executed")
	ErrMayHaveRun  = errors.New("it may have run; this node cannot tell")
	ErrStalled     = errors.New("no news of the chain")
)

// Step is a kind of report. Package client exports and explains them.
type Step string

// The steps.
const (
	StepAccepted  Step = "accepted"
	StepRefused   Step = "refused"
	StepDelivered Step = "delivered"
	StepLanded    Step = "landed"
	StepToppedUp  Step = "topped up"
	StepWaiting   Step = "waiting"
	StepExposed   Step = "exposed"
	StepDecided   Step = "decided"
	StepRetrying  Step = "retrying"
)

// Report is one step, in words for a person.
type Report struct {
	Step Step
	Text string
}

func (m *Machine) report(step Step, format string, args ...any) {
	m.reports = append(m.reports, Report{step, fmt.Sprintf(format, args...)})
}

func (m *Machine) reportOnce(step Step, text string) {
	if !m.said[text] {
		m.said[text] = true
		m.report(step, "%s", text)
	}
}

// exposedText is said once, at the delivery or when it becomes true.
const exposedText = "with what may be public, the hostile share may read the payload before it lands"

// stand notes and reports what holds for the first slot.
func (m *Machine) stand() {
	slot, certain := m.round.slot, m.Plan.Guarantee == plan.Certain
	failure := m.ledger.Failure(m.round.missing, certain)
	standing := plan.Standing{Guarantee: plan.None, FailureProbability: failure}
	if m.ledger.Meets(failure) {
		standing.Guarantee = m.Plan.Guarantee
	}
	// If the block misses the payload, what comes out in the slot or after it may be read before it lands.
	early := m.ledger.EarlyRead(slot)
	standing.EarlyDecodeProbability = min(early+failure, 1)
	m.Result.VoteHeight, m.Result.Standing = slot, standing
	m.Result.Straddled = slices.ContainsFunc(m.shipments, func(s *Shipment) bool { return s.due != 0 && s.due != slot })

	var text string
	switch {
	case standing.Guarantee == plan.Certain:
		text = fmt.Sprintf("certain: block %d includes it, even if its proposer is of the hostile share", slot+1)
	case standing.Guarantee == plan.Sampled:
		text = fmt.Sprintf("sampled: an honest proposer's block %d misses it with probability %.2g", slot+1, failure)
	case failure < 1:
		text = fmt.Sprintf("too few lanes acknowledged for the guarantee: an honest proposer's block %d misses it with probability %.2g", slot+1, failure)
	default:
		text = fmt.Sprintf("no guarantee holds for block %d, as too few lanes acknowledged that slot", slot+1)
	}
	if !m.ledger.Keeps(early) {
		m.said[exposedText] = true
		text += "; some lanes publish a block early, so the payload may be read before it lands"
	} else if standing.Guarantee == plan.None && !m.ledger.Keeps(standing.EarlyDecodeProbability) {
		text += "; if it misses, it may be read before it lands"
	}
	if m.Plan.Uncovered {
		text += "; that assumes the largest validator is honest"
	}
	m.report(StepDelivered, "%s", text)
}

// reckonPrivacy brings the early-decode figure up to the last block. A payload is read early if that is
// before the votes that its block is made of.
func (m *Machine) reckonPrivacy() {
	receipt, standing := m.Result.Receipt, &m.Result.Standing
	switch {
	case m.Header.Blind():
		m.reckonBlindPrivacy()
		return
	case receipt.InclusionHeight != 0:
		standing.EarlyDecodeProbability = m.ledger.EarlyRead(receipt.InclusionHeight - 1)
	case receipt.Status != types.StatusPending || m.Height > m.Result.VoteHeight || m.Result.TopUps > 0:
		// Nothing is promised of a later block, so all that is under way may come out before it.
		standing.EarlyDecodeProbability = m.ledger.EarlyRead(ledger.Never)
	default:
		return
	}
	if !m.ledger.Keeps(standing.EarlyDecodeProbability) {
		m.reportOnce(StepExposed, exposedText)
	}
}
