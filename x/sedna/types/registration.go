package types

import (
	"crypto/ed25519"
	"net"
	"net/netip"
	"regexp"
	"strconv"
)

var hostName = regexp.MustCompile(`^[A-Za-z0-9]([A-Za-z0-9.-]{0,251}[A-Za-z0-9])?$`)

// Validate checks the address and the key. The keeper checks the operator.
func (r Registration) Validate() error {
	if len(r.TlsKey) != ed25519.PublicKeySize {
		return ErrRegistration.Wrapf("tls_key has %d bytes, not %d", len(r.TlsKey), ed25519.PublicKeySize)
	}
	host, port, err := net.SplitHostPort(r.Address)
	if err != nil {
		return ErrRegistration.Wrapf("address %.80q is not host:port", r.Address)
	}
	if number, err := strconv.ParseUint(port, 10, 16); err != nil || number == 0 || len(port) > 5 {
		return ErrRegistration.Wrapf("port %.20q is not between 1 and 65535", port)
	}
	ip, err := netip.ParseAddr(host)
	if err == nil && (ip.IsUnspecified() || ip.Zone() != "") || err != nil && !hostName.MatchString(host) {
		return ErrRegistration.Wrapf("%.80q is no host that a sender can dial", host)
	}
	return nil
}
