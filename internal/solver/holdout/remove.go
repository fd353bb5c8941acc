package holdout

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/matrix"
	"github.com/cbamp/cbamp/internal/solver/model"
	"github.com/cbamp/cbamp/internal/solver/record"
)

// Remove returns a problem and its right-hand sides without the fold. The problem's Y is the
// first of them. A Fourier operator loses those rows, so that the density of its samples
// does not count them; with any other they are marked as missing.
func (f Fold) Remove(p model.Problem, columns ...[]complex128) (_ model.Problem, _ [][]complex128, err error) {
	fourier := matrix.FourierOf(p.A)
	switch {
	case f.Rows == nil:
	case fourier == nil:
		columns = num.Map(columns, func(y []complex128) []complex128 { return f.blank(y, p.SkipNaN) })
		p.SkipNaN = true
	default:
		columns = num.Map(columns, func(y []complex128) []complex128 { return drop(y, f.Rows) })
		if p.RowNoise != nil {
			p.RowNoise = drop(p.RowNoise, f.Rows)
		}
		p.A, err = record.WithRows(fourier, drop(fourier.Rows(), f.Rows))
	}
	p.Y = columns[0]
	return p, columns, err
}

func (f Fold) blank(y []complex128, skipsNaN bool) []complex128 {
	if !skipsNaN && slices.ContainsFunc(y, cmplx.IsNaN) {
		return slices.Repeat([]complex128{cmplx.NaN()}, len(y)) // which fails, as y itself would
	}
	y = slices.Clone(y)
	for _, a := range f.Rows {
		y[a] = complex(math.NaN(), 0)
	}
	return y
}

func drop[T any](values []T, rows []int) (rest []T) {
	from := 0
	for _, row := range rows {
		rest, from = append(rest, values[from:row]...), row+1
	}
	return append(rest, values[from:]...)
}

// Thin is for a run that watches the fold as it goes. It returns the density of the samples,
// which is 0 in the fold and lower around it, and each one's weight, which is 0 outside it.
func (f Fold) Thin(given []float64) (density, weights []float64) {
	if f.Rows == nil {
		return given, nil
	}
	if density = slices.Clone(given); f.Weights == nil { // a gap, which stands for nothing around it
		for _, a := range f.Rows {
			density[a] = 0
		}
		return density, nil
	}
	weights = make([]float64, len(given))
	var open float64
	for _, d := range given {
		if d < mostHeldDensity {
			open++
		}
	}
	for a, d := range given {
		if d < mostHeldDensity {
			density[a] *= 1 - float64(len(f.Rows))/open
		}
	}
	for j, a := range f.Rows {
		density[a], weights[a] = 0, f.Weights[j]
	}
	return density, weights
}
