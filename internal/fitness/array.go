package fitness

import (
	"math"
	"slices"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/arrayio"
	"github.com/cbamp/cbamp/internal/num"
)

// CheckArray examines a matrix as it was read, dense or sparse.
func CheckArray(a arrayio.Array) (Report, error) {
	parts := 1
	if a.Complex {
		parts = 2
	}
	if at := slices.IndexFunc(a.Words, func(x float64) bool { return !(math.Abs(x) <= math.MaxFloat64) }); at >= 0 {
		k := at / parts
		row, col := k/a.Shape[1], k%a.Shape[1]
		if a.Sparse != nil {
			row, _ = slices.BinarySearch(a.Sparse.RowStart, k+1)
			row, col = row-1, a.Sparse.Columns[k]
		}
		r := Report{Verdict: Unusable}
		r.add("not-finite", "it holds %s, first at row %d, column %d (counting from 0)", num.Defect(complex(a.Words[at], 0)), row, col)
		return r, nil
	}
	var (
		operator linop.Operator
		err      error
	)
	switch {
	case a.Sparse != nil:
		operator, err = linop.NewSparse(a.Shape[0], a.Shape[1], a.Sparse.RowStart, a.Sparse.Columns, a.Entries())
	case a.Complex:
		operator, err = linop.NewDense(a.Shape[0], a.Shape[1], a.Entries())
	default:
		operator, err = linop.NewRealDense(a.Shape[0], a.Shape[1], a.Words)
	}
	if err != nil {
		return Report{}, err
	}
	return check(operator, isBinary(a.Words, parts))
}

// isBinary reports whether all entries that are not zero are equal.
func isBinary(words []float64, parts int) bool {
	var one [2]float64
	for entry := range slices.Chunk(words, parts) {
		var z [2]float64
		if copy(z[:], entry); one == [2]float64{} {
			one = z
		} else if z != one && z != [2]float64{} {
			return false
		}
	}
	return true
}
