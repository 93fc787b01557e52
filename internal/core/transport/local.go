package transport

import (
	"net/netip"
	"net/url"
	"strings"
)

// IsLocal reports whether a URL or a host:port names this machine. It asks no resolver.
func IsLocal(address string) bool {
	host := hostOf(address)
	ip, _ := netip.ParseAddr(host)
	return strings.HasPrefix(address, "unix://") || host == "localhost" || ip.IsLoopback() || ip.IsUnspecified()
}

func hostOf(address string) string {
	if !strings.Contains(address, "://") {
		address = "tcp://" + address
	}
	parsed, err := url.Parse(address)
	if err != nil {
		return ""
	}
	return parsed.Hostname()
}
