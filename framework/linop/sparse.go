package linop

import (
	"cmp"
	"fmt"
	"math/cmplx"
	"slices"
	"sync"

	"github.com/cbamp/cbamp/internal/base/buffer"
	"github.com/cbamp/cbamp/internal/base/num"
)

var _ interface {
	Operator
	Sweeper
	Indexer
	Lister
	RealValued
} = (*Sparse)(nil)

// Sparse is a matrix in compressed rows. Its products take O(non-zeros). Any number
// of solves may share one. If it is wide and there is room, its first product makes a
// copy in an order that suits the processor's cache.
type Sparse struct {
	cols              int
	rowStart, columns []int

	// One of these is nil.
	entries     []complex128
	realEntries []float64

	blockOnce sync.Once
	blocked   []sparseBlock
}

func (s *Sparse) blocks() []sparseBlock {
	s.blockOnce.Do(func() { s.blocked = s.newBlocks() })
	return s.blocked
}

// NewSparse returns the matrix whose row a has entries[k] in column columns[k], for
// k from rowStart[a] up to but excluding rowStart[a+1]. These are the indptr, indices
// and data of SciPy's CSR format, and count from 0.
//
// If each row's columns rise, the slices are not copied, and must not change
// afterwards. Otherwise a copy is sorted, and entries in the same place are added.
func NewSparse(rows, cols int, rowStart, columns []int, entries []complex128) (*Sparse, error) {
	s, entries, err := compress(rows, cols, rowStart, columns, entries)
	if err == nil {
		s.entries = entries
	}
	return s, err
}

// NewRealSparse is [NewSparse] for real entries.
func NewRealSparse(rows, cols int, rowStart, columns []int, entries []float64) (*Sparse, error) {
	s, entries, err := compress(rows, cols, rowStart, columns, entries)
	if err == nil {
		s.realEntries = entries
	}
	return s, err
}

// compress validates a pattern and makes its columns rise.
func compress[T float64 | complex128](rows, cols int, rowStart, columns []int, entries []T) (*Sparse, []T, error) {
	rising, err := checkPattern(rows, cols, rowStart, columns, len(entries))
	if err != nil {
		return nil, nil, err
	}
	if rising {
		return &Sparse{cols: cols, rowStart: rowStart, columns: columns}, entries, nil
	}
	s := &Sparse{cols: cols, rowStart: make([]int, rows+1), columns: make([]int, 0, len(columns))}
	merged := make([]T, 0, len(entries))
	var order []int
	for a := range rows {
		order = order[:0]
		for k := rowStart[a]; k < rowStart[a+1]; k++ {
			order = append(order, k)
		}
		slices.SortFunc(order, func(j, k int) int { return cmp.Or(cmp.Compare(columns[j], columns[k]), cmp.Compare(j, k)) })
		for place, k := range order {
			if place > 0 && columns[k] == columns[order[place-1]] {
				merged[len(merged)-1] += entries[k]
			} else {
				s.columns, merged = append(s.columns, columns[k]), append(merged, entries[k])
			}
		}
		s.rowStart[a+1] = len(merged)
	}
	return s, merged, nil
}

func checkPattern(rows, cols int, rowStart, columns []int, entries int) (rising bool, err error) {
	if err := checkDims(rows, cols); err != nil {
		return false, err
	}
	switch {
	case len(rowStart)-1 != rows:
		return false, fmt.Errorf("a sparse matrix of %d rows needs a start for each and an end for the last, but rowStart has %d entries", rows, len(rowStart))
	case len(columns) != entries:
		return false, fmt.Errorf("a sparse matrix needs a column for each entry, but has %d columns for %d entries", len(columns), entries)
	case rowStart[0] != 0:
		return false, fmt.Errorf("the first row of a sparse matrix must start at 0, not %d; positions count from 0", rowStart[0])
	case rowStart[rows] != entries:
		return false, fmt.Errorf("the last row of the sparse matrix ends at %d, but there are %d entries", rowStart[rows], entries)
	}
	for a := range rows {
		if rowStart[a+1] < rowStart[a] {
			return false, fmt.Errorf("row %d of the sparse matrix starts at %d but ends at %d; rowStart must never fall", a, rowStart[a], rowStart[a+1])
		}
	}
	rising = true
	for a := range rows {
		previous := -1
		for _, col := range columns[rowStart[a]:rowStart[a+1]] {
			if col < 0 || col >= cols {
				return false, fmt.Errorf("row %d of the sparse matrix has an entry in column %d, but its columns run from 0 to %d", a, col, cols-1)
			}
			rising, previous = rising && col > previous, col
		}
	}
	return rising, nil
}

