package coding

import (
	"crypto/sha3"
	"encoding/binary"

	"github.com/klauspost/reedsolomon"
)

const (
	rowTag = "sedna/v1/row"
	// order is the size of GF(2^8)'s multiplicative group.
	order = 255
	// maxShards is the most inputs plus outputs that the library's GF(2^8) encoder takes.
	maxShards = 256
	// vector is the width of the kernels. They finish a shorter tail byte by byte.
	vector = 64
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
	if len(outputs) == 0 {
		return nil
	}
	if len(inputs)+len(outputs) > maxShards {
		low := k.lowLevel()
		for r, output := range outputs {
			for c, input := range inputs {
				low.GalMulSliceXor(matrix[r][c], input, output)
			}
		}
		return nil
	}
	encoder, err := reedsolomon.New(len(inputs), len(outputs), append([]reedsolomon.Option{
		reedsolomon.WithCustomMatrix(matrix), reedsolomon.WithInversionCache(false), reedsolomon.WithMaxGoroutines(1),
	}, k.options...)...)
	if err != nil {
		return err
	}
	shards := append(append(make([][]byte, 0, len(inputs)+len(outputs)), inputs...), outputs...)
	size := len(inputs[0])
	if size%vector == 0 {
		return encoder.Encode(shards)
	}

	// A ragged tail is copied into one whole vector a shard, which is far faster than going byte by byte.
	whole := size - size%vector
	tails := newMatrix(len(shards), vector)
	for i, shard := range shards {
		copy(tails[i], shard[whole:])
		shards[i] = shard[:whole]
	}
	if whole > 0 {
		if err := encoder.Encode(shards); err != nil {
			return err
		}
	}
	if err := encoder.Encode(tails); err != nil {
		return err
	}
	for i, output := range outputs {
		copy(output[whole:], tails[len(inputs)+i])
	}
	return nil
}
