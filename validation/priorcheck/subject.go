package priorcheck

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/validation/internal/conformance"
)

// subject is a prior under test. Every call goes through it, on copies of the inputs.
type subject struct {
	prior    denoisers.Prior
	mean     complex128
	variance float64
	onLine   bool
	meddling finding // a change to the inputs
}

func newSubject(prior denoisers.Prior) subject {
	s := subject{prior: prior, onLine: capability.IsReal(prior)}
	s.mean, s.variance = prior.Moments()
	return s
}

func (s *subject) usable() bool { return num.Possible(s.mean, s.variance) && s.variance > 0 }

// batch is the points of one call, and what the denoiser says of them.
type batch struct {
	r        []complex128
	sigma    []float64
	mean     []complex128
	variance []float64
}

// add appends a point, unless it is beyond what an estimator would pass.
func (b *batch) add(r complex128, sigma float64) {
	if num.Finite(r) && sigma > 1e-300 && sigma < 1e300 {
		b.r, b.sigma = append(b.r, r), append(b.sigma, sigma)
	}
}

func (b *batch) where(i int) string {
	return fmt.Sprintf("at R = %.6g and Σ = %.6g", b.r[i], b.sigma[i])
}

// distance compares entry i with another posterior. Below floor, a variance counts as none.
func (b *batch) distance(i int, mean complex128, variance, floor float64) float64 {
	if mean == b.mean[i] && variance == b.variance[i] {
		return 0
	}
	scale := math.Abs(variance) + floor
	return max(cmplx.Abs(mean-b.mean[i])/(cmplx.Abs(mean)+math.Sqrt(scale)), math.Abs(variance-b.variance[i])/scale)
}

// floor is a variance too small to matter under noise Σ.
func (s *subject) floor(sigma float64) float64 { return 1e-3 * min(sigma, s.variance) }

// call runs a method on copies of a batch's inputs, and notes any change to them.
func (s *subject) call(method string, b *batch, run func(r []complex128, sigma []float64) error) error {
	r, sigma := slices.Clone(b.r), slices.Clone(b.sigma)
	if err := run(r, sigma); err != nil {
		return fmt.Errorf("%s failed: %w", method, err)
	}
	for i := range r {
		if r[i] != b.r[i] || sigma[i] != b.sigma[i] {
			s.meddling.Note(1, "%s %s left them as %.6g and %.6g. Likely slip: an update in place, such as r -= mean; work on a copy", method, b.where(i), r[i], sigma[i])
			break
		}
	}
	return nil
}

// blank gives the batch outputs that show if an entry is not written.
func (b *batch) blank() {
	b.mean, b.variance = slices.Repeat([]complex128{cmplx.NaN()}, len(b.r)), slices.Repeat([]float64{math.NaN()}, len(b.r))
}

func (s *subject) denoise(b *batch) error {
	b.blank()
	return s.call("Denoise", b, func(r []complex128, sigma []float64) error { return s.prior.Denoise(b.mean, b.variance, r, sigma) })
}

func (s *subject) logZ(b *batch) ([]float64, error) {
	p, ok := s.prior.(denoisers.Normalizer)
	if !ok {
		return nil, errors.ErrUnsupported
	}
	logZ := slices.Repeat([]float64{math.NaN()}, len(b.r))
	return logZ, s.call("LogZ", b, func(r []complex128, sigma []float64) error { return p.LogZ(logZ, r, sigma) })
}

// ordinary returns points such as a solve meets, about the prior's mean and about
// zero, with another Σ at each.
func (s *subject) ordinary() (b batch) {
	rng := conformance.NewRand(1)
	for i := range 300 {
		sigma := s.variance * math.Pow(10, 7*rng.Float64()-3)
		r := conformance.Noise(rng, sigma*math.Pow(10, rng.Float64())) + conformance.Noise(rng, s.variance*math.Pow(10, 4*rng.Float64()-2.5))
		if i%4 != 0 || num.Abs2(s.mean) > 1e4*s.variance {
			r += s.mean
		}
		b.add(r, sigma)
	}
	return b
}
