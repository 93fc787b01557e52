package parcel

import (
	"crypto/ed25519"
	"crypto/rand"
	"slices"

	"github.com/cosmos-sedna/sedna/x/sedna/coding"
	"github.com/cosmos-sedna/sedna/x/sedna/plan"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// Payer is the account that signs a header.
type Payer struct {
	Key  []byte
	Sign func(message []byte) ([]byte, error)
}

// Parcel is a sealed payload under a signed header. It can make any bundle, with no wallet.
type Parcel struct {
	ID     types.Hash
	Header types.Header
	sealed []byte
	key    ed25519.PrivateKey
}

// Seal fills in a quote's header, with a fresh secret and a fresh bundle key.
func Seal(chainID string, header types.Header, payload []byte, payer Payer) (*Parcel, error) {
	var secret coding.Secret
	_, _ = rand.Read(secret[:]) // it never fails
	sealed, commitment, err := coding.Seal(secret, payload, header.Shape())
	if err != nil {
		return nil, err
	}
	public, key, err := ed25519.GenerateKey(nil)
	if err != nil {
		return nil, err
	}
	header.PayerKey, header.BundleKey, header.Commitment = payer.Key, public, commitment[:]
	id := header.ID(chainID)
	header.Signature, err = payer.Sign(types.HeaderSignBytes(id))
	if err != nil {
		return nil, err
	}
	return &Parcel{id, header, sealed, key}, nil
}

// Bundles encodes and signs one bundle for each run. lanes has each validator's lane.
// The bundles may share memory with the parcel.
func (p *Parcel) Bundles(runs []plan.Run, lanes []uint32) ([]types.Bundle, error) {
	bundles := make([]types.Bundle, 0, len(runs))
	for len(runs) > 0 {
		// Runs that follow on from each other are encoded in one pass. Those of source symbols need none.
		span, count := 0, 0
		for ; span < len(runs) && runs[span].First == runs[0].First+uint32(count) && p.isSource(runs[span]) == p.isSource(runs[0]); span++ {
			count += runs[span].Count
		}
		symbols, err := coding.Encode(p.sealed, p.Header.Shape(), runs[0].First, count)
		if err != nil {
			return nil, err
		}
		for _, run := range runs[:span] {
			size := run.Count * int(p.Header.SymbolSize)
			bundles = append(bundles, p.Sign(types.Bundle{Lane: lanes[run.Validator], FirstIndex: run.First, Symbols: symbols[:size:size]}))
			symbols = symbols[size:]
		}
		runs = runs[span:]
	}
	return bundles, nil
}

func (p *Parcel) isSource(run plan.Run) bool {
	return int64(run.First)+int64(run.Count) <= int64(p.Header.Threshold)
}

// Sign returns the bundle with its signature.
func (p *Parcel) Sign(bundle types.Bundle) types.Bundle {
	digest := bundle.Digest(p.ID)
	bundle.Signature = ed25519.Sign(p.key, digest[:])
	return bundle
}

// Request offers bundles to their lanes' owner.
func (p *Parcel) Request(voteHeight int64, bundles ...types.Bundle) *types.SubmitRequest {
	sorted := slices.SortedFunc(slices.Values(bundles), types.CompareBundles)
	return &types.SubmitRequest{TxID: p.ID[:], VoteHeight: voteHeight, Group: types.Group{Header: p.Header, Bundles: sorted}}
}
