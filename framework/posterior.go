package framework

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/internal/solver/stopping"
)

// posterior is what is known of each entry of x, and turns a cavity into the next such.
type posterior struct {
	prior   denoisers.Prior
	learner denoisers.Learner // nil if the prior is fixed

	moments                   []moments // the prior's
	priorVariance, priorPower float64   // averaged over the entries

	// The cavity is what the measurements say of each entry, its prior aside.
	cavityMean     []complex128 // R
	cavityVariance []float64    // Σ
	sigmaScale     float64      // see model
	unmeasured     []int        // the entries of which it says nothing

	mean, nextMean         []complex128 // x̂, and f_a
	variance, nextVariance []float64    // ν, and f_c

	skipsStep bool // of a denoising that is not the iteration's last

	workers                    *workers
	denoiseChunk, measureChunk func(*chunk)
}

// moments are the prior's mean and variance for a span of entries.
type moments struct {
	span
	mean     complex128
	variance float64
}

// errOverflow is what denoise returns for a cavity that is not finite.
var errOverflow = errors.New("its messages overflowed")

func newPosterior(m model, w *workers) *posterior {
	_, n := m.a.Dims()
	x := &posterior{
		learner: m.learning.prior, sigmaScale: m.sigmaScale, workers: w,
		cavityMean: make([]complex128, n), mean: make([]complex128, n), nextMean: make([]complex128, n),
		cavityVariance: make([]float64, n), variance: make([]float64, n), nextVariance: make([]float64, n),
	}
	x.measureChunk = x.measure
	x.denoiseChunk = func(c *chunk) { c.err = x.denoiseWithin(c.cols); x.measure(c) }
	x.setPrior(m.prior)
	w.each(func(c *chunk) {
		for _, m := range x.moments {
			for i := max(c.cols.from, m.from); i < min(c.cols.to, m.to); i++ {
				x.mean[i], x.variance[i] = m.mean, m.variance
			}
		}
	})
	return x
}

func (x *posterior) setPrior(prior denoisers.Prior) {
	parts := []denoisers.Prior{prior}
	if pair, ok := prior.(stackedPrior); ok {
		parts = pair[:]
	}
	x.prior, x.moments, x.priorVariance, x.priorPower = prior, x.moments[:0], 0, 0
	for k, part := range parts {
		mean, variance := part.Moments()
		x.moments = append(x.moments, moments{split(len(x.mean), k, len(parts)), mean, variance})
		x.priorVariance += variance / float64(len(parts))
		x.priorPower += (variance + num.Abs2(mean)) / float64(len(parts))
	}
}

// vagueSigma stands in for the infinite Σ of an entry that is not measured.
func (x *posterior) vagueSigma() float64 { return 1e12 * x.priorVariance }

// checkCavity puts a chunk's R and Σ into the form that a denoiser takes.
func (x *posterior) checkCavity(c *chunk) {
	r, sigma, scale := within(c.cols, x.cavityMean), within(c.cols, x.cavityVariance), x.sigmaScale
	c.unmeasured, c.err = c.unmeasured[:0], nil
	for i := range sigma {
		if sigma[i] *= scale; sigma[i] > math.MaxFloat64 {
			// The denoiser gets a vague stand-in, and its answer is ignored.
			r[i], sigma[i], c.unmeasured = x.mean[c.cols.from+i], x.vagueSigma(), append(c.unmeasured, c.cols.from+i)
		} else if !(sigma[i] > 0 && real(r[i])*0+imag(r[i])*0 == 0) { // only a finite number times 0 is 0
			c.err = errOverflow
		}
	}
}

// denoise follows checkCavity. It finds f_a and f_c, and how far they are from x̂ and ν.
func (x *posterior) denoise() (err error) {
	if x.unmeasured, err = x.unmeasured[:0], x.workers.err(); err != nil {
		return err
	}
	for k := range x.workers.chunks {
		x.unmeasured = append(x.unmeasured, x.workers.chunks[k].unmeasured...)
	}
	if x.learner == nil && divisible(x.prior) {
		x.workers.each(x.denoiseChunk)
	} else if err = x.denoiseWhole(); err == nil {
		x.workers.each(x.measureChunk)
	}
	// Any impossible value shows in the step.
	if err = cmp.Or(err, x.workers.err()); err != nil || x.step().Moved <= math.MaxFloat64 {
		return err
	}
	for i, v := range x.nextVariance {
		if !num.Possible(x.nextMean[i], v) {
			return fmt.Errorf("it returned the mean %g and variance %g for entry %d, at R = %g and Σ = %g",
				x.nextMean[i], v, i, x.cavityMean[i], x.cavityVariance[i])
		}
	}
	return nil
}

// denoiseWhole also takes the prior that best explains the posterior, if that is learned.
func (x *posterior) denoiseWhole() error {
	if x.learner == nil {
		return x.denoiseWithin(span{0, len(x.mean)})
	}
	next, err := x.learner.Learn(x.prior, x.nextMean, x.nextVariance, x.cavityMean, x.cavityVariance)
	if err != nil {
		return err
	}
	if err := capability.Validate(next); err != nil {
		return errors.New("it learned impossible parameters: " + err.Error())
	}
	x.setPrior(next)
	return nil
}

func (x *posterior) denoiseWithin(cols span) error {
	return x.prior.Denoise(within(cols, x.nextMean), within(cols, x.nextVariance), within(cols, x.cavityMean), within(cols, x.cavityVariance))
}

// measure finds a chunk's step, and gives the entries that are not measured their prior's moments.
func (x *posterior) measure(c *chunk) {
	if c.step = (stopping.Step{}); x.skipsStep {
		return
	}
	for _, m := range x.moments {
		from, to := max(c.cols.from, m.from), min(c.cols.to, m.to)
		add := func(cols span) {
			if cols.from < cols.to {
				c.step = c.step.Plus(stopping.NewStep(within(cols, x.nextMean), within(cols, x.mean), within(cols, x.nextVariance), within(cols, x.variance),
					within(cols, x.cavityVariance), m.mean))
			}
		}
		for _, i := range c.unmeasured {
			if from <= i && i < to {
				add(span{from, i})
				x.nextMean[i], x.nextVariance[i], from = m.mean, m.variance, i+1
			}
		}
		add(span{from, to})
	}
}

func (x *posterior) step() (s stopping.Step) {
	for k := range x.workers.chunks {
		s = s.Plus(x.workers.chunks[k].step)
	}
	return s
}

// accept takes the denoiser's values for x̂ and ν.
func (x *posterior) accept() stopping.Step {
	x.mean, x.nextMean = x.nextMean, x.mean
	x.variance, x.nextVariance = x.nextVariance, x.variance
	return x.step()
}

// divisible reports whether a prior is known to give the same results for a vector
// in pieces. Any other gets the whole vector in one call.
func divisible(prior denoisers.Prior) bool {
	switch p := prior.(type) {
	case denoisers.Sparse:
		return divisible(p.Slab)
	case denoisers.BernoulliGaussian, denoisers.Gaussian, denoisers.GaussianMixture, denoisers.Laplace,
		denoisers.Discrete, denoisers.QAM, denoisers.PSK:
		return true
	}
	return false
}
