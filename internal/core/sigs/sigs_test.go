package sigs_test

import (
	"errors"
	"fmt"
	"testing"

	"github.com/cometbft/cometbft/crypto/ed25519"
	"github.com/cosmos/cosmos-sdk/crypto/keys/secp256k1"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/internal/core/sigs"
)

var errBad = errors.New("bad")

// The batch is large enough to be split between cores. A second try shows that no failure is remembered as a pass.
func TestTheFirstBadSignatureIsNamedWhereverItStands(t *testing.T) {
	const count = 150
	key := ed25519.GenPrivKeyFromSecret([]byte("key"))
	for _, firstBad := range []int{0, count/2 - 1, count / 2, count - 1} {
		verifier := sigs.NewVerifier()
		for range 2 {
			batch := verifier.Batch()
			for i := range count {
				message := fmt.Append(nil, i)
				signature, err := key.Sign(message)
				require.NoError(t, err)
				if i == firstBad || i == count-1 {
					signature[0] ^= 1
				}
				batch.Ed25519(key.PubKey().Bytes(), message, signature, fmt.Errorf("number %d", i))
			}
			require.EqualError(t, batch.Verify(), fmt.Sprint("number ", firstBad))
		}
	}
}

func TestARememberedSignatureVouchesForNothingElse(t *testing.T) {
	private := secp256k1.GenPrivKeyFromSecret([]byte("key"))
	key, message := private.PubKey().Bytes(), []byte("message")
	signature, err := private.Sign(message)
	require.NoError(t, err)
	verifier := sigs.NewVerifier()
	verify := func(key, message, signature []byte) error {
		batch := verifier.Batch()
		batch.Account(key, message, signature, errBad)
		return batch.Verify()
	}
	require.NoError(t, verify(key, message, signature))

	require.ErrorIs(t, verify(key, []byte("another"), signature), errBad)
	require.ErrorIs(t, verify(secp256k1.GenPrivKey().PubKey().Bytes(), message, signature), errBad)
	require.ErrorIs(t, verify(key, message[1:], append(signature, message[0])), errBad, "the same bytes, cut elsewhere")
	batch := verifier.Batch()
	batch.Ed25519(key, message, signature, errBad)
	require.ErrorIs(t, batch.Verify(), errBad, "the same bytes, as another kind of key")
}
