package reduce

import (
	"math"
	"slices"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/internal/solver/matrix"
	"github.com/cbamp/cbamp/internal/solver/model"
)

// standardKey is that of A with unit columns, in a matrix's cache.
type standardKey struct{ centred bool }

type standard struct {
	cache *matrix.Cache
	norms Norms
}

// Standardize returns the problem whose unknowns are x_i‖a_i‖, and the cache of its A. Beside an
// intercept the norms are about each column's mean. A column of zeros is given their mean.
func Standardize(p model.Problem, cache *matrix.Cache) (model.Problem, *matrix.Cache, Norms, error) {
	found, err := cache.Once(standardKey{p.Intercept}, func() (any, error) { return newStandard(cache, p.Intercept) })
	if err != nil {
		return p, nil, nil, err
	}
	s := found.(standard)
	p.A = s.cache.A
	return p, s.cache, s.norms, nil
}

// Norms are those of the columns.
type Norms []float64

// Back is a [model.Back].
func (n Norms) Back(a model.Answer) model.Answer { return n.scale(a, -1) }

// Forward undoes it.
func (n Norms) Forward(a model.Answer) model.Answer { return n.scale(a, 1) }

// scale takes slices of any length, and leaves it to the estimator to refuse a wrong one.
func (n Norms) scale(a model.Answer, power float64) model.Answer {
	a.Mean, a.Variance = slices.Clone(a.Mean), slices.Clone(a.Variance)
	for i, norm := range n[:min(len(n), len(a.Mean))] {
		factor := math.Pow(norm, power)
		if a.Mean[i] = num.Scale(factor, a.Mean[i]); i < len(a.Variance) {
			a.Variance[i] = num.Saturate(a.Variance[i] * factor * factor)
		}
	}
	return a
}

// ColumnPowers returns the squared norms by which [Standardize] goes.
func ColumnPowers(cache *matrix.Cache, centred bool) ([]float64, error) {
	n, err := cache.Norms()
	if err != nil {
		return nil, err
	}
	// This refuses an A that is zero or not finite.
	if _, err := (model.Model{A: cache.A, Y: model.Observed{Values: make([]complex128, len(n.Rows))}}).Measure(n.Rows, 1); err != nil {
		return nil, err
	}
	powers := slices.Clone(n.Cols)
	if centred {
		sums, rows := make([]complex128, len(powers)), len(n.Rows)
		cache.A.Adjoint(sums, make([]float64, len(powers)), slices.Repeat([]complex128{1}, rows), make([]float64, rows))
		for i, power := range powers {
			// A constant column leaves only rounding.
			if rest := power - num.Abs2(sums[i])/float64(rows); rest > max(1e-12, 10*matrix.Precision(cache.A))*power {
				powers[i] = rest
			}
		}
	}
	return powers, nil
}

func newStandard(cache *matrix.Cache, centred bool) (s standard, err error) {
	powers, err := ColumnPowers(cache, centred)
	if err != nil {
		return s, err
	}
	usual := num.Average(powers)
	s.norms = num.Map(powers, func(power float64) float64 {
		if power == 0 {
			power = usual
		}
		return math.Sqrt(power)
	})
	var scaled linop.Operator
	// A copy keeps the fast passes of a dense matrix. One in single precision is so to save memory.
	if cache.Storable(0) && matrix.Precision(cache.A) == 0 {
		scaled, err = matrix.DenseCopy(cache.A, func(_ int, row []complex128) {
			for i, norm := range s.norms {
				row[i] = num.Scale(1/norm, row[i])
			}
		})
	}
	if scaled == nil || err != nil {
		scaled, err = scaleColumns(cache.A, num.Map(s.norms, func(norm float64) complex128 { return complex(1/norm, 0) }))
	}
	if err != nil {
		return s, err
	}
	s.cache = cache.For(scaled)
	return s, capability.Err(cache.A)
}

func scaleColumns(a linop.Operator, factors []complex128) (linop.Operator, error) {
	diagonal, err := linop.NewDiagonal(factors)
	if err != nil {
		return nil, err
	}
	return linop.NewProduct(a, diagonal)
}
