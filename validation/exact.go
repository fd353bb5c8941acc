package validation

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/internal/solver/score"
)

// mostCases is the most assignments of components to entries that are enumerated.
const mostCases = 1 << 22

// ExactPosterior returns the posterior mean and variance of each entry of x, by
// summing over every support or symbol vector. The prior must be a
// [denoisers.Composite] of K parts with K^N at most 2²², and the noise positive.
func ExactPosterior(ctx context.Context, problem framework.Problem) (mean []complex128, variance []float64, err error) {
	if err := problem.Validate(); err != nil {
		return nil, nil, err
	}
	if !score.IsGaussian(problem.Likelihood) || problem.RowNoise != nil || problem.SkipNaN || problem.Intercept {
		return nil, nil, errors.New("the exact posterior is enumerated under white Gaussian noise only, with no likelihood, missing rows or intercept")
	}
	components, err := capability.Components(problem.Prior)
	if err != nil {
		return nil, nil, fmt.Errorf("the exact posterior cannot be enumerated: %w", err)
	}
	rows, n := problem.A.Dims()
	if cases := math.Pow(float64(len(components)), float64(n)); cases > mostCases || n > 256 {
		return nil, nil, fmt.Errorf("the exact posterior has %d^%d cases of %[2]d unknowns, and at most 2^22 cases of 256 can be enumerated", len(components), n)
	}
	if problem.Noise == 0 {
		return nil, nil, errors.New("the exact posterior needs a positive noise variance")
	}

	e := &enumeration{ctx: ctx, components: components, rows: rows, exponent: 1, top: math.Inf(-1),
		chosen: make([]denoisers.Component, n), mean: make([]complex128, n), scatter: make([]float64, n)}
	noise, apart := problem.Noise, capability.IsReal(problem.Prior)
	if apart { // x is real, so Re y and Im y are two real measurements
		e.rows, e.exponent = 2*rows, 0.5
		if !capability.IsReal(problem.A) || !num.AllReal(problem.Y) {
			noise /= 2
		}
	}
	for range n + 1 {
		e.levels = append(e.levels, newLevel(e.rows, n))
	}
	first, entries := e.levels[0], linop.Entries(problem.A)
	put := func(column []complex128, row int, z complex128) {
		if column[row] = num.Scale(1/math.Sqrt(noise), z); apart {
			column[row], column[rows+row] = complex(real(column[row]), 0), complex(imag(column[row]), 0)
		}
	}
	for row, y := range problem.Y {
		put(first.residual, row, y)
		entries.NonZeros(row, func(col int, entry complex128) { put(first.columns[col], row, entry) })
	}
	if err := e.visit(0, first, 0); err != nil {
		return nil, nil, err
	}
	for i := range e.scatter {
		if e.scatter[i] /= e.total; !num.Finite(e.mean[i] + complex(e.scatter[i], 0)) {
			return nil, nil, errors.New("the exact posterior is not finite: A holds NaN or Inf, or the noise is too small for double precision")
		}
	}
	return e.mean, e.scatter, nil
}

// enumeration walks the tree of assignments, one entry to a level. Given an
// assignment, the posterior is the least-squares problem
//
//	minimise ‖y − Ax‖²/σ² + Σ_i |x_i − μ_i|²/τ_i,
//
// which is solved by Gram-Schmidt, one column to a level, on vectors with a row
// for each measurement and then one for each entry.
type enumeration struct {
	ctx        context.Context
	components []denoisers.Component
	rows       int
	exponent   float64 // of the likelihood: 1 for complex x, ½ for real
	levels     []level
	chosen     []denoisers.Component
	leaves     int

	// The running moments, with weights relative to exp(top).
	top, total float64
	mean       []complex128
	scatter    []float64
}

// level holds the later columns and the residual, made orthogonal to the columns
// of the Gaussians chosen so far, and those entries' variances over their τ.
type level struct {
	columns  [][]complex128
	residual []complex128
	variance []float64
}

func newLevel(rows, n int) level {
	l := level{residual: make([]complex128, rows+n), variance: make([]float64, n)}
	for range n {
		l.columns = append(l.columns, make([]complex128, rows+n))
	}
	return l
}

func (e *enumeration) visit(i int, now level, logWeight float64) error {
	if i == len(e.chosen) {
		e.add(now, logWeight)
		if e.leaves++; e.leaves%4096 == 0 {
			return e.ctx.Err()
		}
		return nil
	}
	column := now.columns[i][:e.rows+i]
	for _, c := range e.components {
		e.chosen[i] = c
		next, logWeight := e.levels[i+1], logWeight+math.Log(c.Weight)
		reduce(next.residual, now.residual, c.Mean, column)
		if c.Var == 0 {
			next.columns, next.variance = now.columns, now.variance
		} else {
			logWeight -= e.exponent * e.project(i, next, now, c.Var)
		}
		if err := e.visit(i+1, next, logWeight); err != nil {
			return err
		}
	}
	return nil
}

// project removes column i, which has 1/√τ in its own row, from all that follows,
// and returns the log of its share of the determinant.
func (e *enumeration) project(i int, next, now level, tau float64) float64 {
	column, own := now.columns[i][:e.rows+i], 1/math.Sqrt(tau)
	norm := real(dot(column, column)) + 1/tau
	remove := func(to, from []complex128) {
		along := num.Scale(1/norm, dot(column, from))
		reduce(to, from, along, column)
		to[e.rows+i] = num.Scale(-own, along)
	}
	remove(next.residual, next.residual)
	for j := i + 1; j < len(e.chosen); j++ {
		remove(next.columns[j], now.columns[j])
	}
	for j, c := range column[e.rows:] {
		next.variance[j] = now.variance[j] + num.Abs2(c)/norm
	}
	next.variance[i] = 1 / (tau * norm)
	return math.Log(tau * norm)
}

// reduce sets to = from − factor·column, and zeroes the rows after the column's.
func reduce(to, from []complex128, factor complex128, column []complex128) {
	for k, c := range column {
		to[k] = from[k] - factor*c
	}
	clear(to[len(column):])
}

func dot(a, b []complex128) (sum complex128) {
	for k, z := range a {
		sum += cmplx.Conj(z) * b[k]
	}
	return sum
}

func (e *enumeration) add(leaf level, logWeight float64) {
	logWeight -= e.exponent * real(dot(leaf.residual, leaf.residual))
	if logWeight > e.top {
		shrink := math.Exp(e.top - logWeight)
		e.top, e.total = logWeight, e.total*shrink
		for i := range e.scatter {
			e.scatter[i] *= shrink
		}
	}
	weight := math.Exp(logWeight - e.top)
	if weight == 0 {
		return
	}
	before := e.total
	e.total += weight
	for i, c := range e.chosen {
		step := c.Mean - num.Scale(math.Sqrt(c.Var), leaf.residual[e.rows+i]) - e.mean[i]
		e.mean[i] += num.Scale(weight/e.total, step)
		e.scatter[i] += weight * (c.Var*leaf.variance[i] + num.Abs2(step)*before/e.total)
	}
}
