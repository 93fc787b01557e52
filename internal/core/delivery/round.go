package delivery

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	sdk "github.com/cosmos/cosmos-sdk/types"

	"github.com/cosmos-sedna/sedna/internal/core/ledger"
	"github.com/cosmos-sedna/sedna/internal/core/odds"
	"github.com/cosmos-sedna/sedna/internal/core/survey"
	"github.com/cosmos-sedna/sedna/x/sedna/plan"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// maxWaves bounds how often one round hands out new symbols.
const maxWaves = 4

// round is one try at getting enough symbols acknowledged for a vote height. The first offers the plan.
// A later one offers again what has not landed. Either then replaces what is lost, in waves.
type round struct {
	first   bool
	slot    int64
	missing int
	// room is what each validator has left at the slot.
	room []plan.Validator
	// offered is all of the round's shipments, and pending those that wait for their answers.
	offered, pending []*Shipment
	waves            int
}

func (m *Machine) ship(shipments []*Shipment) Output {
	if len(shipments) == 0 {
		return m.endRound()
	}
	m.round.pending = shipments
	m.round.offered = append(m.round.offered, shipments...)
	return m.output(Output{Action: Ship, Shipments: shipments, Slot: m.round.slot})
}

// Answered takes one answer for each shipment of a Ship, in their order.
func (m *Machine) Answered(answers []Answer) Output {
	for i, s := range m.round.pending {
		m.record(s, answers[i])
	}
	if m.Header.Blind() {
		return m.answeredBlind()
	}
	// A later round has asked the ingresses for their room, and goes by that.
	futile := m.round.first && (m.followLateLanes() || m.faultIsNotTheirs())
	for _, s := range m.round.offered {
		s.holding.Counted = m.onTime(s) && !m.withheld[s.Validator]
		if !s.holding.Counted {
			m.round.room[s.Validator].Room = 0
		}
	}
	if futile {
		return m.endRound()
	}
	return m.ship(m.replace())
}

// onTime reports whether a shipment is acknowledged for the round's block. One that comes out earlier
// is in by then under an honest proposer. A hostile one can leave it out, and it then has no reserved room.
func (m *Machine) onTime(s *Shipment) bool {
	if m.round.first && m.Plan.Guarantee == plan.Certain {
		return s.due == m.round.slot
	}
	return s.due != 0 && s.due <= m.round.slot
}

// followLateLanes reports whether honest validators have voted on the slot or filled it, so that replacements
// would come too late. It moves the slot to theirs if the others cannot bring the payload in.
func (m *Machine) followLateLanes() bool {
	claims, punctual := map[int]int64{}, 0
	for _, s := range m.round.offered {
		if s.due > m.round.slot {
			claims[s.Validator] = max(claims[s.Validator], s.due)
		} else if s.due != 0 {
			punctual += s.holding.Symbols()
		}
	}
	later, vouched := m.ledger.Powers.Vouched(claims, m.ledger.Hostile)
	if vouched && punctual < m.round.missing {
		m.round.slot = later
	}
	return vouched
}

// faultIsNotTheirs reports whether most have refused, honest ones among them. Others would refuse too,
// and new symbols would only be spent. Silence counts, as the link may be too slow.
func (m *Machine) faultIsNotTheirs() bool {
	refusing := m.power(m.round.offered, func(s *Shipment) bool { return s.refusal != nil })
	accepting := m.power(m.round.offered, func(s *Shipment) bool { return s.refusal == nil })
	return len(m.round.offered) > 1 && refusing > max(accepting, m.ledger.Hostile)
}

// replace makes shipments that stand in for what is not counted on.
func (m *Machine) replace() []*Shipment {
	r := &m.round
	if r.waves == maxWaves || !r.first && m.Plan.Variant != plan.Rateless {
		return nil
	}
	r.waves++
	want := ledger.Want{
		Missing:    r.missing,
		Slot:       r.slot,
		Room:       m.Plan.SymbolRoom(r.room),
		Affordable: m.affordable,
		Fallback:   2*r.missing - m.ledger.Counted(),
	}
	if r.first {
		want.AnyProposer = m.Plan.Guarantee == plan.Certain
		want.Fallback = odds.Sum(m.Plan.Symbols) - m.ledger.Counted()
	}
	added, heldBack := m.ledger.Extend(want)
	shipments := m.pack(added)
	switch {
	case r.first:
	case len(shipments) > 0 && r.waves == 1:
		m.Result.TopUps++
		m.report(StepToppedUp, "%d symbols short after its slot, so more go to %d lanes", r.missing, len(shipments))
	case heldBack && m.ledger.Counted() < r.missing:
		m.reportOnce(StepWaiting, "a top-up could let the hostile share read the payload, so the same bundles are offered until it expires")
	}
	return shipments
}

