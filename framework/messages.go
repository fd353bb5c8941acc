package framework

import (
	"cmp"
	"fmt"
	"math"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/num"
)

// messages is the O(M+N) state of the iteration.
type messages struct {
	model
	scales
	crew
	sweep linop.Sweep
	row   linop.RowFunc
	keep  damper // the damping in force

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

// newMessages returns the state at the start. Its crew must be dismissed.
func newMessages(m model, sweep linop.Sweep, threads int) *messages {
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
	s.divide(threads)
	s.each(func(s *messages, part *share) {
		for i := part.cols.from; i < part.cols.to; i++ {
			s.mean[i], s.variance[i] = s.moments(i)
		}
	})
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
	keep := s.keep
	v = keep.damp(&s.spread[a], v)
	weight = 1 / (s.noiseOf(a) + v)
	if weight == 0 || weight > math.MaxFloat64 {
		return 0, 0 // a zero row, or one too faint for double precision
	}
	residual := s.y[a] - z
	s.misfit[a] = num.Abs2(residual)
	g = num.Scale(weight, residual+num.Scale(v, s.g[a]))
	return keep.dampComplex(&s.g[a], g), keep.damp(&s.weight[a], weight)
}

// noiseOf returns a row's σ². The built-in max is slower, for its care of NaN.
func (s *messages) noiseOf(a int) float64 {
	if floor := s.floor[a]; floor > s.noise {
		return floor
	}
	return s.noise
}

// damper is the share of its previous value that a message keeps.
// V, g, the weight and the x̂ in R are damped alike, which keeps the Onsager term
// in step with what it cancels; damping x̂ and ν themselves can oscillate for ever.
type damper float64

// damp moves a message towards its new value, all the way if there is no damping.
func (keep damper) damp(message *float64, next float64) float64 {
	if keep != 0 {
		next = float64(1-keep)*next + float64(keep)*(*message)
	}
	*message = next
	return next
}

func (keep damper) dampComplex(message *complex128, next complex128) complex128 {
	if keep != 0 {
		next = num.Scale(float64(1-keep), next) + num.Scale(float64(keep), *message)
	}
	*message = next
	return next
}

// updateCavity finishes the columns' sums, and reports whether they are usable. In the
// same turn of the threads it sums up the rows.
func (s *messages) updateCavity() (f fit, usable bool) {
	s.unmeasured, usable = s.unmeasured[:0], true
	for _, part := range s.each(func(s *messages, part *share) { s.findFit(part); s.findCavity(part) }) {
		f, s.unmeasured, usable = f.plus(part.fit), append(s.unmeasured, part.unmeasured...), usable && part.usable
	}
	return f, usable
}

// findCavity computes
//
//	Σ_i = 1/Σ_a (|A_ai|²/(σ²+V_a))
//	R_i = x̂_i + Σ_i · Σ_a A*_ai g_a
func (s *messages) findCavity(part *share) {
	mean, anchors := within(part.cols, s.mean), within(part.cols, s.anchor)
	r, sigmas, keep, scale := within(part.cols, s.cavityMean), within(part.cols, s.cavityVariance), s.keep, s.sigmaScale
	part.unmeasured, part.usable = part.unmeasured[:0], true
	for i, precision := range sigmas {
		anchor, sigma := keep.dampComplex(&anchors[i], mean[i]), 1/precision
		r[i], sigmas[i] = anchor+num.Scale(sigma, r[i]), scale*sigma
		if sigmas[i] > math.MaxFloat64 {
			// Σ is infinite. The denoiser gets a vague stand-in, and its answer is ignored.
			r[i], sigmas[i], part.unmeasured = mean[i], s.vagueSigma(), append(part.unmeasured, part.cols.from+i)
		} else if !(sigma > 0 && real(r[i])*0+imag(r[i])*0 == 0) { // only a finite number times 0 is 0
			part.usable = false
		}
	}
}

// denoise computes f_a(R_i,Σ_i) and f_c(R_i,Σ_i), and how far they are from x̂ and ν.
func (s *messages) denoise() (err error) {
	if s.learner == nil && s.secondPrior == nil && divisible(s.prior) {
		for _, part := range s.each(func(s *messages, part *share) { part.err = s.denoiseWithin(part.cols, s.prior); s.findStep(part) }) {
			err = cmp.Or(err, part.err)
		}
	} else if err = s.denoiseWhole(); err == nil {
		s.each((*messages).findStep)
	}
	// Any impossible value shows in the step.
	if err != nil || s.wholeStep().moved <= math.MaxFloat64 {
		return err
	}
	for i, v := range s.nextVariance {
		if !num.Possible(s.nextMean[i], v) {
			return fmt.Errorf("it returned the mean %g and variance %g for entry %d, at R = %g and Σ = %g",
				s.nextMean[i], v, i, s.cavityMean[i], s.cavityVariance[i])
		}
	}
	return nil
}

func (s *messages) denoiseWhole() error {
	if s.learner != nil {
		return s.learnPrior()
	}
	if err := s.denoiseWithin(span{0, s.split}, s.prior); err != nil || s.secondPrior == nil {
		return err
	}
	return s.denoiseWithin(span{s.split, len(s.mean)}, s.secondPrior)
}

func (s *messages) denoiseWithin(cols span, prior denoisers.Prior) error {
	return prior.Denoise(within(cols, s.nextMean), within(cols, s.nextVariance), within(cols, s.cavityMean), within(cols, s.cavityVariance))
}

// step is how far an iteration moved, over the measured entries.
type step struct {
	moved    float64 // Σ_i |f_a − x̂_i|² + (√f_c − √ν_i)²
	signal   float64 // Σ_i |f_a − prior mean|²
	variance float64 // Σ_i f_c
}

// findStep also gives the entries that are not measured their prior's moments.
func (s *messages) findStep(part *share) {
	from, t := part.cols.from, step{}
	for _, i := range part.unmeasured {
		s.nextMean[i], s.nextVariance[i] = s.moments(i)
		from, t = i+1, s.addSteps(t, span{from, i})
	}
	part.step = s.addSteps(t, span{from, part.cols.to})
}

func (s *messages) addSteps(t step, cols span) step {
	if cols.from < s.split && s.split < cols.to {
		return s.addSteps(s.addSteps(t, span{cols.from, s.split}), span{s.split, cols.to})
	}
	mean, variance, nextVariance := within(cols, s.mean), within(cols, s.variance), within(cols, s.nextVariance)
	priorMean, _ := s.moments(cols.from)
	for i, next := range within(cols, s.nextMean) {
		widening := math.Sqrt(nextVariance[i]) - math.Sqrt(variance[i])
		t.moved += num.Abs2(next-mean[i]) + widening*widening
		t.signal += num.Abs2(next - priorMean)
		t.variance += nextVariance[i]
	}
	return t
}

func (s *messages) wholeStep() (t step) {
	for _, part := range s.shares {
		t = step{t.moved + part.step.moved, t.signal + part.step.signal, t.variance + part.step.variance}
	}
	return t
}

// accept takes the denoiser's values for x̂ and ν.
func (s *messages) accept() step {
	s.mean, s.nextMean = s.nextMean, s.mean
	s.variance, s.nextVariance = s.nextVariance, s.variance
	return s.wholeStep()
}
