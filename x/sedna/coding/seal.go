package coding

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/binary"
	"fmt"
	"slices"
)

const (
	commitmentTag = "sedna/v1/commitment"
	maskTag       = "sedna/v1/mask"
	lengthSize    = 4

	// SealOverhead is what sealing adds to a payload: its length and the masked secret.
	SealOverhead = lengthSize + len(Secret{})
)

// Secret is σ, the commitment's randomness and the package's key. It must be fresh
// from crypto/rand for every call of Seal.
type Secret [32]byte

// Commitment is C.
type Commitment [sha256.Size]byte

// Seal returns the payload's commitment and a new package of exactly shape.Size() bytes.
// It returns ErrShape if the payload does not fit.
func Seal(secret Secret, payload []byte, shape Shape) ([]byte, Commitment, error) {
	if err := shape.Validate(); err != nil {
		return nil, Commitment{}, err
	}
	if room := shape.Size() - SealOverhead; len(payload) > room {
		return nil, Commitment{}, fmt.Errorf("%w: it holds %d bytes and the payload has %d", ErrShape, room, len(payload))
	}
	sealed := make([]byte, shape.Size())
	body, masked := splitPackage(sealed)
	binary.BigEndian.PutUint32(body, uint32(len(payload)))
	copy(body[lengthSize:], payload)
	crypt(secret, body, body)
	subtle.XORBytes(masked, secret[:], mask(body))
	return sealed, commit(secret, payload), nil
}

// Open returns the payload of a sealed package in a new buffer, or ErrCommitment.
func Open(sealed []byte, commitment Commitment) ([]byte, error) {
	if len(sealed) < SealOverhead {
		return nil, fmt.Errorf("%w: the package has only %d bytes", ErrCommitment, len(sealed))
	}
	body, masked := splitPackage(sealed)
	var secret Secret
	subtle.XORBytes(secret[:], masked, mask(body))
	plain := make([]byte, len(body))
	crypt(secret, plain, body)

	length, rest := binary.BigEndian.Uint32(plain), plain[lengthSize:]
	if uint64(length) > uint64(len(rest)) {
		return nil, fmt.Errorf("%w: the length runs past the package", ErrCommitment)
	}
	payload, padding := rest[:length:length], rest[length:]
	if commit(secret, payload) != commitment || slices.ContainsFunc(padding, func(b byte) bool { return b != 0 }) {
		return nil, ErrCommitment
	}
	return payload, nil
}

func splitPackage(sealed []byte) (body, masked []byte) {
	at := len(sealed) - len(Secret{})
	return sealed[:at], sealed[at:]
}

// crypt is AES-256-CTR. A zero IV is safe because a secret seals one package.
func crypt(secret Secret, dst, src []byte) {
	block, err := aes.NewCipher(secret[:])
	if err != nil {
		panic(err) // 32 bytes are always a key
	}
	cipher.NewCTR(block, make([]byte, aes.BlockSize)).XORKeyStream(dst, src)
}

func mask(ciphertext []byte) []byte {
	h := sha256.New()
	h.Write([]byte(maskTag))
	h.Write(ciphertext)
	return h.Sum(nil)
}

func commit(secret Secret, payload []byte) Commitment {
	h := sha256.New()
	h.Write([]byte(commitmentTag))
	h.Write(secret[:])
	h.Write(payload)
	return Commitment(h.Sum(nil))
}