// checkDims vets sizes for which no array of entries vouches.
func checkDims(rows, cols int) error {
	if min(rows, cols) < 1 {
		return fmt.Errorf("an operator needs at least one row and one column, but this one is %d×%d", rows, cols)
	}
	// A solve keeps about a dozen numbers for each row and column.
	if err := buffer.Check(8 * 12 * (float64(rows) + float64(cols))); err != nil {
		return fmt.Errorf("a %d×%d operator is too large to use: %w", rows, cols, err)
	}
	return nil
}

// Dims implements [Operator].
func (s *Sparse) Dims() (rows, cols int) { return len(s.rowStart) - 1, s.cols }

func (s *Sparse) entry(k int) complex128 {
	if s.entries != nil {
		return s.entries[k]
	}
	return complex(s.realEntries[k], 0)
}

// At implements [Indexer].
func (s *Sparse) At(row, col int) complex128 {
	if k, found := slices.BinarySearch(s.columns[s.rowStart[row]:s.rowStart[row+1]], col); found {
		return s.entry(s.rowStart[row] + k)
	}
	return 0
}

// NonZeros implements [Lister]. It passes over stored zeros.
func (s *Sparse) NonZeros(row int, visit func(col int, entry complex128)) {
	for k := s.rowStart[row]; k < s.rowStart[row+1]; k++ {
		if e := s.entry(k); e != 0 {
			visit(s.columns[k], e)
		}
	}
}

// IsReal implements [RealValued]. It goes by the values, not by how they are stored.
func (s *Sparse) IsReal() bool { return num.AllReal(s.entries) }

// Forward implements [Operator], on one thread.
func (s *Sparse) Forward(z []complex128, v []float64, x []complex128, nu []float64) {
	if blocks := s.blocks(); blocks != nil {
		for _, b := range blocks {
			b.forward(z[b.from:b.to], v[b.from:b.to], x, nu)
		}
		return
	}
	for a := range len(s.rowStart) - 1 {
		z[a], v[a] = s.forwardRow(a, x, nu)
	}
}

// Adjoint implements [Operator], on one thread.
func (s *Sparse) Adjoint(h []complex128, p []float64, g []complex128, w []float64) {
	clear(h)
	clear(p)
	if blocks := s.blocks(); blocks != nil {
		for _, b := range blocks {
			b.add(h, p, g[b.from:b.to], w[b.from:b.to])
		}
		return
	}
	for a := range len(s.rowStart) - 1 {
		s.addRow(a, h, p, g[a], w[a])
	}
}

func (s *Sparse) forwardRow(a int, x []complex128, nu []float64) (z complex128, v float64) {
	from, to := s.rowStart[a], s.rowStart[a+1]
	columns, nu := s.columns[from:to], nu[:len(x)]
	if s.entries == nil {
		for k, e := range s.realEntries[from:to] {
			z += num.Scale(e, x[columns[k]])
			v += e * e * nu[columns[k]]
		}
		return z, v
	}
	for k, e := range s.entries[from:to] {
		z += e * x[columns[k]]
		v += num.Abs2(e) * nu[columns[k]]
	}
	return z, v
}

// addRow adds one row's terms to the adjoint products.
func (s *Sparse) addRow(a int, h []complex128, p []float64, g complex128, w float64) {
	from, to := s.rowStart[a], s.rowStart[a+1]
	columns, p := s.columns[from:to], p[:len(h)]
	if s.entries == nil {
		for k, e := range s.realEntries[from:to] {
			i := columns[k]
			h[i] += num.Scale(e, g)
			p[i] += e * e * w
		}
		return
	}
	for k, e := range s.entries[from:to] {
		i := columns[k]
		h[i] += cmplx.Conj(e) * g
		p[i] += num.Abs2(e) * w
	}
}
