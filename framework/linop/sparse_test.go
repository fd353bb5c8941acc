package linop_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"gonum.org/v1/gonum/cmplxs"

	"github.com/cbamp/cbamp/framework/linop"
)

// randomPattern has rows of up to twice the usual length, unsorted and with repeats.
func randomPattern(rows, cols, usual int) (rowStart, columns []int, entries []complex128) {
	rng := seeded()
	rowStart = make([]int, rows+1)
	for a := range rows {
		for range rng.IntN(2 * usual) {
			columns = append(columns, rng.IntN(cols))
		}
		rowStart[a+1] = len(columns)
	}
	return rowStart, columns, gaussian(rng, len(columns))
}

func randomSparse(rows, cols, usual int) *linop.Sparse {
	rowStart, columns, entries := randomPattern(rows, cols, usual)
	return must(linop.NewSparse(rows, cols, rowStart, columns, entries))
}

func TestSparseEqualsDense(t *testing.T) {
	const rows, cols = 30, 17
	rowStart, columns, entries := randomPattern(rows, cols, 4)
	full := make([]complex128, rows*cols)
	for a := range rows {
		for k := rowStart[a]; k < rowStart[a+1]; k++ {
			full[a*cols+columns[k]] += entries[k]
		}
	}
	a := must(linop.NewSparse(rows, cols, rowStart, columns, entries))
	requireSame(t, must(linop.NewDense(rows, cols, full)), a)
	assert.False(t, a.IsReal())

	a = must(linop.NewRealSparse(rows, cols, rowStart, columns, cmplxs.Real(make([]float64, len(entries)), entries)))
	requireSame(t, must(linop.NewRealDense(rows, cols, cmplxs.Real(make([]float64, len(full)), full))), a)
	assert.True(t, a.IsReal())

	requireSame(t, must(linop.NewRealDense(1, 2, []float64{0, 0})), must(linop.NewSparse(1, 2, []int{0, 0}, nil, nil)))
}

func TestSparseListsByRisingColumnAndLeavesItsInputAlone(t *testing.T) {
	columns, entries := []int{4, 1, 2, 4, 2}, []complex128{1, 5, 3, 2, -3}
	a := must(linop.NewSparse(1, 5, []int{0, 5}, columns, entries))
	var listed []complex128
	a.NonZeros(0, func(col int, entry complex128) { listed = append(listed, complex(float64(col), 0), entry) })
	assert.Equal(t, []complex128{1, 5, 4, 3}, listed)
	assert.Equal(t, []int{4, 1, 2, 4, 2}, columns)
	assert.Equal(t, []complex128{1, 5, 3, 2, -3}, entries)
	assert.True(t, a.IsReal())
}

func TestBadSparse(t *testing.T) {
	for want, c := range map[string]struct {
		rows, cols        int
		rowStart, columns []int
	}{
		"at least one row":          {0, 3, []int{0}, []int{0, 1}},
		"too large":                 {1, math.MaxInt, []int{0, 2}, []int{0, 1}},
		"rowStart has 2 entries":    {2, 3, []int{0, 2}, []int{0, 1}},
		"1 columns for 2 entries":   {1, 3, []int{0, 2}, []int{0}},
		"must start at 0, not 1":    {1, 3, []int{1, 3}, []int{0, 1}},
		"ends at 1, but there are":  {1, 3, []int{0, 1}, []int{0, 1}},
		"starts at 9 but ends at 2": {2, 3, []int{0, 9, 2}, []int{0, 1}},
		"an entry in column 3":      {1, 3, []int{0, 2}, []int{0, 3}},
		"an entry in column -1":     {1, 3, []int{0, 2}, []int{-1, 0}},
	} {
		_, err := linop.NewRealSparse(c.rows, c.cols, c.rowStart, c.columns, []float64{1, 2})
		assert.ErrorContains(t, err, want)
	}
}
