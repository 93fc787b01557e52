package coding

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/klauspost/reedsolomon"
)

// Symbol is the pair (j, y_j).
type Symbol struct {
	Index uint32
	Value []byte
}

// Decode returns the sealed package, in a new buffer, from the k lowest-indexed
// independent symbols. The result depends on the set alone, not on its order, even if
// the symbols belong to no one package. It returns ErrRank if more symbols are needed,
// and ErrShape for a symbol of the wrong size or an index given twice.
func Decode(shape Shape, symbols []Symbol) ([]byte, error) {
	return kernels{}.decode(shape, symbols)
}

func (k kernels) decode(shape Shape, symbols []Symbol) ([]byte, error) {
	symbols, err := sorted(shape, symbols)
	if err != nil {
		return nil, err
	}
	sealed := make([]byte, shape.Size())
	sources := cut(sealed, shape.Threshold)
	var missing []int
	var outputs [][]byte
	present := 0
	for column, source := range sources {
		if symbols[present].Index == uint32(column) {
			copy(source, symbols[present].Value)
			present++
		} else {
			missing, outputs = append(missing, column), append(outputs, source)
		}
	}

	var matrix [][]byte
	if chosen := symbols[:shape.Threshold]; chosen[len(chosen)-1].Index < ExactSymbols {
		symbols, matrix = chosen, interpolate(chosen, missing)
	} else {
		symbols, matrix, err = k.eliminate(symbols, present, missing)
		if err != nil {
			return nil, err
		}
	}
	inputs := make([][]byte, len(symbols))
	for i, symbol := range symbols {
		inputs[i] = symbol.Value
	}
	if err := k.multiply(matrix, inputs, outputs); err != nil {
		return nil, err
	}
	return sealed, nil
}

func sorted(shape Shape, symbols []Symbol) ([]Symbol, error) {
	if err := shape.Validate(); err != nil {
		return nil, err
	}
	symbols = slices.Clone(symbols)
	slices.SortFunc(symbols, func(a, b Symbol) int { return cmp.Compare(a.Index, b.Index) })
	for i, symbol := range symbols {
		if len(symbol.Value) != shape.SymbolSize {
			return nil, fmt.Errorf("%w: symbol %d has %d bytes, not %d", ErrShape, symbol.Index, len(symbol.Value), shape.SymbolSize)
		}
		if i > 0 && symbols[i-1].Index == symbol.Index {
			return nil, fmt.Errorf("%w: symbol %d is given twice", ErrShape, symbol.Index)
		}
	}
	if len(symbols) < shape.Threshold {
		return nil, fmt.Errorf("%w: %d of %d", ErrRank, len(symbols), shape.Threshold)
	}
	return symbols, nil
}

// interpolate returns the matrix that makes the missing source symbols from k of the first 256.
//
// Those are scaled values of one polynomial, so Lagrange's formula gives each entry with no
// inversion: symbol t adds g(t) / (g(m)·(m+t)) of itself to source m, where g(z) is the product
// of z+c over the missing columns divided by that of z+r over the repair indices, leaving z out.
func interpolate(chosen []Symbol, missing []int) [][]byte {
	repairs := chosen[len(chosen)-len(missing):]
	logG := func(z byte) int {
		sum := 0 // log[0] is 0, which leaves z out
		for i, column := range missing {
			sum += log[z^byte(column)] + order - log[z^byte(repairs[i].Index)]
		}
		return sum % order
	}
	weights := make([]int, len(chosen))
	for t, symbol := range chosen {
		weights[t] = logG(byte(symbol.Index))
	}
	matrix := newMatrix(len(missing), len(chosen))
	for m, row := range matrix {
		z := byte(missing[m])
		base := 2*order - logG(z)
		for t, symbol := range chosen {
			row[t] = exp[base+weights[t]-log[z^byte(symbol.Index)]]
		}
	}
	return matrix
}

// eliminate is interpolate for a set that needs pseudo-random rows, which may be dependent.
// It runs Gauss-Jordan elimination on the missing columns, in index order, and returns the
// symbols that it chose with their matrix.
func (k kernels) eliminate(symbols []Symbol, present int, missing []int) ([]Symbol, [][]byte, error) {
	low := k.lowLevel()
	unknowns, threshold := len(missing), present+len(missing)
	chosen := slices.Clone(symbols[:present])
	// An equation is its coefficients on the missing sources, then on the chosen symbols.
	width := (unknowns + threshold + vector - 1) / vector * vector
	pivots := make([][]byte, unknowns)
	row := make([]byte, threshold)
	for _, symbol := range symbols[present:] {
		fillRow(row, symbol.Index)
		equation := make([]byte, width)
		for m, column := range missing {
			equation[m] = row[column]
		}
		for t, source := range chosen[:present] {
			equation[unknowns+t] = row[source.Index]
		}
		equation[unknowns+len(chosen)] = 1
		for m, pivot := range pivots {
			if pivot != nil {
				low.GalMulSliceXor(equation[m], pivot, equation)
			}
		}
		lead := slices.IndexFunc(equation[:unknowns], func(c byte) bool { return c != 0 })
		if lead < 0 {
			continue
		}
		low.GalMulSlice(reedsolomon.Inv(equation[lead]), equation, equation)
		for _, pivot := range pivots {
			if pivot != nil {
				low.GalMulSliceXor(pivot[lead], equation, pivot)
			}
		}
		pivots[lead] = equation
		chosen = append(chosen, symbol)
		if len(chosen) == threshold {
			for m, pivot := range pivots {
				pivots[m] = pivot[unknowns : unknowns+threshold]
			}
			return chosen, pivots, nil
		}
	}
	return nil, nil, fmt.Errorf("%w: %d of %d", ErrRank, len(chosen), threshold)
}
