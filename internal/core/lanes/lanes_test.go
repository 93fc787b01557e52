package lanes_test

import (
	"bytes"
	"crypto/ecdsa"
	cryptorand "crypto/rand"
	"crypto/sha256"
	"fmt"
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	abci "github.com/cometbft/cometbft/abci/types"
	"github.com/cometbft/cometbft/crypto/ed25519"
	"github.com/cometbft/cometbft/crypto/encoding"
	cmtproto "github.com/cometbft/cometbft/proto/tendermint/types"
	cmttypes "github.com/cometbft/cometbft/types"
	"github.com/cosmos/cosmos-sdk/crypto/keys/secp256k1"
	dcrec "github.com/decred/dcrd/dcrec/secp256k1/v4"
	"github.com/stretchr/testify/require"

	"github.com/cosmos-sedna/sedna/internal/core/lanes"
	"github.com/cosmos-sedna/sedna/internal/core/parcel"
	"github.com/cosmos-sedna/sedna/internal/core/sigs"
	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

const chainID, validators = "test", 4

// height is one vote height's rules, keys and commit.
type height struct {
	lanes.Rules
	commit lanes.Commit
	keys   []ed25519.PrivKey
}

func voters(t testing.TB, powers ...int64) (list []types.TableValidator, keys []ed25519.PrivKey) {
	for v, power := range powers {
		keys = append(keys, ed25519.GenPrivKeyFromSecret([]byte{byte(v)}))
		public, err := encoding.PubKeyToProto(keys[v].PubKey())
		require.NoError(t, err)
		list = append(list, types.TableValidator{Operator: []byte{byte(v)}, ConsensusKey: public, Power: power})
	}
	return list, keys
}

func next(t testing.TB, previous *lanes.Table, list []types.TableValidator) *lanes.Table {
	table, err := lanes.Index(lanes.Next(previous, list, types.DefaultParams(), cmttypes.DefaultConsensusParams().ToProto()))
	require.NoError(t, err)
	return table
}

func newHeight(t testing.TB) height {
	list, keys := voters(t, 1, 1, 1, 1)
	h := height{Rules: lanes.Rules{ChainID: chainID, Table: next(t, nil, list), Verifier: sigs.NewVerifier()}, keys: keys}
	for _, key := range keys {
		h.commit.Votes = append(h.commit.Votes, abci.VoteInfo{Validator: abci.Validator{Address: key.PubKey().Address(), Power: 1}, BlockIdFlag: cmtproto.BlockIDFlagCommit})
	}
	return h
}

// extensions returns a random valid extension for each validator. Some headers come with two signatures.
func (h height) extensions(t testing.TB, r *rand.Rand) [][]byte {
	key, groups := secp256k1.GenPrivKeyFromSecret(nil), make([][]types.Group, validators)
	var parcels []*parcel.Parcel
	for range 1 + r.IntN(4) {
		header := types.Header{Version: 1, Threshold: 2, SymbolSize: 32, Denom: "stake", BytePrice: "1", MaxFee: "9", ExpiryHeight: 9}
		p, err := parcel.Seal(chainID, header, nil, parcel.Payer{Key: key.PubKey().Bytes(), Sign: key.Sign})
		require.NoError(t, err)
		parcels = append(parcels, p)
	}
	slices.SortFunc(parcels, func(a, b *parcel.Parcel) int { return bytes.Compare(a.ID[:], b.ID[:]) })
	extensions := make([][]byte, validators)
	for v, validator := range h.Table.Validators {
		for _, p := range parcels {
			var bundles []types.Bundle
			for first := range uint32(r.IntN(3) + 1 - min(v, 1)) {
				bundles = append(bundles, p.Sign(types.Bundle{Lane: validator.Lanes[r.IntN(3)], FirstIndex: first, Symbols: make([]byte, 32*(1+r.IntN(2)))}))
			}
			if group := p.Request(0, bundles...).Group; len(bundles) > 0 {
				if r.IntN(3) == 0 {
					group.Header.Signature = signAgain(t, key, types.HeaderSignBytes(p.ID))
				}
				groups[v] = append(groups[v], group)
			}
		}
		extensions[v] = lanes.Encode(groups[v], make([]byte, r.IntN(2)*5))
	}
	return extensions
}

// signAgain makes another good signature, with a random nonce.
func signAgain(t testing.TB, key *secp256k1.PrivKey, message []byte) []byte {
	digest := sha256.Sum256(message)
	r, s, err := ecdsa.Sign(cryptorand.Reader, dcrec.PrivKeyFromBytes(key.Key).ToECDSA(), digest[:])
	require.NoError(t, err)
	if high := new(big.Int).Sub(dcrec.Params().N, s); high.Cmp(s) < 0 {
		s = high
	}
	return append(r.FillBytes(make([]byte, 32)), s.FillBytes(make([]byte, 32))...)
}

// block merges valid extensions.
func (h height) block(t testing.TB, extensions [][]byte) [][]byte {
	var included []lanes.Extension
	for v, raw := range extensions {
		lane, err := h.Valid(v, raw)
		require.NoError(t, err)
		lane.Signature, err = h.keys[v].Sign(cmttypes.VoteExtensionSignBytes(chainID, &cmtproto.Vote{Extension: raw}))
		require.NoError(t, err)
		included = append(included, lane)
	}
	return lanes.Merge(included, lanes.Head{})
}

func (h height) requireRebuilt(t testing.TB, extensions [][]byte) {
	proven, err := h.Prove(h.block(t, extensions), h.commit, noHead)
	require.NoError(t, err)
	for v, lane := range proven {
		var groups []types.Group
		for _, group := range lane.Groups {
			groups = append(groups, *group.Group)
		}
		require.True(t, bytes.Equal(extensions[v], lanes.Encode(groups, lane.Host)), "validator %d", v)
	}
}

func TestEveryValidExtensionIsRebuiltFromItsBlock(t *testing.T) {
	h := newHeight(t)
	for seed := range uint64(100) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) { h.requireRebuilt(t, h.extensions(t, rand.New(rand.NewPCG(seed, 0)))) })
	}
}

