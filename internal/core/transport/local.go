package transport

import (
	"net/netip"
	"net/url"
	"strings"
)

// IsLocal reports whether a URL or a host:port names this machine. It asks no resolver.
func IsLocal(address string) bool {
	if !strings.Contains(address, "://") {
		address = "tcp://" + address
	}
	parsed, err := url.Parse(address)
	if err != nil {
		return false
	}
	ip, _ := netip.ParseAddr(parsed.Hostname())
	return parsed.Scheme == "unix" || parsed.Hostname() == "localhost" || ip.IsLoopback() || ip.IsUnspecified()
}
