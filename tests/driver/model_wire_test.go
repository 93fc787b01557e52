package driver_test

import (
	"crypto/sha256"
	"crypto/sha3"
	"encoding/binary"
	"math/big"
	"slices"

	"github.com/cosmos-sedna/sedna/x/sedna/types"
)

// This file is the arithmetic of the "Wire format" section: hashes, sizes, prices and rank.

// firstLateIndex is the first index whose coefficients come from a hash.
const firstLateIndex = 256

func wireU32(value uint32) []byte { return binary.BigEndian.AppendUint32(nil, value) }

func wireSized(value []byte) []byte { return append(wireU32(uint32(len(value))), value...) }

func wireHash(tag string, parts ...[]byte) []byte {
	sum := sha256.Sum256(append([]byte(tag), slices.Concat(parts...)...))
	return sum[:]
}

func wireTxID(chainID string, h types.Header) []byte {
	var gasLimit []byte
	if h.Version == 2 {
		gasLimit = binary.BigEndian.AppendUint64(nil, h.GasLimit)
	}
	return wireHash("sedna/v1/txid",
		wireSized([]byte(chainID)),
		wireU32(h.Version),
		wireSized(h.PayerKey),
		wireSized(h.BundleKey),
		wireU32(h.Threshold),
		wireU32(h.SymbolSize),
		wireSized([]byte(h.Denom)),
		wireSized([]byte(h.BytePrice)),
		wireSized([]byte(h.MaxFee)),
		binary.BigEndian.AppendUint64(nil, uint64(h.ExpiryHeight)),
		wireSized(h.Commitment),
		gasLimit,
	)
}

func wireDigest(txID []byte, b types.Bundle) []byte {
	return wireHash("sedna/v1/bundle", txID, wireU32(b.Lane), wireU32(b.FirstIndex), b.Symbols)
}

// numberFieldSize is that of a protobuf varint field, with its tag. A zero is left out.
func numberFieldSize(value int64) int64 {
	if value == 0 {
		return 0
	}
	return 1 + int64(len(binary.AppendUvarint(nil, uint64(value))))
}

// bytesFieldSize is that of a protobuf field of so many bytes, with its tag and length.
func bytesFieldSize[Length int | int64](length Length) int64 {
	return numberFieldSize(int64(length)) + int64(length)
}

// billedBytes is the size of an extension's group that holds the header and this one bundle.
func billedBytes(h types.Header, b types.Bundle) int64 {
	header := numberFieldSize(int64(h.Version)) +
		bytesFieldSize(len(h.PayerKey)) +
		bytesFieldSize(len(h.BundleKey)) +
		numberFieldSize(int64(h.Threshold)) +
		numberFieldSize(int64(h.SymbolSize)) +
		bytesFieldSize(len(h.Denom)) +
		bytesFieldSize(len(h.BytePrice)) +
		bytesFieldSize(len(h.MaxFee)) +
		numberFieldSize(h.ExpiryHeight) +
		bytesFieldSize(len(h.Commitment)) +
		bytesFieldSize(len(h.Signature)) +
		numberFieldSize(int64(h.GasLimit))
	bundle := numberFieldSize(int64(b.Lane)) +
		numberFieldSize(int64(b.FirstIndex)) +
		bytesFieldSize(len(b.Symbols)) +
		bytesFieldSize(len(b.Signature))
	return bytesFieldSize(bytesFieldSize(header) + bytesFieldSize(bundle))
}

func exactDecimal(text string) *big.Rat {
	value, ok := new(big.Rat).SetString(text)
	if !ok {
		panic("not a decimal: " + text)
	}
	return value
}

func productRoundedDown(decimal string, amount int64) int64 {
	product := new(big.Rat).Mul(exactDecimal(decimal), big.NewRat(amount, 1))
	return new(big.Int).Div(product.Num(), product.Denom()).Int64()
}

func productRoundedUp(decimal string, amount int64) int64 {
	return -productRoundedDown(decimal, -amount)
}

// fieldProducts is the multiplication table of GF(2^8).
var fieldProducts = func() *[256][256]byte {
	const polynomial = 0x11d
	var table [256][256]byte
	for a := range 256 {
		for b := 1; b < 256; b++ {
			// a·b is twice a·⌊b/2⌋, plus a if b is odd.
			product := int(table[a][b/2]) << 1
			if product > 255 {
				product ^= polynomial
			}
			table[a][b] = byte(product ^ a*(b%2))
		}
	}
	return &table
}()

func fieldInverse(a byte) byte { return byte(slices.Index(fieldProducts[a][:], 1)) }

// addMultiple adds factor times row to sum.
func addMultiple(sum []byte, factor byte, row []byte) {
	for i, value := range row {
		sum[i] ^= fieldProducts[factor][value]
	}
}

// coefficientRow says how much of each source symbol is in the symbol of an index.
func coefficientRow(threshold int, index uint32) []byte {
	if index >= firstLateIndex {
		return sha3.SumSHAKE128(append([]byte("sedna/v1/row"), wireU32(index)...), threshold)
	}
	row := make([]byte, threshold)
	if int(index) < threshold {
		row[index] = 1
		return row
	}
	for source := range row {
		row[source] = fieldInverse(byte(index) ^ byte(source))
	}
	return row
}

// rowSpan is a set of independent rows, by the column of their leading coefficient.
type rowSpan map[int][]byte

// reduce takes from a row, in place, what the span holds. It returns the leading column of the rest, or -1.
func (s rowSpan) reduce(row []byte) int {
	for column := range row {
		if row[column] == 0 {
			continue
		}
		pivot, found := s[column]
		if !found {
			return column
		}
		addMultiple(row, fieldProducts[row[column]][fieldInverse(pivot[column])], pivot)
	}
	return -1
}

// add says whether a row raised the rank.
func (s rowSpan) add(row []byte) bool {
	column := s.reduce(row)
	if column < 0 {
		return false
	}
	s[column] = row
	return true
}

// decoderChoice is the lowest-indexed independent symbols of a set. They are fewer than threshold if it lacks rank.
func decoderChoice(threshold int, indices []uint32) []uint32 {
	var chosen []uint32
	span := rowSpan{}
	for _, index := range slices.Sorted(slices.Values(indices)) {
		if len(chosen) < threshold && span.add(coefficientRow(threshold, index)) {
			chosen = append(chosen, index)
		}
	}
	return chosen
}
