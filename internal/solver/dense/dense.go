// Package dense copies any operator into a stored matrix.
package dense

import (
	"math"
	"slices"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/linalg/gemm"
	"github.com/cbamp/cbamp/internal/linalg/householder"
)

// Copy returns the entries of a, each in width words. The caller must have checked
// that they fit in memory.
func Copy(e *gemm.Engine, a linop.Operator, width int) gemm.Matrix {
	rows, cols := a.Dims()
	m := gemm.NewMatrix(rows, cols, width)
	entries, indexed := a.(linop.Indexer)
	if _, listed := a.(linop.Lister); listed || !indexed || !readsAtOnce(a) {
		copyEntries(e, m, a)
		return m
	}
	e.Each(rows, func(_, i int) {
		for j := range cols {
			m.Set(i, j, entries.At(i, j))
		}
	})
	return m
}

// readsAtOnce reports an operator whose entries may be looked up from several threads.
func readsAtOnce(a linop.Operator) bool {
	resident, ok := a.(linop.Resident)
	_, fourier := a.(linop.FourierRows)
	return fourier || ok && resident.IsResident()
}

// Largest returns the largest real or imaginary part in m. The error names the first
// entry that is not finite, or is the engine's.
func Largest(e *gemm.Engine, m gemm.Matrix) (float64, error) {
	sizes := make([]float64, m.Rows)
	e.Each(m.Rows, func(_, i int) { sizes[i] = householder.Largest(m.Row(i)) })
	if i := slices.IndexFunc(sizes, func(size float64) bool { return !(size <= math.MaxFloat64) }); i >= 0 {
		j := 0
		for num.Finite(m.At(i, j)) {
			j++
		}
		return 0, num.BadEntry(m.At(i, j), i, j)
	}
	return slices.Max(sizes), e.Err()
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
