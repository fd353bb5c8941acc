// Package krylov solves ridge regressions, and finds their degrees of freedom, from products with A alone.
package krylov

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
)

const (
	// mostSteps bounds one solve. The next starts where it ended.
	mostSteps = 300

	// A recurrence ends once its latest steps have changed its value by this share.
	tolerance = 1e-3

	// leastObjective is the share of its start below which rounding hides the objective.
	leastObjective = 1e-10
)

// latest is how many of so many steps are looked at. One says little, as progress comes in bursts.
func latest(steps int) int { return max(4, steps/4) }

// Ridge works on Ã, which is A with its columns scaled to length 1. It is not safe for concurrent use.
type Ridge struct {
	Columns []float64 // the squared length of each of A's

	sweep      linop.Sweep
	scales     []float64 // 0 for a zero column
	rows, cols float64   // that are not zero
	probes     []*lanczos

	// The last solution δ = x − q in Ã's units, and ÃᴴÃδ.
	delta, gramDelta []complex128

	residual, direction, product, scaled []complex128
	zeros, unused, misfits               []float64
}

// NewRidge uses a sweep of A that it does not close. With isReal its probes are real.
func NewRidge(a linop.Operator, sweep linop.Sweep, isReal bool) *Ridge {
	m, n := a.Dims()
	vector := func() []complex128 { return make([]complex128, n) }
	r := &Ridge{
		sweep: sweep, Columns: make([]float64, n), scales: make([]float64, n), zeros: make([]float64, n), unused: make([]float64, n), misfits: make([]float64, m),
		delta: vector(), gramDelta: vector(), residual: vector(), direction: vector(), product: vector(), scaled: vector(),
	}
	rowPowers := make([]float64, m)
	sweep.Run(r.product, r.Columns, r.delta, slices.Repeat([]float64{1}, n), func(a int, _ complex128, v float64) (complex128, float64) {
		rowPowers[a] = v
		return 0, 1
	})
	for i, power := range r.Columns {
		if power > 0 {
			r.scales[i], r.cols = 1/math.Sqrt(power), r.cols+1
		}
	}
	r.rows = float64(floats.Count(func(v float64) bool { return v > 0 }, rowPowers))
	// The shorter side has no null space, whose size a probe would only estimate.
	if r.wide() {
		r.probes = newProbes(rowPowers, isReal, r.rowGram)
	} else {
		r.probes = newProbes(r.Columns, isReal, r.gram)
	}
	return r
}

func (r *Ridge) wide() bool { return r.rows < r.cols }

// Average is the mean of some variances of x, in Ã's units.
func (r *Ridge) Average(variances []float64) float64 {
	return floats.Dot(variances, r.Columns) / r.cols
}

func (r *Ridge) scale(out, in []complex128) {
	for i, factor := range r.scales {
		out[i] = num.Scale(factor, in[i])
	}
}

// gram sets out = ÃᴴÃ in.
func (r *Ridge) gram(out, in []complex128) {
	r.scale(r.scaled, in)
	r.sweep.Run(out, r.unused, r.scaled, r.zeros, func(_ int, z complex128, _ float64) (complex128, float64) { return z, 0 })
	r.scale(out, out)
}

// rowGram sets out = ÃÃᴴ in.
func (r *Ridge) rowGram(out, in []complex128) {
	clear(r.scaled)
	r.sweep.Run(r.product, r.unused, r.scaled, r.zeros, func(a int, _ complex128, _ float64) (complex128, float64) { return in[a], 0 })
	r.scale(r.scaled, r.product)
	r.scale(r.scaled, r.scaled)
	r.sweep.Run(r.product, r.unused, r.scaled, r.zeros, func(a int, z complex128, _ float64) (complex128, float64) {
		out[a] = z
		return 0, 0
	})
}

// Solve sets x to the minimum of ‖y − Ax‖² + shift·Σ_i Columns_i |x_i − q_i|², by conjugate gradients.
func (r *Ridge) Solve(x, y, q []complex128, shift float64) {
	r.sweep.Run(r.residual, r.unused, q, r.zeros, func(a int, z complex128, _ float64) (complex128, float64) {
		r.misfits[a] = num.Abs2(y[a] - z)
		return y[a] - z, 0
	})
	r.scale(r.residual, r.residual)
	start := floats.Sum(r.misfits)
	objective := []float64{start - r.restart(shift)}
	copy(r.direction, r.residual)
	for size := Dot(r.residual, r.residual); size > 0 && len(objective) <= mostSteps; {
		r.gram(r.product, r.direction)
		step := size / (Dot(r.direction, r.product) + shift*Dot(r.direction, r.direction))
		if !(step > 0 && step <= math.MaxFloat64) { // A has failed, which the loop reports, or the residual has underflowed
			break
		}
		for i, d := range r.direction {
			r.delta[i] += num.Scale(step, d)
			r.gramDelta[i] += num.Scale(step, r.product[i])
			r.residual[i] -= num.Scale(step, r.product[i]+num.Scale(shift, d))
		}
		k, last := len(objective), size
		objective, size = append(objective, objective[k-1]-step*size), Dot(r.residual, r.residual)
		enough := tolerance * max(objective[k], leastObjective*start)
		// What is left to gain is at most size/shift.
		if size <= enough*shift || size <= leastObjective*leastObjective*last || k >= latest(k) && objective[k-latest(k)]-objective[k] <= enough {
			break
		}
		for i, d := range r.direction {
			r.direction[i] = r.residual[i] + num.Scale(size/last, d)
		}
	}
	r.scale(x, r.delta)
	cmplxs.Add(x, q)
}

// restart begins at the best multiple of the last solution, and returns what that gains.
func (r *Ridge) restart(shift float64) float64 {
	var factor float64
	slope := Dot(r.delta, r.residual)
	if curvature := Dot(r.delta, r.gramDelta) + shift*Dot(r.delta, r.delta); curvature > 0 {
		// A multiple above 1 would enlarge the rounding errors that the two vectors have gathered.
		factor = min(max(slope/curvature, 0), 1)
		slope = 2*slope - factor*curvature
	}
	for i := range r.delta {
		r.delta[i], r.gramDelta[i] = num.Scale(factor, r.delta[i]), num.Scale(factor, r.gramDelta[i])
		r.residual[i] -= r.gramDelta[i] + num.Scale(shift, r.delta[i])
	}
	return factor * slope
}

// Shares split the degrees of freedom of a regression, t = tr[(ÃᴴÃ + shift)⁻¹ ÃᴴÃ]. Each
// is found by itself, since the difference from 1 would round to 0.
type Shares struct {
	Known   float64 // t/N
	Unknown float64 // 1 − t/N
	Spare   float64 // 1 − t/M
}

// Shares estimates them from seeded probes.
func (r *Ridge) Shares(shift float64) Shares {
	var spent, left float64 // of the shorter side
	for _, p := range r.probes {
		d := p.eigenvalue(shift)
		spent, left = spent+d/(d+shift)/float64(len(r.probes)), left+shift/(d+shift)/float64(len(r.probes))
	}
	if ratio := r.rows / r.cols; r.wide() {
		return Shares{ratio * spent, 1 - ratio + ratio*left, left}
	}
	ratio := r.cols / r.rows
	return Shares{spent, left, 1 - ratio + ratio*left}
}

// Dot is Re aᴴb.
func Dot(a, b []complex128) (sum float64) {
	for i, z := range b[:len(a)] {
		sum += real(a[i])*real(z) + imag(a[i])*imag(z)
	}
	return sum
}
