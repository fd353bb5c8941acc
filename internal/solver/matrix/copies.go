package matrix

import (
	"cmp"
	"context"
	"fmt"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/buffer"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/capability"
)

// scaleColumns returns a dense copy of a, with each column multiplied by its factor.
func scaleColumns(a linop.Operator, factors []float64) (linop.Operator, error) {
	return DenseCopy(a, func(_ int, entries []complex128) {
		for col, e := range entries {
			entries[col] = num.Scale(factors[col], e)
		}
	})
}

// DenseCopy returns a dense copy of a, after a change to each row that keeps a real one real.
func DenseCopy(a linop.Operator, change func(row int, entries []complex128)) (linop.Operator, error) {
	rows, cols := a.Dims()
	parts := 2
	if capability.IsReal(a) {
		parts = 1
	}
	words, err := buffer.New(rows, cols, parts)
	if err != nil {
		return nil, fmt.Errorf("a scaled copy of A: %w", err)
	}
	entries, line := linop.Entries(a), make([]complex128, cols)
	for row := range rows {
		clear(line)
		entries.NonZeros(row, func(col int, e complex128) { line[col] = e })
		change(row, line)
		for col, e := range line {
			both := [2]float64{real(e), imag(e)}
			copy(words[(row*cols+col)*parts:], both[:parts])
		}
	}
	if parts == 1 {
		return linop.NewRealDense(rows, cols, words)
	}
	return linop.NewDense(rows, cols, buffer.Complex(words))
}

// stackSparse is Stack for a matrix that lists its non-zeros.
func stackSparse(a linop.Lister, rows, cols int) (linop.Operator, error) {
	starts := []int{0}
	var columns []int
	var entries []float64
	for row := range 2 * rows {
		// The block in place (row/rows, half) is the real part of A times this.
		for half, turn := range [2][2]complex128{{1, 1i}, {-1i, 1}}[row/rows] {
			a.NonZeros(row%rows, func(col int, e complex128) {
				if part := real(turn * e); part != 0 {
					columns, entries = append(columns, half*cols+col), append(entries, part)
				}
			})
		}
		starts = append(starts, len(columns))
	}
	return linop.NewRealSparse(2*rows, 2*cols, starts, columns, entries)
}

// Stack returns [Re A, −Im A; Im A, Re A].
func Stack(ctx context.Context, a linop.Operator) (linop.Operator, error) {
	rows, cols := a.Dims()
	if sparse, ok := a.(linop.Lister); ok {
		return stackSparse(sparse, rows, cols)
	}
	words, err := buffer.New(2*rows, 2*cols)
	if err != nil {
		return nil, fmt.Errorf("real AMP stores a %d×%d matrix: %w", 2*rows, 2*cols, err)
	}
	entries := linop.Entries(a)
	for row := range rows {
		upper, lower := words[2*cols*row:], words[2*cols*(rows+row):]
		entries.NonZeros(row, func(col int, e complex128) {
			upper[col], upper[cols+col], lower[col], lower[cols+col] = real(e), -imag(e), imag(e), real(e)
			if !num.Finite(e) && err == nil {
				err = num.BadEntry(e, row, col)
			}
		})
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
	}
	return linop.NewRealDense(2*rows, 2*cols, words)
}
