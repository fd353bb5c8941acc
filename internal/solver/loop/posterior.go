package loop

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/denoise"
	"github.com/cbamp/cbamp/internal/solver/model"
	"github.com/cbamp/cbamp/internal/solver/stopping"
)

// Posterior is what is known of each entry of x, and turns a cavity into the next such.
type Posterior struct {
	Prior *denoise.Denoiser

	// The cavity is what the measurements say of each entry, its prior aside.
	CavityMean     []complex128 // R
	CavityVariance []float64    // Σ
	SigmaScale     float64      // see [model.Model.SigmaScale]
	Unmeasured     []int        // the entries of which it says nothing

	Mean, NextMean         []complex128 // x̂, and f_a
	Variance, NextVariance []float64    // ν, and f_c

	SkipsStep bool // of a denoising that is not the iteration's last

	stein *stein // nil unless the prior gives a mean alone

	Workers                    *Workers
	denoiseChunk, measureChunk func(*Chunk)
}

// errOverflow is what Denoise returns for a cavity that is not finite.
var errOverflow = errors.New("its messages overflowed")

func newPosterior(m model.Model, prior *denoise.Denoiser, w *Workers) *Posterior {
	_, n := m.A.Dims()
	x := &Posterior{
		Prior: prior, SigmaScale: m.SigmaScale(), Workers: w,
		CavityMean: make([]complex128, n), Mean: make([]complex128, n), NextMean: make([]complex128, n),
		CavityVariance: make([]float64, n), Variance: make([]float64, n), NextVariance: make([]float64, n),
	}
	x.measureChunk = x.measure
	x.denoiseChunk = func(c *Chunk) { c.err = x.denoiseWithin(c.Cols); x.measure(c) }
	w.Each(func(c *Chunk) {
		for m := range prior.Moments {
			for i := max(c.Cols.From, m.From); i < min(c.Cols.To, m.To); i++ {
				x.Mean[i], x.Variance[i] = m.At(i)
			}
		}
	})
	return x
}

// vagueSigma stands in for the infinite Σ of an entry that is not measured.
func (x *Posterior) vagueSigma() float64 { return 1e12 * x.Prior.Variance }

// CheckCavity puts a chunk's R and Σ into the form that a denoiser takes.
func (x *Posterior) CheckCavity(c *Chunk) {
	r, sigma, scale := Within(c.Cols, x.CavityMean), Within(c.Cols, x.CavityVariance), x.SigmaScale
	c.unmeasured, c.err = c.unmeasured[:0], nil
	for i := range sigma {
		if sigma[i] *= scale; sigma[i] > math.MaxFloat64 {
			// The denoiser gets a vague stand-in, and its answer is ignored.
			r[i], sigma[i], c.unmeasured = x.Mean[c.Cols.From+i], x.vagueSigma(), append(c.unmeasured, c.Cols.From+i)
		} else if !(sigma[i] > 0 && real(r[i])*0+imag(r[i])*0 == 0) { // only a finite number times 0 is 0
			c.err = errOverflow
		}
	}
}

// Denoise follows CheckCavity. It finds f_a and f_c, and how far they are from x̂ and ν.
func (x *Posterior) Denoise() (err error) {
	if x.Unmeasured, err = x.Unmeasured[:0], x.Workers.err(); err != nil {
		return err
	}
	for k := range x.Workers.chunks {
		x.Unmeasured = append(x.Unmeasured, x.Workers.chunks[k].unmeasured...)
	}
	if x.Prior.Divisible() {
		x.Workers.Each(x.denoiseChunk)
	} else if err = x.denoiseWithin(Span{0, len(x.Mean)}); err == nil {
		x.Workers.Each(x.measureChunk)
	}
	// Any impossible value shows in the step.
	if err = cmp.Or(err, x.Workers.err()); err != nil || x.step().Moved <= math.MaxFloat64 {
		return err
	}
	for i, v := range x.NextVariance {
		if !num.Possible(x.NextMean[i], v) {
			return fmt.Errorf("it returned the mean %g and variance %g for entry %d, at R = %g and Σ = %g",
				x.NextMean[i], v, i, x.CavityMean[i], x.CavityVariance[i])
		}
	}
	return nil
}

func (x *Posterior) denoiseWithin(cols Span) error {
	if x.stein != nil { // which is coupled, and so gets all of x
		return x.stein.denoise()
	}
	return x.Prior.Denoise(Within(cols, x.NextMean), Within(cols, x.NextVariance), Within(cols, x.CavityMean), Within(cols, x.CavityVariance))
}

// measure finds a chunk's step, and gives the entries that are not measured their prior's moments.
func (x *Posterior) measure(c *Chunk) {
	if c.step = (stopping.Step{}); x.SkipsStep {
		return
	}
	for m := range x.Prior.Moments {
		from, to := max(c.Cols.From, m.From), min(c.Cols.To, m.To)
		for _, i := range c.unmeasured {
			if from <= i && i < to {
				x.addStep(c, Span{from, i}, m.Mean)
				x.NextMean[i], x.NextVariance[i] = m.At(i)
				from = i + 1
			}
		}
		x.addStep(c, Span{from, to}, m.Mean)
	}
}

func (x *Posterior) addStep(c *Chunk, cols Span, priorMean complex128) {
	if cols.From < cols.To {
		c.step = c.step.Plus(stopping.NewStep(Within(cols, x.NextMean), Within(cols, x.Mean), Within(cols, x.NextVariance), Within(cols, x.Variance),
			Within(cols, x.CavityVariance), priorMean))
	}
}

func (x *Posterior) step() (s stopping.Step) {
	for k := range x.Workers.chunks {
		s = s.Plus(x.Workers.chunks[k].step)
	}
	return s
}

// accept takes the denoiser's values for x̂ and ν.
func (x *Posterior) accept() stopping.Step {
	x.Mean, x.NextMean = x.NextMean, x.Mean
	x.Variance, x.NextVariance = x.NextVariance, x.Variance
	return x.step()
}
