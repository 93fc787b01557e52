// Package coding seals a payload into an all-or-nothing package and spreads it over
// symbols with a systematic rateless code.
//
// Every value that it computes is consensus data. It imports nothing of the SDK and
// keeps no state.
package coding

import (
	"errors"
	"fmt"
)

const (
	// MaxThreshold is the largest number of source symbols, k.
	MaxThreshold = 256
	// ExactSymbols is how many indices, from 0, form an MDS code: any k of them decode.
	ExactSymbols = 256
	// MinSymbolSize keeps one missing symbol as hard to guess as a key.
	MinSymbolSize = 32
	// MaxSymbolSize bounds what a shape can make a caller allocate.
	MaxSymbolSize = 1 << 22
)

var (
	// ErrShape means that a threshold, a symbol size or a length is not legal.
	ErrShape = errors.New("illegal shape")
	// ErrRank means that fewer than k of the symbols are independent.
	ErrRank = errors.New("too few independent symbols")
	// ErrCommitment means that a package does not open its commitment.
	ErrCommitment = errors.New("commitment does not open")
)

// Shape is how a sealed package is cut into source symbols.
type Shape struct {
	// Threshold is k, the number of source symbols.
	Threshold  int
	SymbolSize int
}

// ShapeFor returns the shape with the smallest symbols that holds a payload in
// threshold of them. The threshold must be positive.
func ShapeFor(payloadSize, threshold int) Shape {
	size := (payloadSize + SealOverhead + threshold - 1) / threshold
	return Shape{Threshold: threshold, SymbolSize: max(size, MinSymbolSize)}
}

// Size is the length of the sealed package.
func (s Shape) Size() int { return s.Threshold * s.SymbolSize }

// Validate returns ErrShape, with the cause, if the shape is not legal.
func (s Shape) Validate() error {
	switch {
	case s.Threshold < 1 || s.Threshold > MaxThreshold:
		return fmt.Errorf("%w: threshold %d is not between 1 and %d", ErrShape, s.Threshold, MaxThreshold)
	case s.SymbolSize < MinSymbolSize || s.SymbolSize > MaxSymbolSize:
		return fmt.Errorf("%w: symbol size %d is not between %d and %d", ErrShape, s.SymbolSize, MinSymbolSize, MaxSymbolSize)
	case s.Size() < SealOverhead:
		return fmt.Errorf("%w: %d bytes cannot hold the %d of sealing", ErrShape, s.Size(), SealOverhead)
	}
	return nil
}
