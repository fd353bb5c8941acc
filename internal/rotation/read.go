package rotation

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/gemm"
	"github.com/cbamp/cbamp/internal/householder"
	"github.com/cbamp/cbamp/internal/num"
)

// A's largest entry must lie within 1/entryRange and entryRange, so that float64
// holds sums of squares.
const entryRange = 1e140

// read copies and vets the entries of a.
func read(e *gemm.Engine, a linop.Operator, width int) (gemm.Matrix, error) {
	rows, cols := a.Dims()
	m, sizes := gemm.NewMatrix(rows, cols, width), make([]float64, rows)
	switch a.(type) {
	case *linop.Dense, *linop.Fourier: // known to be safe for concurrent use
		entries := a.(linop.Indexer)
		e.Each(rows, func(_, i int) {
			for j := range cols {
				m.Set(i, j, entries.At(i, j))
			}
			sizes[i] = householder.Largest(m.Row(i))
		})
	default:
		copyEntries(e, m, a)
		for i := range sizes {
			sizes[i] = householder.Largest(m.Row(i))
		}
	}
	if e.Err() != nil {
		return m, e.Err()
	}

	if i := slices.IndexFunc(sizes, func(size float64) bool { return !(size <= math.MaxFloat64) }); i >= 0 {
		j := 0
		for num.Finite(m.At(i, j)) {
			j++
		}
		return m, num.BadEntry(m.At(i, j), i, j)
	}
	switch size := slices.Max(sizes); {
	case size == 0:
		return m, errors.New("every entry of A is zero, so y says nothing about x")
	case size < 1/entryRange || size > entryRange:
		return m, fmt.Errorf("the largest entry of A is %.3g, outside the range %g to %g in which it can be rotated; change the data's units",
			size, 1/entryRange, entryRange)
	}
	return m, nil
}

// copyEntries takes an operator that has only products from its shorter side.
func copyEntries(e *gemm.Engine, m gemm.Matrix, a linop.Operator) {
	_, listed := a.(linop.Lister)
	_, indexed := a.(linop.Indexer)
	if listed || indexed || m.Rows <= m.Cols {
		entries := linop.Entries(a)
		for i := 0; i < m.Rows && e.Err() == nil; i++ {
			entries.NonZeros(i, func(j int, entry complex128) { m.Set(i, j, entry) })
		}
		return
	}
	column, v := make([]complex128, m.Rows), make([]float64, m.Rows)
	unit, nu := make([]complex128, m.Cols), make([]float64, m.Cols)
	for j := 0; j < m.Cols && e.Err() == nil; j++ {
		unit[j] = 1
		a.Forward(column, v, unit, nu)
		unit[j] = 0
		for i, entry := range column {
			m.Set(i, j, entry)
		}
	}
}