func (m *Machine) endRound() Output {
	if !m.round.first {
		m.reckonPrivacy()
		return m.await()
	}
	if err := m.undelivered(); err != nil {
		return m.stop(err)
	}
	m.stand()
	if m.NoWait {
		return m.stop(nil)
	}
	return m.await()
}

// undelivered is an error if no ingress has acknowledged anything and there is nothing to wait for.
func (m *Machine) undelivered() error {
	if len(m.shipments) == 0 {
		return fmt.Errorf("%w: max_fee pays for no bundle", ErrUndelivered)
	}
	if slices.ContainsFunc(m.shipments, func(s *Shipment) bool { return s.due != 0 }) {
		return nil
	}
	if !m.NoWait && slices.ContainsFunc(m.shipments, (*Shipment).transient) {
		return nil
	}
	if silent := m.where(func(s *Shipment) bool { return s.unanswered() && s.received }); len(silent) > 0 {
		return fmt.Errorf("%w: %w", ErrUnconfirmed, silent[0].refusal)
	}
	err := fmt.Errorf("%w: %w", ErrUndelivered, m.weightiestRefusal().refusal)
	if errors.Is(err, types.ErrPrice) {
		err = fmt.Errorf("%w; the price has risen since the quote, so send it again with --max-byte-price", err)
	}
	if m.Plan.Variant == plan.Naive && slices.ContainsFunc(m.shipments, func(s *Shipment) bool { return s.received }) {
		return refusedCopies{err}
	}
	return err
}

// weightiestRefusal is the refused shipment of the largest validator, whose word is the least likely to be a lie. There must be one.
func (m *Machine) weightiestRefusal() *Shipment {
	refused := m.where(func(s *Shipment) bool { return s.refusal != nil })
	return slices.MaxFunc(refused, func(a, b *Shipment) int {
		return cmp.Compare(m.ledger.Powers[a.Validator], m.ledger.Powers[b.Validator])
	})
}

// refusedCopies is a refusal by ingresses of which each has the whole payload, and could publish it all the same.
type refusedCopies struct{ error }

func (e refusedCopies) Error() string {
	return e.error.Error() + "; each has a whole copy, so it may still run"
}
func (e refusedCopies) Unwrap() []error { return []error{e.error, ErrUnconfirmed} }

// Room is what the ingresses take after a missed slot.
type Room struct {
	// Slot is the next vote height that can be reached, from the one that the Survey named. It is 0 if nothing could be learned.
	Slot       int64
	Validators []plan.Validator
	// Lanes are those that each validator owns now.
	Lanes [][]uint32
}

// Surveyed starts a later round.
func (m *Machine) Surveyed(room Room) Output {
	if room.Slot < m.round.slot || room.Slot >= m.Header.ExpiryHeight {
		return m.await()
	}
	m.round = round{slot: room.Slot, missing: m.missing(), room: slices.Clone(room.Validators)}
	m.Owners = slices.Clone(m.Owners)
	for v, lanes := range room.Lanes {
		if len(lanes) == 0 {
			m.round.room[v].Room = 0
		} else {
			m.Owners[v].Lanes = lanes
		}
	}
	again := m.offerAgain()
	for _, s := range m.shipments {
		if m.withheld[s.Validator] || s.due > room.Slot {
			m.round.room[s.Validator].Room = 0
		}
	}
	if len(again) > 0 {
		return m.ship(again)
	}
	return m.ship(m.replace())
}

// offerAgain picks the shipments that are neither in nor on their way. They cost nothing new, and
// show nothing new to a validator that has had them. One that never arrived may have been replaced since,
// and stays back if the hostile share could then decode by itself.
func (m *Machine) offerAgain() (again []*Shipment) {
	for _, s := range m.shipments {
		room := &m.round.room[s.Validator].Room
		if s.holding.Landed || s.holding.Counted || s.due > m.round.slot || *room < s.Cost.InLanes {
			continue
		}
		s.holding.Exposed = true
		if !s.received && !m.ledger.Keeps(m.ledger.EarlyRead(0)) {
			s.holding.Exposed = false
			continue
		}
		*room -= s.Cost.InLanes
		again = append(again, s)
	}
	return again
}

// RoomOf is a survey's room for the validators of a plan, whose table may be older, at a slot.
func RoomOf(s survey.Survey, owners []types.LaneOwner, price sdk.DecCoin, slot int64) Room {
	room := Room{Slot: slot, Validators: make([]plan.Validator, len(owners)), Lanes: make([][]uint32, len(owners))}
	table := s.RoomAt(room.Slot, price)
	for v, owner := range owners {
		if at := slices.IndexFunc(s.Owners, func(o types.LaneOwner) bool { return o.Operator == owner.Operator }); at >= 0 {
			room.Validators[v], room.Lanes[v] = table.Validators[at], s.Owners[at].Lanes
		}
	}
	return room
}
