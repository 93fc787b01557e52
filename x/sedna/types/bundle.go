package types

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"math"

	"github.com/cosmos-sedna/sedna/x/sedna/coding"
)

const bundleTag = "sedna/v1/bundle"

// Digest is what the bundle key signs, to make Σ_i. It also names the bundle's content,
// whatever its signature bytes.
func (b *Bundle) Digest(txID Hash) Hash {
	prefix := append(append(make([]byte, 0, 64), bundleTag...), txID[:]...)
	h := sha256.New()
	h.Write(binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(prefix, b.Lane), b.FirstIndex))
	h.Write(b.Symbols)
	return Hash(h.Sum(prefix[:0]))
}

// CompareBundles is the order of bundles in a group: by lane, then by first index.
func CompareBundles(a, b Bundle) int {
	return cmp.Or(cmp.Compare(a.Lane, b.Lane), cmp.Compare(a.FirstIndex, b.FirstIndex))
}

// Validate checks the group's form and order, but no signature, and returns its header's terms.
func (g *Group) Validate() (Terms, error) {
	terms, err := g.Header.Validate()
	if err != nil {
		return Terms{}, err
	}
	if len(g.Bundles) == 0 {
		return Terms{}, ErrMalformed.Wrap("group has no bundle")
	}
	size := int(g.Header.SymbolSize)
	indices := uint64(math.MaxUint32 + 1)
	if g.Header.Blind() {
		indices = coding.ExactSymbols
	}
	for i, b := range g.Bundles {
		switch {
		case len(b.Symbols) == 0 || len(b.Symbols)%size != 0:
			return Terms{}, ErrMalformed.Wrapf("bundle %d has %d bytes, not whole symbols of %d", i, len(b.Symbols), size)
		case uint64(b.FirstIndex)+uint64(len(b.Symbols)/size) > indices:
			return Terms{}, ErrMalformed.Wrapf("bundle %d runs past the last index", i)
		case len(b.Signature) != SignatureSize:
			return Terms{}, ErrMalformed.Wrapf("bundle %d's signature is not 64 bytes", i)
		case i > 0 && CompareBundles(g.Bundles[i-1], b) >= 0:
			return Terms{}, ErrMalformed.Wrap("bundles do not ascend strictly by lane and first index")
		}
	}
	return terms, nil
}
