package framework

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/num"
)

var _ Estimator = AMP{}

// AMP is CB-AMP with a variance for each entry, as derived by Meng, Wu, Kuang and
// Lu. It is exact in the limit of large matrices with independent, zero-mean
// entries, and may diverge on others. An iteration is one sweep of the operator
// and one call of the prior, and allocates nothing.
type AMP struct{}

// Estimate implements [Estimator].
func (AMP) Estimate(ctx context.Context, problem Problem, options Options) (*Result, error) {
	if err := cmp.Or(problem.Validate(), options.Validate()); err != nil {
		return nil, err
	}
	_, cols := problem.A.Dims()
	return run(ctx, "amp", problem.A, newModel(problem, newPart(problem.Prior, 0, cols)), options)
}

func run(ctx context.Context, method string, a linop.Operator, m *model, options Options) (*Result, error) {
	sweep, err := linop.NewSweep(a, options.Threads)
	if err != nil {
		return nil, err
	}
	defer sweep.Close()

	s := newMessages(m, sweep)
	s.sweepRows()
	if err := m.calibrate(a, s.spread); err != nil {
		return nil, err
	}
	result := &Result{Mean: s.mean, Variance: s.variance, Method: method, Kernel: sweep.Kernel(), Warnings: m.warnings}
	return result, iterate(ctx, s, options, result)
}

// messages is the O(M+N) state of the iteration.
type messages struct {
	*model
	sweep linop.Sweep
	row   linop.RowFunc
	keep  float64 // the damping in force

	g      []complex128 // the scaled residual of each row
	spread []float64    // V
	weight []float64    // 1/(σ²+V)
	misfit []float64    // |y − Ax̂|²

	mean     []complex128 // x̂
	variance []float64    // ν
	anchor   []complex128 // x̂, damped

	cavityMean     []complex128 // Aᴴg, then R
	cavityVariance []float64    // 1/Σ, then Σ
	unmeasured     []int        // the entries of which the cavity says nothing

	nextMean     []complex128 // f_a
	nextVariance []float64    // f_c
}

func newMessages(m *model, sweep linop.Sweep) *messages {
	rows, cols := len(m.y), m.parts[len(m.parts)-1].to
	s := &messages{
		model: m, sweep: sweep,
		g: make([]complex128, rows), spread: make([]float64, rows), weight: make([]float64, rows), misfit: make([]float64, rows),
		anchor: make([]complex128, cols),
		mean:   make([]complex128, cols), variance: make([]float64, cols),
		cavityMean: make([]complex128, cols), cavityVariance: make([]float64, cols),
		nextMean: make([]complex128, cols), nextVariance: make([]float64, cols),
	}
	for i := range cols {
		s.mean[i], s.variance[i] = m.moments(i)
	}
	s.row = s.updateRow
	return s
}

// sweepRows updates every row, and sums what they say of each column.
func (s *messages) sweepRows() {
	s.sweep.Run(s.cavityMean, s.cavityVariance, s.mean, s.variance, s.row)
}

// updateRow is given z = Σ_i A_ai x̂_i and V_a = Σ_i |A_ai|² ν_i.
//
//	Z_a = z − V_a g_a, with the previous g_a (the Onsager term)
//	g_a = (y_a − Z_a)/(σ²+V_a)
func (s *messages) updateRow(a int, z complex128, v float64) (g complex128, weight float64) {
	v = s.damp(&s.spread[a], v)
	weight = 1 / (s.noise[a] + v)
	if weight == 0 || weight > math.MaxFloat64 {
		return 0, 0 // a zero row, or one too faint for double precision
	}
	residual := s.y[a] - z
	s.misfit[a] = num.Abs2(residual)
	g = num.Scale(weight, residual+num.Scale(v, s.g[a]))
	return s.dampComplex(&s.g[a], g), s.damp(&s.weight[a], weight)
}

// damp moves a message towards its new value, all the way if there is no damping.
// V, g, the weight and the x̂ in R are damped alike, which keeps the Onsager term
// in step with what it cancels; damping x̂ and ν themselves can oscillate for ever.
func (s *messages) damp(message *float64, next float64) float64 {
	*message = (1-s.keep)*next + s.keep*(*message)
	return *message
}

func (s *messages) dampComplex(message *complex128, next complex128) complex128 {
	*message = num.Scale(1-s.keep, next) + num.Scale(s.keep, *message)
	return *message
}

// updateCavity finishes the columns' sums, and reports whether they are fit to denoise.
//
//	Σ_i = 1/Σ_a (|A_ai|²/(σ²+V_a))
//	R_i = x̂_i + Σ_i · Σ_a A*_ai g_a
func (s *messages) updateCavity() bool {
	s.unmeasured = s.unmeasured[:0]
	for i, precision := range s.cavityVariance {
		anchor, sigma := s.dampComplex(&s.anchor[i], s.mean[i]), 1/precision
		if s.sigmaScale*sigma > math.MaxFloat64 {
			// Σ is infinite. The denoiser gets a stand-in, and its answer is ignored.
			s.unmeasured = append(s.unmeasured, i)
			s.cavityMean[i], s.cavityVariance[i] = s.mean[i], s.priorVariance
			continue
		}
		s.cavityMean[i], s.cavityVariance[i] = anchor+num.Scale(sigma, s.cavityMean[i]), s.sigmaScale*sigma
		if !num.Finite(s.cavityMean[i]) || !(sigma > 0) {
			return false
		}
	}
	return true
}

// denoise computes f_a(R_i,Σ_i) and f_c(R_i,Σ_i).
func (s *messages) denoise() error {
	for _, p := range s.parts {
		if err := p.prior.Denoise(s.nextMean[p.from:p.to], s.nextVariance[p.from:p.to], s.cavityMean[p.from:p.to], s.cavityVariance[p.from:p.to]); err != nil {
			return err
		}
	}
	for _, i := range s.unmeasured {
		s.nextMean[i], s.nextVariance[i] = s.moments(i)
	}
	for i, v := range s.nextVariance {
		if !num.Finite(s.nextMean[i]) || !(v >= 0 && v <= math.MaxFloat64) {
			return fmt.Errorf("it returned the mean %g and variance %g for entry %d, at R = %g and Σ = %g",
				s.nextMean[i], v, i, s.cavityMean[i], s.cavityVariance[i])
		}
	}
	return nil
}

// accept takes the denoiser's values for x̂ and ν, and returns the relative change
//
//	√( Σ_i (|f_a − x̂_i|² + (√f_c − √ν_i)²) / Σ_i (|f_a − prior mean|² + f_c) )
//
// over the measured entries, enlarged by as much as damping shortens a step.
func (s *messages) accept() float64 {
	var moved, size float64
	skip := s.unmeasured
	for i, mean := range s.nextMean {
		if len(skip) > 0 && skip[0] == i {
			skip = skip[1:]
			continue
		}
		priorMean, _ := s.moments(i)
		widening := math.Sqrt(s.nextVariance[i]) - math.Sqrt(s.variance[i])
		moved += num.Abs2(mean-s.mean[i]) + widening*widening
		size += num.Abs2(mean-priorMean) + s.nextVariance[i]
	}
	copy(s.mean, s.nextMean)
	copy(s.variance, s.nextVariance)
	switch {
	case moved == 0:
		return 0
	case size == 0: // everything has just collapsed onto the prior's mean
		return 1
	}
	return math.Sqrt(moved/size) / (1 - s.keep)
}
