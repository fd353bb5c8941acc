package record

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
)

// leastAlias is the cosine from which a regular pattern in a mask matters.
const leastAlias = 0.3

// Alias is how a regular mask folds x onto itself. The zero value is that of an irregular one.
type Alias struct {
	Shift  []int   // along each axis, from an entry to the one that it is taken for
	Cosine float64 // between their columns of A
}

// Exact reports that the samples cannot tell those entries apart at all.
func (a Alias) Exact() bool { return a.Cosine > 0.99 }

// Alias looks for a peak in the transform of the mask less its density. The density takes
// out the main lobe, which a gap or a dense centre widens. It is found once.
func (r *Record) Alias() Alias { return r.alias() }

func findAlias(mask, density []float64, shape []int) Alias {
	n := len(mask)
	whole, err := linop.NewFourier(shape, counting(n))
	if err != nil {
		return Alias{}
	}
	powers := func(offset float64) []float64 {
		pattern, spread, unused := make([]complex128, n), make([]complex128, n), make([]float64, n)
		for i, m := range mask {
			pattern[i] = cmplx.Rect(m-density[i], 2*math.Pi*offset*float64(i)/float64(n))
		}
		whole.Forward(spread, unused, pattern, unused)
		return num.Map(spread, num.Abs2)
	}
	atShifts, samples := powers(0), floats.Sum(mask)
	at := floats.MaxIdx(atShifts)
	a := Alias{make([]int, len(shape)), math.Sqrt(atShifts[at]*float64(n)) / samples}
	if a.Cosine < leastAlias {
		return Alias{}
	}
	// In a random mask the powers are exponential, with one mean. A spacing that does not divide n has its peak between two shifts.
	byChance := max(atShifts[at], floats.Max(powers(0.5))) < (math.Log(float64(n))+unlikely)*num.Average(atShifts)
	if byChance && !(a.Exact() && samples > 2) {
		return Alias{}
	}
	for axis, length := range slices.Backward(shape) {
		a.Shift[axis], at = at%length, at/length
	}
	if first := slices.IndexFunc(a.Shift, func(s int) bool { return s > 0 }); first >= 0 && 2*a.Shift[first] > shape[first] {
		for axis, length := range shape { // the opposite shift is as strong
			a.Shift[axis] = (length - a.Shift[axis]) % length
		}
	}
	return a
}
