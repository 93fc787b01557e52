// Package types holds Sedna's wire and state types, their stateless checks, the params,
// the errors and the fee formula. Sender, ingress and consensus all take their rules from here.
package types

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"strings"
)

const (
	// ModuleName names the module, its account and its errors' codespace.
	ModuleName = "sedna"
	// StoreKey names the module's KV store.
	StoreKey = ModuleName
	// AttributeTxID marks each event that a payload emitted with its txID.
	AttributeTxID = "sedna_tx_id"
	// EventType is that of the event with plain values that marks every step of a txID, as its attribute tx_id.
	EventType = ModuleName
	// WireVersion is the version of extensions, and of a queued transaction's header.
	WireVersion = 1
	// BlindVersion is the version of a blind transaction's header.
	BlindVersion = 2
)

// Hash is a txID, a bundle's digest or a payload's transaction hash.
type Hash [sha256.Size]byte

// String is upper-case hex, as the SDK prints transaction hashes.
func (h Hash) String() string { return strings.ToUpper(hex.EncodeToString(h[:])) }

// ParseHash reads 64 hex digits of either case.
func ParseHash(text string) (Hash, error) {
	decoded, err := hex.DecodeString(strings.TrimPrefix(strings.TrimSpace(text), "0x"))
	if err != nil || len(decoded) != len(Hash{}) {
		return Hash{}, fmt.Errorf("%.80q is not 64 hex digits", text)
	}
	return Hash(decoded), nil
}

// PayloadHash is the hash that a payload would have as an ordinary transaction.
func PayloadHash(payload []byte) Hash { return sha256.Sum256(payload) }
