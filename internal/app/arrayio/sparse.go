package arrayio

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/cbamp/cbamp/internal/base/buffer"
)

// Sparse places a matrix's non-zeros, in compressed rows: those of row r are
// numbers RowStart[r] to RowStart[r+1]-1, and their Columns rise.
type Sparse struct{ RowStart, Columns []int }

var errSparse = errors.New("the file is damaged: the indices of its sparse matrix do not fit it")

// places visits the row and column of each stored value k, in any order. It may be
// called more than once.
type places func(visit func(row, col, k int))

func (p places) swapped() places {
	return func(visit func(row, col, k int)) { p(func(row, col, k int) { visit(col, row, k) }) }
}

// index converts a stored index, or gives -1 for what cannot be one.
func index(x float64) int {
	if x >= 0 && x < 1<<53 && x == math.Trunc(x) {
		return int(x)
	}
	return -1
}

// compressed returns the places of a matrix in compressed rows, and their number.
func compressed(starts, columns []float64, rows int) (places, int, error) {
	if len(starts) != rows+1 || starts[0] != 0 || !slices.IsSorted(starts) ||
		slices.ContainsFunc(starts, func(x float64) bool { return index(x) < 0 || index(x) > len(columns) }) {
		return nil, 0, errSparse
	}
	return func(visit func(row, col, k int)) {
		for row := range rows {
			for k := int(starts[row]); k < int(starts[row+1]); k++ {
				visit(row, index(columns[k]), k)
			}
		}
	}, int(starts[rows]), nil
}

// listed returns the places given by a row and a column for each value, counted from base.
func listed(rows, columns []float64, base float64) places {
	return func(visit func(row, col, k int)) {
		for k := range rows {
			visit(index(rows[k]-base), index(columns[k]-base), k)
		}
	}
}

// checkSparse refuses a sparse matrix that cannot be held as asked, before any of it is read.
func (o Options) checkSparse(stored []int, isComplex bool) error {
	if len(stored) != 2 || slices.Min(stored) < 0 {
		return errSparse
	}
	shape, err := o.shape(stored)
	if err != nil {
		return err
	}
	need, form := 8*float64(shape[0]), "sparse"
	if !o.Sparse {
		need, form = 8*product(shape)*float64(Array{Complex: isComplex}.parts()), "dense"
	}
	if err := buffer.Check(need); err != nil {
		return fmt.Errorf("as a %s array of %s, %w", form, describeShape(stored), err)
	}
	return nil
}

// assemble makes a matrix of values in the given places, summing those that share one.
func (o Options) assemble(stored []int, p places, values Array) (Array, error) {
	if err := o.checkSparse(stored, values.Complex); err != nil {
		return Array{}, err
	}
	count, fits := 0, true
	p(func(row, col, k int) {
		count++
		fits = fits && row >= 0 && row < stored[0] && col >= 0 && col < stored[1] && k < len(values.Words)/values.parts()
	})
	if !fits {
		return Array{}, errSparse
	}
	a := Array{Shape: slices.Clone(stored), Complex: values.Complex}
	if o.Transpose {
		slices.Reverse(a.Shape)
		p = p.swapped()
	}
	if !o.Sparse {
		return a.spread(p, values)
	}
	if err := buffer.Check(8 * (float64(a.Shape[0]) + float64(count*(3+2*a.parts())))); err != nil {
		return Array{}, fmt.Errorf("the array has %d non-zeros: %w", count, err)
	}
	if count > 0 && a.adopt(p, values, count) {
		return a, nil
	}
	return a.compress(p, values, count), nil
}

// adopt makes a sparse with the very values, if they are in compressed rows already
// and none is zero. That is how SciPy's CSR usually comes.
func (a *Array) adopt(p places, values Array, count int) bool {
	s, parts := &Sparse{make([]int, a.Shape[0]+1), make([]int, 0, count)}, a.parts()
	ordered, lastRow, lastCol := true, 0, -1
	p(func(row, col, k int) {
		ordered = ordered && k == len(s.Columns) && (row > lastRow || row == lastRow && col > lastCol) &&
			(values.Words[k*parts] != 0 || values.Words[k*parts+parts-1] != 0)
		if lastRow, lastCol = row, col; ordered {
			s.Columns = append(s.Columns, col)
			s.RowStart[row+1]++
		}
	})
	if !ordered {
		return false
	}
	for row := range a.Shape[0] {
		s.RowStart[row+1] += s.RowStart[row]
	}
	a.Sparse, a.Words = s, values.Words[:count*parts]
	return true
}

// spread gives a dense array of a's shape.
func (a Array) spread(p places, values Array) (Array, error) {
	dense, err := Options{Whole: true}.allocate(a.Shape, a.Complex)
	if err != nil {
		return Array{}, err
	}
	parts := a.parts()
	p(func(row, col, k int) {
		for part := range parts {
			dense.Words[(row*a.Shape[1]+col)*parts+part] += values.Words[k*parts+part]
		}
	})
	return dense, nil
}

// compress gives a sparse array of a's shape, by a counting sort on rows.
func (a Array) compress(p places, values Array, count int) Array {
	type entry struct{ col, k int }
	rows, parts := a.Shape[0], a.parts()
	ends := make([]int, rows+2)
	p(func(row, _, _ int) { ends[row+2]++ })
	for row := range rows {
		ends[row+2] += ends[row+1]
	}
	entries := make([]entry, count)
	p(func(row, col, k int) {
		entries[ends[row+1]] = entry{col, k}
		ends[row+1]++
	})

	a.Sparse, a.Words = &Sparse{ends[:rows+1], make([]int, 0, count)}, make([]float64, 0, count*parts)
	start := 0
	for row := range rows {
		list := entries[start:ends[row+1]]
		start += len(list)
		slices.SortStableFunc(list, func(x, y entry) int { return cmp.Compare(x.col, y.col) })
		for len(list) > 0 {
			var sum [2]float64
			col := list[0].col
			for ; len(list) > 0 && list[0].col == col; list = list[1:] {
				for part := range parts {
					sum[part] += values.Words[list[0].k*parts+part]
				}
			}
			if sum != [2]float64{} {
				a.Sparse.Columns, a.Words = append(a.Sparse.Columns, col), append(a.Words, sum[:parts]...)
			}
		}
		a.Sparse.RowStart[row+1] = len(a.Sparse.Columns)
	}
	return a
}

func (s *Sparse) places(visit func(row, col, k int)) {
	for row := range len(s.RowStart) - 1 {
		for k := s.RowStart[row]; k < s.RowStart[row+1]; k++ {
			visit(row, s.Columns[k], k)
		}
	}
}

// Dense returns a with its zeros filled in, or a itself if it is not sparse.
func (a Array) Dense() (Array, error) {
	if a.Sparse == nil {
		return a, nil
	}
	return a.spread(a.Sparse.places, a)
}
