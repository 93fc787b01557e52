package transport

import (
	"context"
	"errors"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"syscall"

	"google.golang.org/grpc"
)

// Scope is how near to the sender an address may be. Any validator can register any address, and
// must not be able to point senders at the services of their own machines and networks.
type Scope int

// Each scope takes in those before it.
const (
	Public Scope = iota
	// Private adds loopback and private networks.
	Private
	// Any adds link-local addresses, where cloud hosts serve their credentials.
	Any
)

// ErrScope means that an address was not dialled.
var ErrScope = errors.New("its address is loopback, private or link-local; --allow-private-ingresses allows that")

// carrierNAT and thisNetwork are private, though netip does not call them so.
var (
	carrierNAT  = netip.MustParsePrefix("100.64.0.0/10")
	thisNetwork = netip.MustParsePrefix("0.0.0.0/8")
)

func scopeOfIP(ip netip.Addr) Scope {
	ip = ip.Unmap()
	switch {
	case ip.IsLoopback() || ip.IsPrivate() || ip.IsUnspecified() || carrierNAT.Contains(ip) || thisNetwork.Contains(ip):
		return Private
	case ip.IsGlobalUnicast():
		return Public
	default:
		return Any
	}
}

// ScopeOfNode is the scope that a node's own URL lies in. A node with no network address is on this machine.
func ScopeOfNode(ctx context.Context, address string) Scope {
	if address == "" || IsLocal(address) {
		return Private
	}
	host := hostOf(address)
	if ip, err := netip.ParseAddr(host); err == nil {
		return scopeOfIP(ip)
	}
	ips, err := net.DefaultResolver.LookupNetIP(ctx, "ip", host)
	if err != nil || len(ips) == 0 {
		return Public
	}
	scope := Any
	for _, ip := range ips {
		scope = min(scope, scopeOfIP(ip))
	}
	return scope
}

// check is for a host:port. A name passes, unless it is this machine's.
func (s Scope) check(address string) error {
	ip, err := netip.ParseAddr(hostOf(address))
	if err == nil && scopeOfIP(ip) > s || s == Public && IsLocal(address) {
		return ErrScope
	}
	return nil
}

// dialOptions check the address that a name resolves to, at each connection.
// Through a proxy, which gRPC takes from the environment, it is the proxy that resolves names.
func (s Scope) dialOptions(address string) []grpc.DialOption {
	proxy, _ := http.ProxyFromEnvironment(&http.Request{URL: &url.URL{Scheme: "https", Host: address}})
	if proxy != nil {
		return nil
	}
	dialer := net.Dialer{Control: func(_, resolved string, _ syscall.RawConn) error { return s.check(resolved) }}
	return []grpc.DialOption{grpc.WithContextDialer(func(ctx context.Context, address string) (net.Conn, error) {
		return dialer.DialContext(ctx, "tcp", address)
	})}
}
