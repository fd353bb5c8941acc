package priorcheck

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/num"
)

const sampleSize = 10_000

func (k *kit) sampler() (found finding, err error) {
	p, ok := k.prior.(denoisers.Sampler)
	if !ok {
		return found, errors.ErrUnsupported
	}
	x, again := slices.Repeat([]complex128{cmplx.NaN()}, sampleSize), make([]complex128, sampleSize)
	for _, into := range [][]complex128{x, again} {
		if err := p.Sample(into, newRand(3)); err != nil {
			return found, fmt.Errorf("its Sample failed: %w", err)
		}
	}
	for i, draw := range x {
		switch {
		case !num.Finite(draw) || k.onLine && imag(draw) != 0:
			return finding{math.Inf(1), fmt.Sprintf("draw %d is %g, which this prior cannot give", i, draw)}, nil
		case draw != again[i]:
			return finding{math.Inf(1), "two samples from one seed differ. Likely slip: a generator other than the one passed in"}, nil
		}
	}
	k.draws = x
	return k.calibration(x)
}

// tally is a sum that should be zero, and its variance.
type tally struct{ sum, variance float64 }

func (t *tally) add(value, variance float64) { t.sum, t.variance = t.sum+value, t.variance+variance }

// score is the sum in standard errors. As in Bernstein's inequality, slack allows
// for terms too rare to have shown in the variance.
func (t tally) score(slack float64) float64 { return math.Abs(t.sum) / (math.Sqrt(t.variance) + slack) }

// calibration denoises noisy copies of x. Whatever the prior's tails, the error
// x − f_a is no heavier-tailed than the noise, so in units of √Σ it is safe to sum.
func (s *subject) calibration(x []complex128) (found finding, err error) {
	const slip = "Likely slip: Sample and Denoise describe different priors, as when each part of a complex draw gets the whole variance, or Σ is off by 2"
	ratios, rng := []float64{0.02, 0.3, 3}, newRand(4)
	var b batch
	for _, ratio := range ratios {
		for _, draw := range x {
			b.r, b.sigma = append(b.r, draw+noise(rng, ratio*s.variance)), append(b.sigma, ratio*s.variance)
		}
	}
	if err := s.denoise(&b); err != nil {
		return found, err
	}
	for level, ratio := range ratios {
		sigma := ratio * s.variance
		var excess, alongRe, alongIm, outwards tally
		var actual, claimed float64
		for j, draw := range x {
			i := level*len(x) + j
			miss, variance := num.Scale(1/math.Sqrt(sigma), draw-b.mean[i]), b.variance[i]/sigma
			away := b.r[i] - s.mean
			away = num.Scale(1/(cmplx.Abs(away)+math.Sqrt(sigma)), away)
			extra := num.Abs2(miss) - variance
			excess.add(extra, extra*extra)
			alongRe.add(real(miss), variance)
			alongIm.add(imag(miss), variance)
			outwards.add(real(miss*cmplx.Conj(away)), variance*num.Abs2(away))
			actual, claimed = actual+num.Abs2(miss)/float64(len(x)), claimed+variance/float64(len(x))
		}
		found.note(excess.score(8), "at Σ = %.6g, over %d draws of R = x + noise, E|f_a − x|² = %.4g and E f_c = %.4g. %s", sigma, len(x), actual*sigma, claimed*sigma, slip)
		found.note(max(alongRe.score(2), alongIm.score(2), outwards.score(2)), "at Σ = %.6g, over %d draws of R = x + noise, f_a is biased. %s", sigma, len(x), slip)
	}
	return found, nil
}
