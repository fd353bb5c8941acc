package likelihoodcheck

import (
	"errors"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/likelihood"
	"github.com/cbamp/cbamp/validation/internal/conformance"
)

const sampleSize = 10_000

// drawn returns rows whose u is drawn from CN(Z, c), and u itself.
func (k *kit) drawn(n int, power, c float64) (b batch, u []complex128, err error) {
	b.z, b.c, u = normals(7, n, power), slices.Repeat([]float64{c}, n), normals(8, n, c)
	for a := range u {
		u[a] += b.z[a]
	}
	b.y, err = k.measure(u)
	return b, u, err
}

func (k *kit) sampler() (found finding, err error) {
	u := normals(9, 1000, k.scale*k.scale)
	y, err := k.sample(u)
	if err != nil {
		return found, err
	}
	if err := k.subject.Measure(u, u, conformance.NewRand(2)); err != nil {
		return found, err
	}
	if !slices.Equal(y, u) {
		return conformance.Found(math.Inf(1), "two samples from one seed differ. Likely slip: a generator other than the one passed in, or u read after y, which may be the same slice, is written"), nil
	}
	if err := k.subject.Validate(y); err != nil {
		return conformance.Found(math.Inf(1), "it refuses its own measurements: "+err.Error()), nil //nolint:nilerr // the refusal is the finding
	}
	for _, level := range [][2]float64{{1, 1}, {1, 0.03}, {30, 1}, {0.03, 0.01}} {
		b, u, err := k.drawn(sampleSize, level[0]*k.scale*k.scale, level[1]*k.scale*k.scale)
		if err == nil {
			err = k.score(&b)
		}
		if err != nil {
			return found, err
		}
		calibrate(&found, b, u)
	}
	return found, nil
}

// calibrate sums, in units of c, terms whose mean is zero if y is drawn as the scores assume.
func calibrate(found *finding, b batch, u []complex128) {
	const slip = "Likely slip: Sample and Score describe different measurements, as when each part of a complex draw gets the whole variance, or Sample adds the Gaussian noise again"
	var excess, information, alongRe, alongIm, alongScore, alongZ conformance.Tally
	var actual, claimed float64
	add := func(t *conformance.Tally, term float64) { t.Add(term, term*term) }
	for a, c := range b.c {
		g, w := num.Scale(math.Sqrt(c), b.g[a]), c*b.w[a]
		miss := num.Scale(1/math.Sqrt(c), u[a]-b.z[a]) - g
		add(&excess, num.Abs2(miss)-(1-w))
		add(&information, num.Abs2(g)-w)
		add(&alongRe, real(miss))
		add(&alongIm, imag(miss))
		add(&alongScore, real(miss*cmplx.Conj(g)))
		add(&alongZ, real(miss*cmplx.Conj(b.z[a]))/cmplx.Abs(b.z[a]))
		actual, claimed = actual+c*num.Abs2(miss)/sampleSize, claimed+c*(1-w)/sampleSize
	}
	found.Note(excess.Score(8), "at c = %.6g, over %d draws, E|u − Z − cg|² = %.4g and E[c − c²w] = %.4g. %s", b.c[0], len(u), actual, claimed, slip)
	found.Note(information.Score(8), "at c = %.6g, over %d draws, E|g|² is not E w. %s", b.c[0], len(u), slip)
	found.Note(max(alongRe.Score(2), alongIm.Score(2), alongScore.Score(4), alongZ.Score(2)), "at c = %.6g, over %d draws, Z + cg is biased. %s", b.c[0], len(u), slip)
}

// learner takes a few steps from the guess, on the likelihood's own measurements.
func (k *kit) learner() (found finding, err error) {
	learner, ok := k.given.(likelihood.Learner)
	if !ok {
		return found, errors.ErrUnsupported
	}
	b, _, err := k.drawn(2000, k.scale*k.scale, 0.01*k.scale*k.scale)
	if err != nil {
		return found, err
	}
	given := k.subject.With(k.given)
	current, learns, err := given.Guess(slices.Clone(b.y))
	if err != nil {
		return conformance.Found(math.Inf(1), err.Error()), nil
	} else if learns == nil {
		return found, errors.ErrUnsupported
	}
	last := math.Inf(-1)
	for step := range 4 {
		if logZ, err := k.logZ(current, &b); err == nil {
			mean := floats.Sum(logZ) / float64(len(logZ))
			found.Note(last-mean, "step %d, to %v, takes it from %.6g to %.6g. Likely slip: the update does not maximise the expected log density", step, current.Likelihood, last, mean)
			last = mean
		} else if !errors.Is(err, errors.ErrUnsupported) {
			return found, err
		}
		if err := k.call("Learn", &b, func(y, z []complex128, c []float64) (err error) {
			current, err = current.Learn(learner, y, z, c)
			return err
		}); err != nil {
			return conformance.Found(math.Inf(1), err.Error()), nil
		}
	}
	found.Note(k.meddling.Value, "it changes its inputs: %s", k.meddling.Detail)
	return found, nil
}
