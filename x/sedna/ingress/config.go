package ingress

import (
	"fmt"
	"path/filepath"
	"strings"
)

// RemoteSignerBytes is the largest extension that fits CometBFT's 10 KiB message to a remote signer.
const RemoteSignerBytes = 9 << 10

// Config is the [sedna] section of app.toml. Nothing in it touches consensus. Template documents each field.
type Config struct {
	Enable             bool
	Listen             string
	KeyFile            string
	MaxExtensionBytes  int
	MaxHeightsAhead    int
	MaxRequestBytes    int
	MaxStreams         int
	MaxConnections     int
	MaxPeerConnections int
	MaxRequests        int
	MaxPeerRequests    int
	MaxPeerRate        int
	MaxBacklogBlocks   int
	MaxPayerBytes      int
	MaxPoolBytes       int
	FullPricePercent   int
	BanBlocks          int
}

// DefaultConfig listens on loopback.
func DefaultConfig() Config {
	return Config{
		Enable: true, Listen: "127.0.0.1:26670", KeyFile: filepath.Join("config", "sedna_ingress_key.pem"),
		MaxHeightsAhead: 3, MaxRequestBytes: 1 << 20, MaxStreams: 8, MaxConnections: 1024, MaxPeerConnections: 64,
		MaxRequests: 256, MaxPeerRequests: 32, MaxPeerRate: 200, MaxBacklogBlocks: 10,
		MaxPayerBytes: 4 << 20, MaxPoolBytes: 32 << 20, FullPricePercent: 100, BanBlocks: 100,
	}
}

type limit struct {
	key     string
	value   *int
	least   int
	comment string
}

func (c *Config) limits() []limit {
	return []limit{
		{"max-extension-bytes", &c.MaxExtensionBytes, 0, "A cap on this node's vote extension, which senders are told of.\n" +
			"0 means the chain's budget, or 9216 if priv_validator_laddr names a remote signer."},
		{"max-heights-ahead", &c.MaxHeightsAhead, 0, "How many vote heights past the next one can be reserved. Two more are open to offers that outbid them."},
		{"max-request-bytes", &c.MaxRequestBytes, 1024, "The largest request that is read."},
		{"max-streams", &c.MaxStreams, 1, "Requests under way on one connection."},
		{"max-connections", &c.MaxConnections, 1, "Open connections in all."},
		{"max-peer-connections", &c.MaxPeerConnections, 1, "Open connections from one IPv4 address or IPv6 /64."},
		{"max-requests", &c.MaxRequests, 1, "Requests under way in all. Each may hold max-request-bytes of memory."},
		{"max-peer-requests", &c.MaxPeerRequests, 1, "Requests under way from one such peer."},
		{"max-peer-rate", &c.MaxPeerRate, 1, "Requests a second from one such peer. A burst may be twice that."},
		{"max-payer-bytes", &c.MaxPayerBytes, 1024, "Bytes pooled for one payer."},
		{"max-pool-bytes", &c.MaxPoolBytes, 1024, "Bytes pooled in all."},
		{"max-backlog-blocks", &c.MaxBacklogBlocks, 0, "New transactions are refused while the chain's queue holds more blocks of work than this."},
		{"full-price-percent", &c.FullPricePercent, 100, "The price asked when a height's room is full, in percent of the going price.\n" +
			"It rises linearly from 100 as the room fills."},
		{"ban-blocks", &c.BanBlocks, 0, "How long a payer needs a deposit after one of its bundles went unpaid."},
	}
}

// Template returns the config as a commented section of app.toml.
func (c Config) Template() string {
	var b strings.Builder
	fmt.Fprintf(&b, `
###############################################################################
###                                 Sedna                                   ###
###############################################################################

[sedna]

# Whether to take bundles. With false the node still votes, and its lanes stay empty.
enable = %t

# Where the ingress listens. Senders outside this machine need a public address here or a TCP proxy.
listen = %q

# The ingress's TLS key, relative to the node's home. It is made if it is missing.
key-file = %q
`, c.Enable, c.Listen, c.KeyFile)
	for _, l := range c.limits() {
		fmt.Fprintf(&b, "\n# %s\n%s = %d\n", strings.ReplaceAll(l.comment, "\n", "\n# "), l.key, *l.value)
	}
	return b.String()
}
