package ingress

import (
	"net"
	"net/netip"
	"sync"

	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/time/rate"

	"github.com/cosmos-sedna/sedna/internal/metrics"
)

// ratedPeers is how many peers' request rates are remembered.
const ratedPeers = 1 << 14

// gate is a listener that limits connections and request rates, by peer.
type gate struct {
	net.Listener
	config Config
	rates  *lru.Cache[netip.Prefix, *rate.Limiter]

	mu    sync.Mutex
	total int
	open  map[netip.Prefix]int
}

func newGate(listener net.Listener, config Config) *gate {
	rates, _ := lru.New[netip.Prefix, *rate.Limiter](ratedPeers) // only a size below 1 fails
	return &gate{Listener: listener, config: config, rates: rates, open: map[netip.Prefix]int{}}
}

// peerOf is an IPv4 address or an IPv6 /64, which one host commonly has whole.
func peerOf(address net.Addr) netip.Prefix {
	parsed, _ := netip.ParseAddrPort(address.String())
	ip := parsed.Addr().Unmap()
	prefix, _ := ip.Prefix(min(ip.BitLen(), 64))
	return prefix
}

func (g *gate) allow(address net.Addr) bool {
	peer := peerOf(address)
	limiter, ok := g.rates.Get(peer)
	if !ok {
		limiter = rate.NewLimiter(rate.Limit(g.config.MaxPeerRate), 2*g.config.MaxPeerRate)
		g.rates.Add(peer, limiter)
	}
	return limiter.Allow()
}

// Accept closes a connection over the limits at once, before any handshake.
func (g *gate) Accept() (net.Conn, error) {
	for {
		conn, err := g.Listener.Accept()
		if err != nil {
			return nil, err
		}
		if peer := peerOf(conn.RemoteAddr()); g.count(peer, 1) {
			return &counted{conn, sync.OnceFunc(func() { g.count(peer, -1) })}, nil
		}
		metrics.CountBy("refusals", "reason", "connections")
		_ = conn.Close()
	}
}

func (g *gate) count(peer netip.Prefix, change int) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.total+change > g.config.MaxConnections || g.open[peer]+change > g.config.MaxPeerConnections {
		return false
	}
	g.total += change
	if g.open[peer] += change; g.open[peer] == 0 {
		delete(g.open, peer)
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
