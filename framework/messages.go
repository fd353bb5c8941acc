package framework

import (
	"fmt"
	"math"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/num"
)

// messages is the O(M+N) state of the iteration.
type messages struct {
	model
	scales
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

func newMessages(m model, sweep linop.Sweep) *messages {
	rows, cols := m.a.Dims()
	s := &messages{
		model: m, sweep: sweep,
		g: make([]complex128, rows), spread: make([]float64, rows), weight: make([]float64, rows), misfit: make([]float64, rows),
		mean: make([]complex128, cols), variance: make([]float64, cols), anchor: make([]complex128, cols),
		cavityMean: make([]complex128, cols), cavityVariance: make([]float64, cols),
		nextMean: make([]complex128, cols), nextVariance: make([]float64, cols),
	}
	s.floor, s.row = make([]float64, rows), s.updateRow
	s.setMoments()
	for i := range cols {
		s.mean[i], s.variance[i] = s.moments(i)
	}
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
	weight = 1 / (max(s.noise, s.floor[a]) + v)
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
			// Σ is infinite. The denoiser gets a vague stand-in, and its answer is ignored.
			s.unmeasured = append(s.unmeasured, i)
			s.cavityMean[i], s.cavityVariance[i] = s.mean[i], s.vagueSigma()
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
	var err error
	if n := s.split; s.learner != nil {
		err = s.learnPrior()
	} else if err = s.prior.Denoise(s.nextMean[:n], s.nextVariance[:n], s.cavityMean[:n], s.cavityVariance[:n]); err == nil && s.secondPrior != nil {
		err = s.secondPrior.Denoise(s.nextMean[n:], s.nextVariance[n:], s.cavityMean[n:], s.cavityVariance[n:])
	}
	if err != nil {
		return err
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

// step is how far an iteration moved, over the measured entries.
type step struct {
	moved    float64 // Σ_i |f_a − x̂_i|² + (√f_c − √ν_i)²
	signal   float64 // Σ_i |f_a − prior mean|²
	variance float64 // Σ_i f_c
}

// accept takes the denoiser's values for x̂ and ν.
func (s *messages) accept() (t step) {
	skip := s.unmeasured
	for i, mean := range s.nextMean {
		if len(skip) > 0 && skip[0] == i {
			skip = skip[1:]
			continue
		}
		priorMean, _ := s.moments(i)
		widening := math.Sqrt(s.nextVariance[i]) - math.Sqrt(s.variance[i])
		t.moved += num.Abs2(mean-s.mean[i]) + widening*widening
		t.signal += num.Abs2(mean - priorMean)
		t.variance += s.nextVariance[i]
	}
	s.mean, s.nextMean = s.nextMean, s.mean
	s.variance, s.nextVariance = s.nextVariance, s.variance
	return t
}
