package ingress

import (
	"net"
	"net/netip"
	"sync"

	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/time/rate"

	"github.com/cosmos-sedna/sedna/internal/core/metrics"
)

// ratedPeers is how many peers' request rates are remembered.
const ratedPeers = 1 << 14

// gate is a listener that limits connections, requests and their rate, by peer.
type gate struct {
	net.Listener
	config Config
	rates  *lru.Cache[netip.Prefix, *rate.Limiter]

	connections, requests quota
}

func newGate(listener net.Listener, config Config) *gate {
	rates, _ := lru.New[netip.Prefix, *rate.Limiter](ratedPeers) // only a size below 1 fails
	return &gate{
		Listener: listener, config: config, rates: rates,
		connections: quota{most: config.MaxConnections, mostByPeer: config.MaxPeerConnections, byPeer: map[netip.Prefix]int{}},
		requests:    quota{most: config.MaxRequests, mostByPeer: config.MaxPeerRequests, byPeer: map[netip.Prefix]int{}},
	}
}

// peerOf is an IPv4 address or an IPv6 /64, which one host commonly has whole.
func peerOf(address net.Addr) netip.Prefix {
	parsed, _ := netip.ParseAddrPort(address.String())
	ip := parsed.Addr().Unmap()
	prefix, _ := ip.Prefix(min(ip.BitLen(), 64))
	return prefix
}

// admit counts a request until release is called. It returns nil for one over the limits.
func (g *gate) admit(address net.Addr) (release func()) {
	peer := peerOf(address)
	limiter, ok := g.rates.Get(peer)
	if !ok {
		limiter = rate.NewLimiter(rate.Limit(g.config.MaxPeerRate), 2*g.config.MaxPeerRate)
		g.rates.Add(peer, limiter)
	}
	if !limiter.Allow() {
		return nil
	}
	return g.requests.take(address)
}

// Accept closes a connection over the limits at once, before any handshake.
func (g *gate) Accept() (net.Conn, error) {
	for {
		conn, err := g.Listener.Accept()
		if err != nil {
			return nil, err
		}
		if release := g.connections.take(conn.RemoteAddr()); release != nil {
			return &counted{conn, release}, nil
		}
		metrics.CountBy("refusals", "reason", "connections")
		_ = conn.Close()
	}
}

// quota limits how many of something are in use, in all and by one peer.
type quota struct {
	most, mostByPeer int

	mu     sync.Mutex
	total  int
	byPeer map[netip.Prefix]int
}

// take returns nil if a limit has been reached.
func (q *quota) take(address net.Addr) (release func()) {
	peer := peerOf(address)
	if !q.count(peer, 1) {
		return nil
	}
	return sync.OnceFunc(func() { q.count(peer, -1) })
}

func (q *quota) count(peer netip.Prefix, change int) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.total+change > q.most || q.byPeer[peer]+change > q.mostByPeer {
		return false
	}
	q.total += change
	if q.byPeer[peer] += change; q.byPeer[peer] == 0 {
		delete(q.byPeer, peer)
	}
	return true
}

type counted struct {
	net.Conn
	release func()
}

func (c *counted) Close() error {
	c.release()
	return c.Conn.Close()
}
