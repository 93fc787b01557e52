package types

import (
	"bytes"
	"slices"
	"strings"
)

const (
	// MaxPaidBundles is how many bundles one escrow can pay for. Each honest bundle
	// brings a new symbol, so a transaction decodes long before that.
	MaxPaidBundles = 1024
	// paidDigestSize is enough: only the sender could look for a collision, to gain one unpaid bundle.
	paidDigestSize = 16
)

// Name is the status as the CLI prints it, such as "executed".
func (s Status) Name() string { return strings.ToLower(strings.TrimPrefix(s.String(), "STATUS_")) }

// Ran reports whether the payload passed the ante handler, and so used its sequence or nonce.
func (s Status) Ran() bool { return s == StatusExecuted || s == StatusFailed }

// WantsSymbols reports whether more symbols can still change the outcome.
func (r *Receipt) WantsSymbols() bool { return r.Status == StatusPending && r.InclusionHeight == 0 }

// HasPaid reports whether the bundle with this digest has paid.
func (e *Escrow) HasPaid(digest Hash) bool {
	for paid := range slices.Chunk(e.PaidBundles, paidDigestSize) {
		if bytes.Equal(paid, digest[:paidDigestSize]) {
			return true
		}
	}
	return false
}

// MarkPaid records that the bundle with this digest has paid.
func (e *Escrow) MarkPaid(digest Hash) {
	e.PaidBundles = append(e.PaidBundles, digest[:paidDigestSize]...)
}

// PaidCount is how many bundles have paid.
func (e *Escrow) PaidCount() int { return len(e.PaidBundles) / paidDigestSize }
