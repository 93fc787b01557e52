package gate

import (
	"io"
	"net/netip"
	"slices"
	"sync"

	"github.com/cosmos-sedna/sedna/internal/core/metrics"
)

// peer is an IPv4 address or an IPv6 /64, which one host commonly has whole.
type peer = netip.Prefix

func peerOf(address string) peer {
	parsed, _ := netip.ParseAddrPort(address)
	ip := parsed.Addr().Unmap()
	prefix, _ := ip.Prefix(min(ip.BitLen(), 64))
	return prefix
}

// quota limits how many connections or requests are open, in all and from one peer.
//
// When all slots are taken, a newcomer gets the oldest slot of the peer that holds the most, if that peer
// holds more than the newcomer's. So a few peers cannot keep the rest out by holding on.
type quota struct {
	limit, peerLimit int

	mu sync.Mutex
	// slots is oldest first.
	slots []*slot
	held  map[peer]int
}

type slot struct {
	peer peer
	// conn is closed when the slot is taken away.
	conn io.Closer
}

func newQuota(limit, peerLimit int) *quota {
	return &quota{limit: limit, peerLimit: peerLimit, held: map[peer]int{}}
}

// take returns nil if the peer gets no slot. Its result may be called more than once.
func (q *quota) take(from peer, conn io.Closer) (release func()) {
	wanted := &slot{from, conn}
	granted, evicted := q.grant(wanted)
	if evicted != nil {
		metrics.Count("evictions", 1)
		_ = evicted.conn.Close()
	}
	if !granted {
		return nil
	}
	return func() {
		q.mu.Lock()
		defer q.mu.Unlock()
		q.remove(wanted)
	}
}

func (q *quota) grant(wanted *slot) (granted bool, evicted *slot) {
	q.mu.Lock()
	defer q.mu.Unlock()
	held := q.held[wanted.peer]
	if held >= q.peerLimit {
		return false, nil
	}
	if len(q.slots) >= q.limit {
		// Of equals, MaxFunc returns the first.
		evicted = slices.MaxFunc(q.slots, func(a, b *slot) int { return q.held[a.peer] - q.held[b.peer] })
		if q.held[evicted.peer] <= held {
			return false, nil
		}
		q.remove(evicted)
	}
	q.slots = append(q.slots, wanted)
	q.held[wanted.peer]++
	return true, evicted
}

func (q *quota) remove(s *slot) {
	at := slices.Index(q.slots, s)
	if at < 0 {
		return
	}
	q.slots = slices.Delete(q.slots, at, at+1)
	q.held[s.peer]--
	if q.held[s.peer] == 0 {
		delete(q.held, s.peer)
	}
}

// closeAll closes every slot's connection.
func (q *quota) closeAll() {
	q.mu.Lock()
	slots := slices.Clone(q.slots)
	q.mu.Unlock()
	for _, s := range slots {
		_ = s.conn.Close()
	}
}