func TestNoByteOfASednaPartCanChange(t *testing.T) {
	h, r := newHeight(t), rand.New(rand.NewPCG(1, 0))
	part := h.block(t, h.extensions(t, r))
	for i, tx := range part {
		for at := range tx {
			flip := byte(1) << r.IntN(8)
			tx[at] ^= flip
			_, err := h.Prove(part, h.commit, noHead)
			require.Error(t, err, "byte %d of transaction %d", at, i)
			tx[at] ^= flip
		}
	}
}

func TestFewLanesMoveWithStake(t *testing.T) {
	before, _ := voters(t, 100, 100, 100, 100)
	after, _ := voters(t, 100, 100, 100, 100, 8)
	first := next(t, nil, before)
	second, moved := next(t, first, after), 0
	for lane := range first.Params.Lanes {
		if first.Owner(lane) != second.Owner(lane) {
			moved++
		}
	}
	require.Equal(t, 5, moved)
	require.Len(t, second.Validators[4].Lanes, moved)
	for v, validator := range first.Validators {
		require.Equal(t, v, second.Owner(validator.Lanes[0]))
	}
}

func seedGroup(f *testing.F) types.Group {
	var extension types.Extension
	require.NoError(f, extension.Unmarshal(newHeight(f).extensions(f, rand.New(rand.NewPCG(0, 0)))[0]))
	return extension.Groups[0]
}

func FuzzHeader(f *testing.F) {
	group := seedGroup(f)
	seed, err := group.Header.Marshal()
	require.NoError(f, err)
	f.Add(seed)
	f.Fuzz(func(t *testing.T, raw []byte) {
		var header types.Header
		if lanes.Unmarshal(raw, &header, 0) != nil {
			return
		}
		terms, err := header.Validate()
		if err != nil {
			require.ErrorIs(t, err, types.ErrMalformed)
			return
		}
		require.Equal(t, header.MaxFee, terms.MaxFee.Amount.String())
		require.True(t, types.Fee(terms.BytePrice, 1<<22).IsPositive())
		require.Len(t, header.Payer(), 20)
		if types.DefaultParams().CheckAccounting(&header, terms, 1) == nil {
			require.Less(t, header.Shape().Size(), 1<<20+300)
		}
	})
}

func FuzzBundle(f *testing.F) {
	f.Add(lanes.BundlesTx(seedGroup(f)))
	f.Fuzz(func(t *testing.T, raw []byte) {
		group, err := lanes.ParseBundles(raw)
		if err == nil {
			_, err = lanes.CheckGroup(chainID, &group)
		}
		if err != nil {
			require.ErrorIs(t, err, types.ErrMalformed)
			return
		}
		again := lanes.BundlesTx(group)
		require.Len(t, again, lanes.BundlesTxSize(group))
		parsed, err := lanes.ParseBundles(again)
		require.NoError(t, err)
		require.Equal(t, group, parsed)
	})
}

func FuzzExtension(f *testing.F) {
	h := newHeight(f)
	for seed := range uint64(4) {
		f.Add(h.extensions(f, rand.New(rand.NewPCG(seed, 0)))[0])
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		if _, err := h.Valid(0, raw); err == nil {
			h.requireRebuilt(t, [][]byte{raw, nil, nil, nil})
		}
	})
}

// A manifest that proves a block must list only what the validators signed.
func FuzzManifest(f *testing.F) {
	h := newHeight(f)
	hosts := [][]byte{[]byte("a"), nil, []byte("c"), nil}
	extensions := make([][]byte, validators)
	for v, host := range hosts {
		extensions[v] = lanes.Encode(nil, host)
	}
	f.Add(h.block(f, extensions)[0])
	f.Fuzz(func(t *testing.T, raw []byte) {
		if proven, err := h.Prove([][]byte{raw}, h.commit, noHead); err == nil {
			require.GreaterOrEqual(t, len(proven), 3)
			for _, lane := range proven {
				require.Equal(t, string(hosts[lane.Validator]), string(lane.Host))
			}
		}
	})
}

func noHead([]lanes.Extension) lanes.Head { return lanes.Head{} }
