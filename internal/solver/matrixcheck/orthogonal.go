package matrixcheck

import (
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
)

// OrthogonalRows reports whether the strongest row's squared cosines with the others are
// far below the 1/N of independent entries. It is given the rows' squared norms.
func OrthogonalRows(a linop.Operator, sweep linop.Sweep, norms []float64) bool {
	_, cols := a.Dims()
	chosen, row := floats.MaxIdx(norms), make([]complex128, cols)
	linop.Entries(a).NonZeros(chosen, func(col int, entry complex128) { row[col] = cmplx.Conj(entry) })
	squares := make([]float64, len(norms))
	sweep.Run(make([]complex128, cols), make([]float64, cols), row, slices.Repeat([]float64{1}, cols), func(k int, product complex128, _ float64) (complex128, float64) {
		if k != chosen && norms[k] > 0 {
			squares[k] = num.Abs2(num.Scale(1/norms[chosen], product)) * (norms[chosen] / norms[k])
		}
		return 0, 0
	})
	return floats.Sum(squares)*float64(cols) <= 0.25*float64(countPositive(norms)-1)
}
