package priorcheck

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/validation/internal/conformance"
)

const sampleSize = 10_000

func (k *kit) sampler() (found finding, err error) {
	p, ok := k.prior.(denoisers.Sampler)
	if !ok {
		return found, errors.ErrUnsupported
	}
	x, again := slices.Repeat([]complex128{cmplx.NaN()}, sampleSize), make([]complex128, sampleSize)
	for _, into := range [][]complex128{x, again} {
		if err := p.Sample(into, conformance.NewRand(3)); err != nil {
			return found, fmt.Errorf("its Sample failed: %w", err)
		}
	}
	for i, draw := range x {
		switch {
		case !num.Finite(draw) || k.onLine && imag(draw) != 0:
			return conformance.Found(math.Inf(1), fmt.Sprintf("draw %d is %g, which this prior cannot give", i, draw)), nil
		case draw != again[i]:
			return conformance.Found(math.Inf(1), "two samples from one seed differ. Likely slip: a generator other than the one passed in"), nil
		}
	}
	k.draws = x
	return k.calibration(x)
}

// calibration denoises noisy copies of x. Whatever the prior's tails, the error
// x − f_a is no heavier-tailed than the noise, so in units of √Σ it is safe to sum.
func (s *subject) calibration(x []complex128) (found finding, err error) {
	const slip = "Likely slip: Sample and Denoise describe different priors, as when each part of a complex draw gets the whole variance, or Σ is off by 2"
	ratios, rng := []float64{0.02, 0.3, 3}, conformance.NewRand(4)
	var b batch
	for _, ratio := range ratios {
		for _, draw := range x {
			b.r, b.sigma = append(b.r, draw+conformance.Noise(rng, ratio*s.variance)), append(b.sigma, ratio*s.variance)
		}
	}
	if err := s.denoise(&b); err != nil {
		return found, err
	}
	for level, ratio := range ratios {
		sigma := ratio * s.variance
		var excess, alongRe, alongIm, outwards conformance.Tally
		var actual, claimed float64
		for j, draw := range x {
			i := level*len(x) + j
			miss, variance := num.Scale(1/math.Sqrt(sigma), draw-b.mean[i]), b.variance[i]/sigma
			away := b.r[i] - s.mean
			away = num.Scale(1/(cmplx.Abs(away)+math.Sqrt(sigma)), away)
			extra := num.Abs2(miss) - variance
			excess.Add(extra, extra*extra)
			alongRe.Add(real(miss), variance)
			alongIm.Add(imag(miss), variance)
			outwards.Add(real(miss*cmplx.Conj(away)), variance*num.Abs2(away))
			actual, claimed = actual+num.Abs2(miss)/float64(len(x)), claimed+variance/float64(len(x))
		}
		found.Note(excess.Score(8), "at Σ = %.6g, over %d draws of R = x + noise, E|f_a − x|² = %.4g and E f_c = %.4g. %s", sigma, len(x), actual*sigma, claimed*sigma, slip)
		found.Note(max(alongRe.Score(2), alongIm.Score(2), outwards.Score(2)), "at Σ = %.6g, over %d draws of R = x + noise, f_a is biased. %s", sigma, len(x), slip)
	}
	return found, nil
}
