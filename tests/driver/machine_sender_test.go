package driver_test

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/ed25519"
	"crypto/sha256"
	"crypto/subtle"
	"fmt"
	"strconv"

	"github.com/cosmos/cosmos-sdk/client"
	codectypes "github.com/cosmos/cosmos-sdk/codec/types"
	sdk "github.com/cosmos/cosmos-sdk/types"
	"github.com/cosmos/cosmos-sdk/types/tx/signing"
	banktypes "github.com/cosmos/cosmos-sdk/x/bank/types"
	"github.com/decred/dcrd/dcrec/secp256k1/v4"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/tests/driver"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// This file signs, seals and encodes as the page says. The module's own sender draws fresh secrets,
// which would give other txIDs, and so another order, each time that a seed is run.

// sealedStory is a story with what it takes to make its bundles.
type sealedStory struct {
	*story
	txID      []byte
	sealed    []byte
	bundleKey ed25519.PrivateKey
}

func (m *machine) randomBytes(count int) []byte {
	random := make([]byte, count)
	for i := range random {
		random[i] = byte(m.random.Uint32())
	}
	return random
}

// seal completes a header that has its threshold, denom, price and expiry.
func (m *machine) seal(payer *driver.Account, payload *modelPayload, header types.Header, maxFee int64) *sealedStory {
	const secretSize, leastSymbolSize = 32, 32
	threshold := int(header.Threshold)
	plain := wireSized(payload.raw)
	symbolSize := max(leastSymbolSize, (len(plain)+secretSize+threshold-1)/threshold)

	secret := m.randomBytes(secretSize)
	block, err := aes.NewCipher(secret)
	require.NoError(m.T, err)
	body := make([]byte, threshold*symbolSize-secretSize)
	copy(body, plain)
	cipher.NewCTR(block, make([]byte, aes.BlockSize)).XORKeyStream(body, body)
	masked := wireHash("sedna/v1/mask", body)
	subtle.XORBytes(masked, masked, secret)

	bundleKey := ed25519.NewKeyFromSeed(m.randomBytes(ed25519.SeedSize))
	header.Version = max(header.Version, 1)
	header.PayerKey = payer.Key.PubKey().Bytes()
	header.BundleKey = bundleKey.Public().(ed25519.PublicKey)
	header.SymbolSize = uint32(symbolSize)
	header.MaxFee = strconv.FormatInt(maxFee, 10)
	header.Commitment = wireHash("sedna/v1/commitment", secret, payload.raw)
	txID := wireTxID(driver.ChainID, header)
	header.Signature, err = payer.Key.Sign(headerMessage(txID))
	require.NoError(m.T, err)

	return &sealedStory{
		story:     &story{id: fmt.Sprintf("%X", txID), payer: string(payer.Address), header: header, maxFee: maxFee, payload: payload},
		txID:      txID,
		sealed:    append(body, masked...),
		bundleKey: bundleKey,
	}
}

func headerMessage(txID []byte) []byte { return append([]byte("sedna/v1/header"), txID...) }

// signAgain is ECDSA with a random nonce, where the SDK's keys always give the same signature.
func (m *machine) signAgain(payer *driver.Account, message []byte) []byte {
	var key, hash, r, s secp256k1.ModNScalar
	digest := sha256.Sum256(message)
	key.SetByteSlice(payer.Key.Key)
	hash.SetBytes(&digest)
	nonce := secp256k1.PrivKeyFromBytes(m.randomBytes(32))
	r.SetByteSlice(nonce.PubKey().SerializeCompressed()[1:])
	s.Mul2(&r, &key).Add(&hash).Mul(nonce.Key.InverseNonConst())
	if s.IsOverHalfOrder() {
		s.Negate()
	}
	rBytes, sBytes := r.Bytes(), s.Bytes()
	return append(rBytes[:], sBytes[:]...)
}

func (s *sealedStory) symbol(index uint32) []byte {
	size := int(s.header.SymbolSize)
	symbol := make([]byte, size)
	for source, coefficient := range coefficientRow(s.threshold(), index) {
		addMultiple(symbol, coefficient, s.sealed[source*size:][:size])
	}
	return symbol
}

// bundle signs count symbols from index first. A forged one has a wrong bit in each.
func (s *sealedStory) bundle(lane, first uint32, count int, forged bool) carried {
	bundle := types.Bundle{Lane: lane, FirstIndex: first}
	for offset := range uint32(count) {
		symbol := s.symbol(first + offset)
		if forged {
			symbol[0] ^= 1
		}
		bundle.Symbols = append(bundle.Symbols, symbol...)
	}
	digest := wireDigest(s.txID, bundle)
	bundle.Signature = ed25519.Sign(s.bundleKey, digest)
	return carried{story: s.story, Bundle: bundle, digest: string(digest), forged: forged}
}

func (a modelAction) message() sdk.Msg {
	signer := sdk.AccAddress(a.signer)
	amount := driver.Stake(a.amount)
	switch a.verb {
	case verbLock:
		return &types.MsgDeposit{Payer: signer.String(), Amount: amount[0]}
	case verbWithdraw:
		return &types.MsgWithdraw{Payer: signer.String(), Amount: amount[0]}
	default:
		return banktypes.NewMsgSend(signer, sdk.AccAddress(a.recipient), amount)
	}
}

// encode makes the bytes of a payload.
func (m *machine) encode(payload *modelPayload) []byte {
	if payload.flaw == flawNoise {
		return append([]byte("noise"), m.randomBytes(m.random.IntN(1500))...)
	}
	messages := []sdk.Msg{payload.action.message()}
	if payload.flaw == flawSignature {
		messages[0] = &types.MsgClaim{Recipient: sdk.AccAddress(payload.action.signer).String()}
	}
	if payload.flaw == flawStarved {
		for range 7 {
			messages = append(messages, messages[0])
		}
	}
	builder := m.Builder(messages...)
	builder.SetGasLimit(uint64(payload.gasLimit))
	builder.SetFeeAmount(driver.Stake(payload.gasFee))
	if payload.boundTo != "" {
		binding, err := codectypes.NewAnyWithValue(&types.Binding{Payer: sdk.AccAddress(payload.boundTo).String()})
		require.NoError(m.T, err)
		builder.(nonCriticalOptionsBuilder).SetNonCriticalExtensionOptions(binding)
	}
	if payload.flaw == flawSignature {
		return m.missign(builder)
	}
	return m.Sign(m.accounts[payload.action.signer], builder)
}

// missign gives a transaction no key and a signature of one byte, so that it costs the ante handler
// far more gas than its bytes pay for.
func (m *machine) missign(builder client.TxBuilder) []byte {
	data := &signing.SingleSignatureData{SignMode: signing.SignMode_SIGN_MODE_DIRECT, Signature: []byte{1}}
	require.NoError(m.T, builder.SetSignatures(signing.SignatureV2{Data: data}))
	raw, err := m.App.TxConfig().TxEncoder()(builder.GetTx())
	require.NoError(m.T, err)
	return raw
}

type nonCriticalOptionsBuilder interface {
	SetNonCriticalExtensionOptions(...*codectypes.Any)
}
