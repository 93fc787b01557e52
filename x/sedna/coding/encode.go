package coding

import (
	"fmt"
	"math"
)

// Encode returns the count symbols from index first on, end to end. If all are source
// symbols, that is a slice of the package itself, and otherwise a new buffer.
// It returns ErrShape if the package is not of that shape or an index would pass 2^32-1.
func Encode(sealed []byte, shape Shape, first uint32, count int) ([]byte, error) {
	return kernels{}.encode(sealed, shape, first, count)
}

func (k kernels) encode(sealed []byte, shape Shape, first uint32, count int) ([]byte, error) {
	if err := shape.Validate(); err != nil {
		return nil, err
	}
	if len(sealed) != shape.Size() {
		return nil, fmt.Errorf("%w: the package has %d bytes, not %d", ErrShape, len(sealed), shape.Size())
	}
	if count < 0 || uint64(first)+uint64(count) > math.MaxUint32+1 {
		return nil, fmt.Errorf("%w: %d symbols from index %d", ErrShape, count, first)
	}
	if uint64(first)+uint64(count) <= uint64(shape.Threshold) {
		end := (int(first) + count) * shape.SymbolSize
		return sealed[int(first)*shape.SymbolSize : end : end], nil
	}
	out := make([]byte, count*shape.SymbolSize)
	copied := 0
	if first < uint32(shape.Threshold) {
		copied = copy(out, sealed[int(first)*shape.SymbolSize:]) / shape.SymbolSize
	}
	matrix := newMatrix(count-copied, shape.Threshold)
	for i, row := range matrix {
		fillRow(row, first+uint32(copied+i))
	}
	if err := k.multiply(matrix, cut(sealed, shape.Threshold), cut(out, count)[copied:]); err != nil {
		return nil, err
	}
	return out, nil
}
