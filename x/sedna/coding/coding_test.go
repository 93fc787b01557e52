package coding

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/klauspost/reedsolomon"
	"github.com/stretchr/testify/require"
)

var scalar = kernels{options: []reedsolomon.Option{
	reedsolomon.WithSSE2(false), reedsolomon.WithSSSE3(false), reedsolomon.WithAVX2(false),
	reedsolomon.WithAVX512(false), reedsolomon.WithGFNI(false), reedsolomon.WithAVXGFNI(false),
	reedsolomon.WithNEON(false), reedsolomon.WithSVE(false),
}}

type source struct {
	*rand.Rand
	stream *rand.ChaCha8
}

func seeded(seed byte) source {
	stream := rand.NewChaCha8([32]byte{seed})
	return source{rand.New(stream), stream}
}

func (s source) bytes(n int) []byte {
	b := make([]byte, n)
	_, _ = s.stream.Read(b)
	return b
}

func encodeSymbols(t testing.TB, sealed []byte, shape Shape, first uint32, count int) []Symbol {
	t.Helper()
	data, err := Encode(sealed, shape, first, count)
	require.NoError(t, err)
	symbols := make([]Symbol, count)
	for i, value := range cut(data, count) {
		symbols[i] = Symbol{first + uint32(i), value}
	}
	return symbols
}

func (s source) pick(symbols []Symbol, count int) []Symbol {
	picked := make([]Symbol, count)
	for i, at := range s.Perm(len(symbols))[:count] {
		picked[i] = symbols[at]
	}
	return picked
}

func TestAnyThresholdOfTheFirst256Decodes(t *testing.T) {
	rng := seeded(1)
	for k := 1; k <= MaxThreshold; k++ {
		sizes := []int{0, rng.IntN(300), rng.IntN(200 * k)}
		if k%51 == 1 && k > 1 || k == 219 || k == 8 {
			sizes = append(sizes, 1<<20)
		}
		for _, size := range sizes {
			payload, shape := rng.bytes(size), ShapeFor(size, k)
			sealed, commitment, err := Seal(Secret(rng.bytes(32)), payload, shape)
			require.NoError(t, err)
			all := encodeSymbols(t, sealed, shape, 0, ExactSymbols)
			for _, set := range [][]Symbol{rng.pick(all, k), all[ExactSymbols-k:], all[:k], all} {
				decoded, err := Decode(shape, set)
				require.NoError(t, err, "%+v", shape)
				opened, err := Open(decoded, commitment)
				require.NoError(t, err, "%+v", shape)
				require.True(t, bytes.Equal(payload, opened), "%+v", shape)
			}
			_, err = Decode(shape, rng.pick(all, k-1))
			require.ErrorIs(t, err, ErrRank)
		}
	}
}

func TestOneCopyOfAMebibyteDecodes(t *testing.T) {
	shape := ShapeFor(1<<20, 1)
	sealed := seeded(2).bytes(shape.Size())
	for _, index := range []uint32{0, 1, 255, 256} {
		decoded, err := Decode(shape, encodeSymbols(t, sealed, shape, index, 1))
		require.NoError(t, err)
		require.True(t, bytes.Equal(sealed, decoded))
	}
}

func TestTheFirst256EqualTheLibrarysCauchyCode(t *testing.T) {
	rng := seeded(3)
	for k := 1; k <= MaxThreshold; k++ {
		shape := Shape{k, 36 + rng.IntN(200) + k%2*minFused}
		sealed := rng.bytes(shape.Size())
		want := make([]byte, ExactSymbols*shape.SymbolSize)
		copy(want, sealed)
		library, err := reedsolomon.New(k, ExactSymbols-k, reedsolomon.WithCauchyMatrix())
		require.NoError(t, err)
		require.NoError(t, library.Encode(cut(want, ExactSymbols)))

		first := rng.IntN(ExactSymbols)
		for _, from := range []int{0, first} {
			got, err := Encode(sealed, shape, uint32(from), ExactSymbols-from)
			require.NoError(t, err)
			require.True(t, bytes.Equal(want[from*shape.SymbolSize:], got), "%+v from %d", shape, from)
		}
	}
}

func TestLateSymbolsDecodeAtEveryThreshold(t *testing.T) {
	rng := seeded(4)
	for k := 1; k <= MaxThreshold; k++ {
		shape := Shape{k, 36 + rng.IntN(100)}
		if k == MaxThreshold {
			shape = ShapeFor(1<<20, k)
		}
		sealed := rng.bytes(shape.Size())
		early := rng.pick(encodeSymbols(t, sealed, shape, 0, ExactSymbols), rng.IntN(k))
		late := encodeSymbols(t, sealed, shape, ExactSymbols+rng.Uint32N(1<<31), k-len(early)+3)
		decoded, err := Decode(shape, append(late, early...))
		require.NoError(t, err, "%+v", shape)
		require.True(t, bytes.Equal(sealed, decoded), "%+v", shape)
	}
}

