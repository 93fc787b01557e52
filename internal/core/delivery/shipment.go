package delivery

import (
	"errors"
	"fmt"
	"slices"

	"cosmossdk.io/math"

	"github.com/cosmos-sedna/sedna/internal/core/ledger"
	"github.com/cosmos-sedna/sedna/internal/core/parcel"
	"github.com/cosmos-sedna/sedna/x/sedna/plan"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// ErrUnreachable is in an Answer that is no word of the ingress's own.
var ErrUnreachable = errors.New("unreachable")

// Shipment is bundles for one lane. One that is offered again is the same value, and needs no new signature.
type Shipment struct {
	Validator int
	Lane      uint32
	// Runs are its bundles.
	Runs []plan.Run
	Cost parcel.Cost

	holding *ledger.Holding
	// asked is the vote height of its first offer, and due the one that was last acknowledged, or 0.
	asked, due int64
	// refusal is the last answer, unless that was an acknowledgement.
	refusal error
	// received is set once some offer of it may have arrived.
	received bool
}

// Answer is what became of one offer.
type Answer struct {
	// Height is the vote height that was acknowledged, if Err is nil.
	Height int64
	Err    error
	// Unsent is set if no byte of the offer has left.
	Unsent bool
}

// pack makes a shipment of each holding. It drops those that max_fee no longer covers.
func (m *Machine) pack(holdings []*ledger.Holding) (packed []*Shipment) {
	for _, holding := range holdings {
		s := &Shipment{Validator: holding.Validator, Lane: m.nextLane(holding.Validator), holding: holding, asked: m.round.slot}
		bundles := make([]types.Bundle, len(holding.Spans))
		for i, span := range holding.Spans {
			s.Runs = append(s.Runs, plan.Run{Validator: s.Validator, First: span.First, Count: span.Count})
			bundles[i] = types.Bundle{Lane: s.Lane, FirstIndex: span.First, Symbols: m.blankSymbols(span.Count), Signature: m.Header.Signature}
		}
		s.Cost = parcel.CostOf(&m.Header, m.Terms.BytePrice, bundles)
		if s.Cost.Fee.GT(m.unspent) {
			holding.Exposed, holding.Counted = false, false
			continue
		}
		m.unspent = m.unspent.Sub(s.Cost.Fee)
		m.round.room[s.Validator].Room -= s.Cost.InLanes
		m.shipments = append(m.shipments, s)
		packed = append(packed, s)
	}
	return packed
}

func (m *Machine) blankSymbols(count int) []byte {
	size := count * m.Plan.Shape.SymbolSize
	if len(m.blank) < size {
		m.blank = make([]byte, size)
	}
	return m.blank[:size]
}

// nextLane gives each of a validator's shipments a lane of its own while there are some, since a receipt lists only lanes.
func (m *Machine) nextLane(validator int) uint32 {
	lanes := m.Owners[validator].Lanes
	earlier := m.where(func(s *Shipment) bool { return s.Validator == validator })
	return lanes[len(earlier)%len(lanes)]
}

// affordable reports whether max_fee covers one more bundle for each validator, with so many symbols.
func (m *Machine) affordable(symbols []int) bool {
	fees := math.ZeroInt()
	for _, count := range symbols {
		if count > 0 {
			fees = fees.Add(types.Fee(m.Terms.BytePrice, m.Plan.Bytes(count)))
		}
	}
	return fees.LTE(m.unspent)
}

// record enters an answer in the ledger. It leaves to the round whether the symbols are counted on.
func (m *Machine) record(s *Shipment, answer Answer) {
	// An honest ingress reserves no height before the one that it was first asked for, and none that cannot land.
	if answer.Err == nil && (answer.Height < s.asked || answer.Height >= m.Header.ExpiryHeight) {
		answer.Err = fmt.Errorf("it was asked for height %d and answered with %d", m.round.slot, answer.Height)
	}
	s.received = s.received || !answer.Unsent
	s.holding.Exposed = s.received
	s.due, s.refusal = 0, answer.Err
	operator := m.Owners[s.Validator].Operator
	if answer.Err == nil {
		s.due = answer.Height
		s.holding.PublicFrom = min(s.holding.PublicFrom, s.due)
		m.report(StepAccepted, "lane %d (%s) holds %d bytes for height %d", s.Lane, operator, s.Cost.InLanes, s.due)
		return
	}
	if s.unanswered() && !answer.Unsent {
		s.holding.PublicFrom = min(s.holding.PublicFrom, m.round.slot) // it may have been taken all the same
	}
	m.report(StepRefused, "lane %d (%s): %v", s.Lane, operator, answer.Err)
}

func (s *Shipment) unanswered() bool { return errors.Is(s.refusal, ErrUnreachable) }

// transient reports whether its refusal may be gone in a block or two.
func (s *Shipment) transient() bool {
	causes := []error{ErrUnreachable, types.ErrFull, types.ErrRateLimited, types.ErrPayerLimit, types.ErrNotReady, types.ErrVoteHeight}
	return slices.ContainsFunc(causes, func(cause error) bool { return errors.Is(s.refusal, cause) })
}

func (m *Machine) where(match func(*Shipment) bool) []*Shipment {
	return slices.DeleteFunc(slices.Clone(m.shipments), func(s *Shipment) bool { return !match(s) })
}

// power is that of the validators of some shipments, each counted once.
func (m *Machine) power(shipments []*Shipment, match func(*Shipment) bool) (power int64) {
	seen := map[int]bool{}
	for _, s := range shipments {
		if match(s) && !seen[s.Validator] {
			seen[s.Validator] = true
			power += m.ledger.Powers[s.Validator]
		}
	}
	return power
}
