package sender

import (
	"errors"
	"slices"
	"time"

	"github.com/cosmos-sedna/sedna/internal/core/delivery"
	"github.com/cosmos-sedna/sedna/internal/core/survey"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// survey is what the ingresses say. Before the plan, one that will be down is still up.
func (w *world) survey(planned bool) survey.Survey {
	s := survey.Survey{
		Owners:       w.owners,
		Answers:      make([]survey.Answer, len(w.owners)),
		NodeHeight:   w.height - w.lag,
		Pace:         survey.Pace{Shortest: interval, Typical: interval},
		HostileShare: w.goal.HostileShare,
	}
	age := uint32(1 + w.rand.IntN(1000))
	for v, conduct := range w.conducts {
		if conduct == down && planned {
			s.Answers[v].Err = delivery.ErrUnreachable
			continue
		}
		budget := w.owners[v].Budget
		info := &types.InfoResponse{NextHeight: w.height + 1, VoteAgeMillis: age, Capacity: budget, MaxRequestBytes: 1 << 20, BytePrice: price}
		for height := w.height + 1; height <= w.height+openHeights; height++ {
			open := types.OpenHeight{Height: height, BytePrice: price}
			if w.hidesFull || !w.isFull(v, height) {
				open.Room = types.Room{Bytes: budget, Bundles: 8}
				open.RoomWithoutDeposit = open.Room
			}
			info.Heights = append(info.Heights, open)
		}
		if conduct == farHeight {
			info.NextHeight += 1000
		}
		s.Answers[v] = survey.Answer{Info: info, RoundTrip: 50 * time.Millisecond}
	}
	return s
}

// ship has each ingress answer. A wait for one that is silent may outlast a block.
func (w *world) ship(shipments []*delivery.Shipment, slot int64) []delivery.Answer {
	answers := make([]delivery.Answer, len(shipments))
	waited := false
	for i, s := range shipments {
		w.sign(s)
		if w.conducts[s.Validator].hostile() {
			answers[i] = w.hostileAnswer(s, slot)
		} else {
			answers[i] = w.honestAnswer(s, slot)
		}
		waited = waited || errors.Is(answers[i].Err, delivery.ErrUnreachable) && !answers[i].Unsent
	}
	w.noteReading(w.height + 1)
	clear(w.voted)
	if waited && w.rand.IntN(2) == 0 {
		w.advance()
	}
	return answers
}

func (w *world) pooled(s *delivery.Shipment) *bundle {
	at := slices.IndexFunc(w.pools[s.Validator], func(b *bundle) bool { return b.Shipment == s })
	if at < 0 {
		w.pools[s.Validator] = append(w.pools[s.Validator], &bundle{Shipment: s})
		at = len(w.pools[s.Validator]) - 1
	}
	return w.pools[s.Validator][at]
}

func (w *world) honestAnswer(s *delivery.Shipment, slot int64) delivery.Answer {
	v := s.Validator
	if w.conducts[v] == down {
		return delivery.Answer{Err: delivery.ErrUnreachable, Unsent: true}
	}
	if w.conducts[v] == limited {
		return delivery.Answer{Err: types.ErrRateLimited}
	}
	if !w.wantsSymbols() {
		return delivery.Answer{Err: types.ErrClosed}
	}
	height := max(slot, w.height+1)
	if w.voted[v] {
		height++
	}
	for w.isFull(v, height) {
		height++
	}
	if height > w.height+openHeights-2 || height >= w.header.ExpiryHeight {
		return delivery.Answer{Err: types.ErrFull}
	}
	b := w.pooled(s)
	switch {
	case b.landed:
		return delivery.Answer{Err: types.ErrReplay}
	case b.due <= w.height:
		b.due = height
	}
	if w.conducts[v] == slow {
		return delivery.Answer{Err: delivery.ErrUnreachable}
	}
	w.lastHonestHeight = max(w.lastHonestHeight, b.due)
	return delivery.Answer{Height: b.due}
}

func (w *world) hostileAnswer(s *delivery.Shipment, slot int64) delivery.Answer {
	w.steal(&bundle{Shipment: s})
	switch w.conducts[s.Validator] {
	case refuses:
		return delivery.Answer{Err: []error{types.ErrFull, types.ErrFunds, types.ErrReplay}[w.rand.IntN(3)]}
	case silent:
		return delivery.Answer{Err: delivery.ErrUnreachable}
	case pastHeight:
		return delivery.Answer{Height: max(1, slot-1-w.rand.Int64N(3))}
	case farHeight:
		return delivery.Answer{Height: w.header.ExpiryHeight - 1}
	case nextHeight:
		return delivery.Answer{Height: slot + 1}
	case lures:
		if len(w.pools[s.Validator]) == 0 {
			w.pooled(s).due = max(slot, w.height+1)
		}
	case denies:
		w.pooled(s).due = w.height + 1
		return delivery.Answer{Err: types.ErrFull}
	}
	return delivery.Answer{Height: slot}
}

// await gives the machine the node's next news.
func (w *world) await(m *delivery.Machine, out delivery.Output) delivery.Output {
	broken := w.height >= startHeight+2
	switch {
	case broken && w.nodeFault == chainHalts:
		return m.Waited(out.Wait, nil)
	case broken && w.nodeFault == stops:
		w.advance()
		return m.Waited(out.Wait, errors.New("the node does not answer"))
	case broken && w.nodeFault == sleeps:
		for w.height < w.header.ExpiryHeight+2*retention {
			w.advance()
		}
	}
	w.advance()
	height := w.height - w.lag
	if w.nodeFault == jumpsBack {
		height = w.height - w.rand.Int64N(4)
	}
	return m.Advanced(delivery.Block{Height: height, Receipt: w.receipts[height]})
}

// search is what the node finds at a height.
func (w *world) search(height int64) delivery.Findings {
	findings := delivery.Findings{Receipts: true, Index: !w.noIndex}
	if findings.Index && w.ordinaryAt != 0 && w.ordinaryAt <= height {
		findings.Run = &delivery.Run{Height: w.ordinaryAt}
	}
	return findings
}
