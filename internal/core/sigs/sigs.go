// Package sigs verifies signatures in batches, on all cores, and remembers those that passed.
//
// A verdict depends on the signatures alone. Under ZIP-215 rules a batch and single checks
// agree, and the cache holds only digests of what has passed.
package sigs

import (
	"crypto/sha256"
	"encoding/binary"
	"runtime"
	"slices"
	"sync"

	cmtcrypto "github.com/cometbft/cometbft/crypto"
	cmted25519 "github.com/cometbft/cometbft/crypto/ed25519"
	"github.com/cosmos/cosmos-sdk/crypto/keys/secp256k1"
	lru "github.com/hashicorp/golang-lru/v2"
	"github.com/oasisprotocol/curve25519-voi/primitives/ed25519"
)

const (
	// cacheSize holds many heights of full lanes at the default params.
	cacheSize = 1 << 16
	// minShare is the fewest signatures that are worth a goroutine.
	minShare = 64
)

var zip215 = &ed25519.Options{Verify: ed25519.VerifyOptionsZIP_215}

type digest = [sha256.Size]byte

// Verifier is a node's memory of good signatures. It is safe for concurrent use.
type Verifier struct{ passed *lru.Cache[digest, struct{}] }

// NewVerifier returns a verifier that has seen nothing.
func NewVerifier() *Verifier {
	passed, _ := lru.New[digest, struct{}](cacheSize) // only a size below 1 fails
	return &Verifier{passed}
}

type publicKey interface {
	Type() string
	Bytes() []byte
	VerifySignature(message, signature []byte) bool
}

type check struct {
	id                 digest
	key                publicKey
	message, signature []byte
	failure            error
}

// Batch collects signatures for one call of Verify.
type Batch struct {
	verifier *Verifier
	queued   map[digest]bool
	// edwards can be verified together. The others cannot.
	edwards, others []check
	scratch         []byte
}

// Batch returns an empty batch.
func (v *Verifier) Batch() *Batch { return &Batch{verifier: v, queued: map[digest]bool{}} }

// Ed25519 adds a signature, with the error to return if it is bad.
func (b *Batch) Ed25519(key, message, signature []byte, failure error) {
	b.add(&b.edwards, 'e', check{key: cmted25519.PubKey(key), message: message, signature: signature, failure: failure})
}

// Account adds a signature by an account's secp256k1 key.
func (b *Batch) Account(key, message, signature []byte, failure error) {
	b.add(&b.others, 'a', check{key: &secp256k1.PubKey{Key: key}, message: message, signature: signature, failure: failure})
}

// Consensus adds a signature by a validator's key of any type.
func (b *Batch) Consensus(key cmtcrypto.PubKey, message, signature []byte, failure error) {
	if key.Type() == cmted25519.KeyType {
		b.Ed25519(key.Bytes(), message, signature, failure)
		return
	}
	b.add(&b.others, 'c', check{key: key, message: message, signature: signature, failure: failure})
}

func (b *Batch) add(list *[]check, kind byte, c check) {
	key := c.key.Bytes()
	named := binary.BigEndian.AppendUint32(append(b.scratch[:0], kind), uint32(len(key)))
	named = binary.BigEndian.AppendUint32(named, uint32(len(c.signature)))
	b.scratch = append(append(append(named, key...), c.signature...), c.message...)
	c.id = sha256.Sum256(b.scratch)
	if !b.queued[c.id] && !b.verifier.passed.Contains(c.id) {
		b.queued[c.id] = true
		*list = append(*list, c)
	}
}

// Verify returns nil if every signature is good. Otherwise it returns the failure of the
// first bad one, counting those that are not ed25519 first.
func (b *Batch) Verify() error {
	if err := b.spread(b.others, 2, firstBad); err != nil {
		return err
	}
	return b.spread(b.edwards, minShare, firstBadEdwards)
}

func (b *Batch) spread(checks []check, least int, find func([]check) int) error {
	if len(checks) == 0 {
		return nil
	}
	cores := runtime.GOMAXPROCS(0)
	shares := slices.Collect(slices.Chunk(checks, max(least, (len(checks)+cores-1)/cores)))
	bad := make([]int, len(shares))
	var group sync.WaitGroup
	for i := 1; i < len(shares); i++ {
		group.Go(func() { bad[i] = find(shares[i]) })
	}
	bad[0] = find(shares[0])
	group.Wait()
	for i, share := range shares {
		if bad[i] >= 0 {
			return share[bad[i]].failure
		}
		for _, c := range share {
			b.verifier.passed.Add(c.id, struct{}{})
		}
	}
	return nil
}

func firstBad(checks []check) int {
	return slices.IndexFunc(checks, func(c check) bool { return !c.key.VerifySignature(c.message, c.signature) })
}

func firstBadEdwards(checks []check) int {
	if len(checks) > 1 {
		batch := ed25519.NewBatchVerifierWithCapacity(len(checks)).ForceNoPublicKeyExpansion()
		for _, c := range checks {
			batch.AddWithOptions(c.key.Bytes(), c.message, c.signature, zip215)
		}
		if batch.VerifyBatchOnly(nil) {
			return -1
		}
	}
	return slices.IndexFunc(checks, func(c check) bool {
		key := c.key.Bytes()
		return len(key) != ed25519.PublicKeySize || !ed25519.VerifyWithOptions(key, c.message, c.signature, zip215)
	})
}
