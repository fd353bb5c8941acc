package symptom

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
)

// rounding is a share of the mean power that is left in place of a computed zero.
const rounding = 1e-24

// Zeros returns the rows at which y is exactly 0, if they seem to stand for missing measurements.
// They do not where y takes few values, where they meet only zeros of the estimate x, or where
// other entries are zero but for rounding. Rows that are marked as missing must be NaN in y.
func Zeros(a linop.Operator, y, x []complex128) (rows []int) {
	least, ties, others := math.Inf(1), 0, 0
	for row, v := range y {
		switch size := math.Abs(real(v)) + math.Abs(imag(v)); {
		case size == 0:
			rows = append(rows, row)
		case size < least:
			least, ties, others = size, 1, others+1
		case size == least:
			ties, others = ties+1, others+1
		case size > least:
			others++
		}
	}
	// On a grid of values, the steps next to 0 are taken about as often as 0 itself.
	if len(y) < fewestRows || len(rows) < 3*ties || 4*ties > others || others == 0 {
		return nil
	}
	fitted, reach := make([]complex128, len(y)), make([]float64, len(y))
	a.Forward(fitted, reach, x, num.Map(x, num.Abs2))
	var atZeros float64
	for _, row := range rows {
		atZeros += reach[row] / float64(len(rows))
	}
	if mean := floats.Sum(reach) / float64(len(y)); atZeros < mean/4 || least*least < rounding*mean {
		return nil
	}
	return rows
}

// NoiseCeiling bounds the power of the noise in each entry of an estimate that has taken it for part of x.
// Adding a signal to Gaussian noise can only raise the median of its power.
func NoiseCeiling(x []complex128) float64 {
	const most = 4096
	var powers []float64
	for k := range min(len(x), most) {
		powers = append(powers, num.Abs2(x[k*len(x)/min(len(x), most)]))
	}
	slices.Sort(powers)
	return powers[len(powers)/2] / math.Ln2
}