// The docs state that k+e symbols fail with probability under 256^-e / 255.
func TestLateSymbolsFailAtTheStatedRate(t *testing.T) {
	const trials = 60_000
	rng := seeded(5)
	shape := Shape{6, 32}
	sealed := rng.bytes(shape.Size())
	pool := encodeSymbols(t, sealed, shape, 200, trials*7)
	var failures [2]float64
	for set := range slices.Chunk(pool, 7) {
		for extra := range failures {
			decoded, err := Decode(shape, set[:6+extra])
			if errors.Is(err, ErrRank) {
				failures[extra]++
				continue
			}
			require.NoError(t, err)
			require.True(t, bytes.Equal(sealed, decoded))
			break
		}
	}
	for extra, got := range failures {
		want := trials / 255.0 / math.Pow(256, float64(extra))
		require.InDelta(t, want, got, 4*math.Sqrt(want), "with %d extra symbols", extra)
	}
}

func TestGarbageDecodesFromTheLowestIndicesInAnyOrder(t *testing.T) {
	rng := seeded(6)
	for range 200 {
		shape := Shape{2 + rng.IntN(20), 40}
		var set []Symbol
		for _, index := range rng.Perm(600)[:shape.Threshold+6] {
			set = append(set, Symbol{uint32(index), rng.bytes(40)})
		}
		decoded, err := Decode(shape, set)
		require.NoError(t, err)
		again, err := scalar.decode(shape, rng.pick(set, len(set)))
		require.NoError(t, err)
		require.Equal(t, decoded, again)

		set, _ = sorted(shape, set)
		if lowest, err := Decode(shape, set[:shape.Threshold]); err == nil {
			require.Equal(t, decoded, lowest)
		}
	}
}

func TestOpenRefusesAnyChangedByte(t *testing.T) {
	sealed, commitment, err := Seal(Secret{1}, []byte("pay bob"), Shape{3, 32})
	require.NoError(t, err)
	require.NotContains(t, string(sealed), "pay bob")
	for i := range sealed {
		changed := slices.Clone(sealed)
		changed[i] ^= 1
		_, err := Open(changed, commitment)
		require.ErrorIs(t, err, ErrCommitment, "byte %d", i)
	}
	_, err = Open(sealed, Commitment{})
	require.ErrorIs(t, err, ErrCommitment)
}

func TestIllegalShapesAreRefused(t *testing.T) {
	for _, shape := range []Shape{{0, 64}, {257, 64}, {4, 31}, {1, 35}, {1, MaxSymbolSize + 1}, {2, 32}} {
		_, _, err := Seal(Secret{}, make([]byte, 29), shape)
		require.ErrorIs(t, err, ErrShape, "%+v", shape)
	}
	shape, value := Shape{2, 32}, make([]byte, 32)
	_, err := Encode(make([]byte, 64), shape, math.MaxUint32, 2)
	require.ErrorIs(t, err, ErrShape)
	_, err = Decode(shape, []Symbol{{1, value}, {1, value}})
	require.ErrorIs(t, err, ErrShape)
	_, err = Decode(shape, []Symbol{{0, value}, {1, value[1:]}})
	require.ErrorIs(t, err, ErrShape)
}

// These values are consensus data. A change to one forks every chain.
func TestGoldenSymbols(t *testing.T) {
	payload := bytes.Repeat([]byte("sedna"), 400)
	shape := ShapeFor(len(payload), 13)
	sealed, commitment, err := Seal(Secret(bytes.Repeat([]byte{7}, 32)), payload, shape)
	require.NoError(t, err)
	require.Equal(t, "39bf9e4b43472189c76a3bd2ca93a1eee627627cd9ba45703ce030323c16ca36", hex.EncodeToString(commitment[:]))
	for first, want := range map[uint32]string{
		0:                   "2c17d2bdf6a60e053759d4f539c73e384711b45ef3480a79d81507f1b4259f18",
		250:                 "9db094f5c0ee57cdcbe53b654cd9271866c06e6eb15cbb1922e50e29a9f3951c",
		math.MaxUint32 - 19: "0c31ab0be49fe672d50c7ee88dd1e340168df1dfa88a6ccf512db870a39cef03",
	} {
		for _, k := range []kernels{{}, scalar} {
			symbols, err := k.encode(sealed, shape, first, 20)
			require.NoError(t, err)
			sum := sha256.Sum256(symbols)
			require.Equal(t, want, hex.EncodeToString(sum[:]), "from %d", first)

			// The code works byte by byte, so the same vectors pin the kernels for long symbols.
			times := minFused/shape.SymbolSize + 1
			stretch := func(short []byte) (long []byte) {
				for symbol := range slices.Chunk(short, shape.SymbolSize) {
					long = append(long, bytes.Repeat(symbol, times)...)
				}
				return long
			}
			long, err := k.encode(stretch(sealed), Shape{shape.Threshold, times * shape.SymbolSize}, first, 20)
			require.NoError(t, err)
			require.Equal(t, stretch(symbols), long, "from %d", first)
		}
	}
}

func FuzzOpen(f *testing.F) {
	sealed, commitment, err := Seal(Secret{1}, []byte("seed"), Shape{2, 32})
	require.NoError(f, err)
	f.Add(sealed)
	f.Add(sealed[:20])
	f.Fuzz(func(t *testing.T, data []byte) {
		if payload, err := Open(data, commitment); err == nil {
			require.Equal(t, "seed", string(payload))
		}
		shape := ShapeFor(len(data), 1+len(data)%7)
		resealed, c, err := Seal(Secret{2}, data, shape)
		require.NoError(t, err)
		opened, err := Open(resealed, c)
		require.NoError(t, err)
		require.True(t, bytes.Equal(data, opened))
	})
}
