package delivery

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

const (
	// usualInterval stands in for one that is unknown, and leastWait keeps a quick chain's jitter from being reported.
	usualInterval = time.Second
	leastWait     = 500 * time.Millisecond
	// repeatWait is how often a silence is mentioned again.
	repeatWait = 30 * time.Second
	// A delivery ends after maxOutage if the node does not answer, and after maxHalt if it has no new block.
	// By then an unordered payload has timed out.
	maxOutage = 2 * time.Minute
	maxHalt   = 10 * time.Minute
)

// Block is the node's state after one block.
type Block struct {
	Height int64
	// Receipt is nil if the state has none.
	Receipt *types.Receipt
}

// Advanced takes the node's latest state. It may skip heights, and one that is not new is ignored.
func (m *Machine) Advanced(block Block) Output {
	if block.Height <= m.Height {
		return m.await()
	}
	m.Height, m.wait = block.Height, m.firstWait()
	if block.Receipt == nil {
		if m.Height >= m.Header.ExpiryHeight {
			return m.expireUnseen()
		}
	} else {
		m.observe(*block.Receipt)
	}
	m.reckonPrivacy()
	receipt := m.Result.Receipt
	switch {
	case receipt.Settled:
		return m.finish()
	case m.Header.Blind() || !receipt.WantsSymbols() || m.Height+2 > m.Header.ExpiryHeight:
		return m.await()
	}
	m.recount()
	if m.ledger.Counted() >= m.missing() {
		return m.await()
	}
	return m.output(Output{Action: Survey, Slot: m.round.slot})
}

func (m *Machine) missing() int {
	return max(m.Plan.Shape.Threshold-int(m.Result.Receipt.SymbolsHeld), 1)
}

func (m *Machine) observe(receipt types.Receipt) {
	before := m.Result.Receipt
	m.Result.Receipt = receipt
	if receipt.SymbolsHeld > before.SymbolsHeld {
		m.report(StepLanded, "symbols on chain: %d; needed: %d", receipt.SymbolsHeld, receipt.SymbolsNeeded)
	}
	if receipt.Status != before.Status && receipt.Status.Ran() {
		m.report(StepDecided, "%s at height %d", receipt.Status.Name(), receipt.ExecutionHeight)
	} else if receipt.Status != before.Status {
		// Whether the payload ran in another way is still to be seen.
		m.report(StepDecided, "this txID is %s at height %d", receipt.Status.Name(), receipt.ExecutionHeight)
	} else if receipt.Status == types.StatusPending && receipt.InclusionHeight != 0 {
		m.reportOnce(StepWaiting, fmt.Sprintf("block %d includes it, and the chain's queue is behind", receipt.InclusionHeight))
	}
	for _, s := range m.shipments {
		inLane := m.where(func(other *Shipment) bool { return other.Lane == s.Lane })
		if len(inLane) == 1 && slices.Contains(receipt.Lanes, s.Lane) {
			s.holding.Landed = true
			// Its validator may have said otherwise.
			s.holding.PublicFrom = min(s.holding.PublicFrom, m.Height-1)
		}
	}
}

// recount keeps counting on the shipments that may still come. An honest ingress offers a bundle again by
// itself if its vote was late or left out, so each has two blocks. Only then has its validator withheld it.
func (m *Machine) recount() {
	for _, s := range m.shipments {
		if !s.holding.Landed && s.due != 0 && s.due+2 <= m.Height {
			m.withheld[s.Validator] = true
		}
	}
	for _, s := range m.shipments {
		// A lane that has voted just before the bundles came is one height late.
		soon := s.due != 0 && s.due <= max(m.round.slot+1, m.Height+1)
		s.holding.Counted = soon && !s.holding.Landed && !m.withheld[s.Validator]
	}
}

func (m *Machine) firstWait() time.Duration {
	return max(2*cmp.Or(m.Interval, usualInterval), leastWait)
}

// Waited takes a time without a new block. trouble is why the node does not answer, or nil if it does.
func (m *Machine) Waited(silence time.Duration, trouble error) Output {
	limit := maxHalt
	cause := fmt.Sprintf("no block after %d for %s; the chain may have halted, or the node fallen behind", m.Height, silence.Round(time.Second))
	if trouble != nil {
		limit = maxOutage
		cause = fmt.Sprintf("%v; the last block seen is %d, %s ago", trouble, m.Height, silence.Round(time.Second))
	}
	if silence >= max(limit, 10*m.firstWait()) {
		if m.Result.Receipt.Status != types.StatusPending {
			return m.finish() // only the refund is still to come
		}
		return m.stop(fmt.Errorf("%w: %s", ErrStalled, cause))
	}
	m.report(StepWaiting, "%s", cause)
	m.wait = silence + repeatWait
	return m.await()
}
