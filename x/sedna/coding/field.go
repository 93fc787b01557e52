package coding

import (
	"crypto/sha3"
	"encoding/binary"
	"slices"

	"github.com/klauspost/cpuid/v2"
	"github.com/klauspost/reedsolomon"
)

const (
	rowTag = "sedna/v1/row"
	// order is the size of GF(2^8)'s multiplicative group.
	order = 255
	// maxShards is the most inputs plus outputs that the library's GF(2^8) encoder takes.
	maxShards = 256
	// vector and halfVector are the widths of the kernels, which finish a shorter tail byte by byte.
	// No symbol is shorter than halfVector.
	vector, halfVector = 64, MinSymbolSize
	// minFused is the symbol size from which making an encoder pays off.
	minFused = 768
)

// exp and log are to base 2 in the library's field. exp is long enough for a sum of three logs.
var exp, log = func() (exp [3 * order]byte, log [256]int) {
	exp[0] = 1
	for i := 1; i < len(exp); i++ {
		reedsolomon.LowLevel{}.GalMulSlice(2, exp[i-1:i], exp[i:i+1])
	}
	for i := range order {
		log[exp[i]] = i
	}
	return exp, log
}()

// fillRow writes the coefficients that make symbol index out of len(row) source symbols.
// The index must not be a source symbol's.
func fillRow(row []byte, index uint32) {
	if index < ExactSymbols {
		for column := range row {
			row[column] = reedsolomon.Inv(byte(index) ^ byte(column))
		}
		return
	}
	copy(row, sha3.SumSHAKE128(binary.BigEndian.AppendUint32([]byte(rowTag), index), len(row)))
}

// cut returns the count equal parts of buffer, without copying.
func cut(buffer []byte, count int) [][]byte {
	parts := make([][]byte, count)
	size := len(buffer) / max(count, 1)
	for i := range parts {
		parts[i] = buffer[i*size : (i+1)*size : (i+1)*size]
	}
	return parts
}

func newMatrix(rows, columns int) [][]byte { return cut(make([]byte, rows*columns), rows) }

// kernels runs matrix products on the library's vector code. Tests set options to turn SIMD off.
type kernels struct{ options []reedsolomon.Option }

func (k kernels) lowLevel() reedsolomon.LowLevel {
	var low reedsolomon.LowLevel
	if len(k.options) > 0 {
		low.WithOptions(k.options...)
	}
	return low
}

// multiply sets outputs, which must be zero, to matrix × inputs.
func (k kernels) multiply(matrix, inputs, outputs [][]byte) error {
	size := len(inputs[0])
	if len(outputs) > 0 && size >= minFused && len(inputs)+len(outputs) <= maxShards {
		return k.fused(matrix, inputs, outputs)
	}
	low, whole := k.lowLevel(), size-size%halfVector
	add := func(row, output []byte, from, to int) {
		for c, input := range inputs {
			low.GalMulSliceXor(row[c], input[from:to], output[from:to])
		}
	}
	for r, output := range outputs {
		add(matrix[r], output, 0, whole)
		// A last vector that overlaps the whole ones is far faster than a tail done byte by byte.
		if whole < size {
			clear(output[size-halfVector:])
			add(matrix[r], output, size-halfVector, size)
		}
	}
	return nil
}

// fused multiplies on the library's encoder, which works on many rows at once and overwrites its outputs.
func (k kernels) fused(matrix, inputs, outputs [][]byte) error {
	size := len(inputs[0])
	whole, goroutines := size-size%vector, 1
	// Only its parallel path has GFNI kernels for wide matrices, and without them that path is the slower.
	// The split size gives it one piece.
	if cpuid.CPU.Has(cpuid.GFNI) {
		goroutines = 2
	}
	encoder, err := reedsolomon.New(len(inputs), len(outputs), append([]reedsolomon.Option{
		reedsolomon.WithCustomMatrix(matrix), reedsolomon.WithInversionCache(false),
		reedsolomon.WithMaxGoroutines(goroutines), reedsolomon.WithMinSplitSize(whole - 1),
	}, k.options...)...)
	if err != nil {
		return err
	}
	encode := func(from, to int) error {
		shards := slices.Concat(inputs, outputs)
		for i, shard := range shards {
			shards[i] = shard[from:to]
		}
		return encoder.Encode(shards)
	}
	if err := encode(0, whole); err != nil || whole == size {
		return err
	}
	return encode(size-vector, size)
}
