package priorcheck

import (
	"errors"
	"math"
	"math/cmplx"
	"slices"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/validation/internal/conformance"
)

func (k *kit) finite() (found finding, err error) {
	b := batch{r: slices.Clone(k.probe.r), sigma: slices.Clone(k.probe.sigma)}
	for _, ratio := range []float64{1, 1e-3, 1e3, 1e-8, 1e8, 1e-16, 1e16, 1e-30, 1e30} {
		for _, size := range []float64{0, 1, 1e-3, 30, 1e3, 1e-8, 1e8, 1e-15, 1e15} {
			for _, direction := range []complex128{1, -1i, -0.6 + 0.8i} {
				r := num.Scale(size*math.Sqrt(k.variance), direction)
				if b.add(r, ratio*k.variance); k.mean != 0 {
					b.add(k.mean+r, ratio*k.variance)
				}
			}
		}
	}
	if err := k.denoise(&b); err != nil {
		return found, err
	}
	faults := 0
	for i := range b.r {
		if num.Possible(b.mean[i], b.variance[i]) {
			continue
		}
		slip := "an exp that overflows, or underflows into 0/0; work with logarithms, and subtract the largest exponent first"
		if b.variance[i] < 0 && num.Finite(b.mean[i]) {
			slip = "E|x|² − |f_a|² cancels; sum |x − f_a|² instead, or clamp at 0"
		}
		faults++
		found.Note(1, "%s, f_a = %.6g and f_c = %.6g. Likely slip: %s", b.where(i), b.mean[i], b.variance[i], slip)
	}
	found.Value = float64(faults)
	return found, nil
}

// unchanged looks at Denoise and LogZ; learner looks at Learn.
func (k *kit) unchanged() (finding, error) {
	if _, err := k.logZ(&k.probe); err != nil && !errors.Is(err, errors.ErrUnsupported) {
		return finding{}, err
	}
	return k.meddling, nil
}

func (k *kit) split() (found finding, err error) {
	whole, order := &k.probe, conformance.NewRand(2).Perm(len(k.probe.r))
	for _, piece := range [][]int{order[:1], order[1:8], order[8:]} {
		var b batch
		for _, i := range piece {
			b.add(whole.r[i], whole.sigma[i])
		}
		if err := k.denoise(&b); err != nil {
			return found, err
		}
		for j, i := range piece {
			if num.Possible(whole.mean[i], whole.variance[i]) {
				found.Note(whole.distance(i, b.mean[j], b.variance[j], 1e3*k.floor(b.sigma[j])),
					"%s, (f_a, f_c) is (%.12g, %.12g) in one vector and (%.12g, %.12g) in another. Likely slip: one Σ used for all entries, a sum or maximum over the vector, or state kept between calls",
					b.where(j), whole.mean[i], whole.variance[i], b.mean[j], b.variance[j])
			}
		}
	}
	return found, nil
}

// stencil returns, for each point and step, the points at ±h and ±ih from it.
func stencil(centres *batch) (b batch) {
	for i, r := range centres.r {
		for _, step := range conformance.Steps {
			h := complex(step*math.Sqrt(centres.sigma[i]), 0)
			b.r = append(b.r, r+h, r-h, r+1i*h, r-1i*h)
			b.sigma = append(b.sigma, slices.Repeat(centres.sigma[i:i+1], 4)...)
		}
	}
	return b
}

// wirtinger returns Σ ∂f/∂R and Σ ∂f/∂R* at a point and step of a stencil, and
// what rounding alone can do to them.
func (b *batch) wirtinger(f []complex128, point, step int) (byR, byConjugate complex128, rounding float64) {
	j := 4 * (point*len(conformance.Steps) + step)
	dx, dy := real(b.r[j]-b.r[j+1]), imag(b.r[j+2]-b.r[j+3])
	alongX, alongY := num.Scale(b.sigma[j]/dx/2, f[j]-f[j+1]), num.Scale(b.sigma[j]/dy/2, f[j+2]-f[j+3])
	return alongX - 1i*alongY, alongX + 1i*alongY, 1e-15 * cmplx.Abs(f[j]) * (b.sigma[j] / dx)
}

// slips are mistakes that the derivative can tell apart. Each gives what f_c would
// be, from f_a, Σ ∂f_a/∂R and Σ ∂f_a/∂R*.
var slips = []struct {
	variance func(mean, byR, byConjugate complex128) complex128
	words    string
}{
	{func(_, d, _ complex128) complex128 { return 2 * d }, "Σ is off by 2, as in a real-valued formula: the likelihood is exp(−|x−R|²/Σ), not exp(−|x−R|²/2Σ), even on the real line"},
	{func(_, d, _ complex128) complex128 { return d / 2 }, "Σ is off by 2: Σ and f_c are variances of the whole complex number, not of its real part"},
	{func(_, _, d complex128) complex128 { return cmplx.Conj(d) }, "the mean is conjugated, or R is"},
	{func(m, d, _ complex128) complex128 { return d + complex(num.Abs2(m), 0) }, "the second moment is returned as the variance; subtract |f_a|²"},
	{func(_, d, _ complex128) complex128 { return cmplx.Sqrt(d) }, "the standard deviation is returned as the variance"},
	{func(_, d, _ complex128) complex128 { return -d }, "the mean has the wrong sign"},
}

func (k *kit) derivative() (finding, error) { return k.slope(&k.probe) }

// slope tests f_c = Σ ∂f_a/∂R on a batch that has been denoised.
func (s *subject) slope(at *batch) (found finding, err error) {
	b := stencil(at)
	if err := s.denoise(&b); err != nil {
		return found, err
	}
	failures, explained := 0, make([]int, len(slips))
	for i, variance := range at.variance {
		if !num.Possible(at.mean[i], variance) {
			continue // that is for finite to report
		}
		best, slope, fits := math.Inf(1), cmplx.NaN(), make([]bool, len(slips))
		for step := range conformance.Steps {
			d, conjugate, rounding := b.wirtinger(b.mean, i, step)
			miss := func(want complex128) float64 {
				return cmplx.Abs(want-complex(variance, 0)) / (max(variance, cmplx.Abs(want)) + s.floor(at.sigma[i]) + rounding/differenceLimit)
			}
			if miss(d) < best {
				best, slope = miss(d), d
			}
			for j, slip := range slips {
				fits[j] = fits[j] || step < 2 && miss(slip.variance(at.mean[i], d, conjugate)) < 10*differenceLimit
			}
		}
		found.Note(best, "%s, f_c = %.6g and Σ ∂f_a/∂R = %.6g", at.where(i), variance, slope)
		if best > 20*differenceLimit {
			failures++
			for j := range slips {
				if fits[j] {
					explained[j]++
				}
			}
		}
	}
	slip := "f_a and f_c do not come from one posterior: a term of the variance is missing, or a real-valued formula (Σ off by 2) is used in the weights"
	if most := slices.Max(explained); 2*most > failures {
		slip = slips[slices.Index(explained, most)].words
	}
	found.Detail += ". Likely slip: " + slip
	return found, nil
}

// vague returns points at which R says ever less. A heavy tail needs the largest
// Σ, and a naive formula the smallest, so the best of them counts.
func (s *subject) vague() (b batch) {
	for _, ratio := range []float64{1e8, 1e14, 1e30, 1e100} {
		b.add(s.mean+num.Scale(math.Sqrt(s.variance), 0.6-0.8i), min(ratio*(s.variance+num.Abs2(s.mean)), 9e299))
	}
	return b
}

func (k *kit) noInformation() (finding, error) { return k.limit() }

func (s *subject) limit() (found finding, err error) {
	b := s.vague()
	if err := s.denoise(&b); err != nil {
		return found, err
	}
	best, least := 0, math.Inf(1)
	for i := range b.r {
		miss := s.offMoments(b.mean[i], b.variance[i])
		if miss < least {
			best, least = i, miss
		}
	}
	near := func(a, b float64) bool { return math.Abs(a/b-1) < 1e-3 }
	slip := "Moments and Denoise describe different priors"
	switch mean, variance := b.mean[best], b.variance[best]; {
	case near(variance, 2*s.variance) || near(variance, s.variance/2):
		slip = "one of them gives the variance of the real part, not of the whole complex number"
	case near(variance, s.variance) && cmplx.Abs(cmplx.Conj(mean)-s.mean) < 1e-3*cmplx.Abs(s.mean):
		slip = "the mean is conjugated"
	case !near(variance, s.variance) && near(math.Abs(variance-s.variance), num.Abs2(s.mean)):
		slip = "one of them returns the second moment as the variance"
	}
	found.Note(least, "%s they are %.6g and %.6g, and Moments returns %.6g and %.6g. Likely slip: %s", b.where(best), b.mean[best], b.variance[best], s.mean, s.variance, slip)
	return found, nil
}

func (k *kit) realLine() (found finding, err error) {
	if !k.onLine {
		return found, errors.ErrUnsupported
	}
	var b batch
	for i, r := range k.probe.r {
		b.add(complex(real(r), 0), k.probe.sigma[i])
	}
	if err := k.denoise(&b); err != nil {
		return found, err
	}
	for i := range b.r {
		if num.Possible(b.mean[i], b.variance[i]) {
			found.Note(k.probe.distance(i, complex(real(b.mean[i]), 0), b.variance[i], 1e3*k.floor(b.sigma[i])),
				"%s, f_a = %.6g, and %.6g at Re R. Likely slip: IsReal is true of a complex prior, or |R|² stands for (Re R)²", k.probe.where(i), k.probe.mean[i], b.mean[i])
		}
	}
	return found, nil
}

// realDeclared looks for any R that draws f_a off the real line. Points far from the
// line find a rare complex part, and a small Σ finds a narrow one.
func (k *kit) realDeclared() (found finding, err error) {
	const rounding = 1e-6 // of the prior's standard deviation, which allows for single precision
	if k.onLine {
		return found, nil
	}
	deviation := math.Sqrt(k.variance)
	b := batch{r: slices.Clone(k.probe.r), sigma: slices.Clone(k.probe.sigma)}
	for _, ratio := range []float64{1, 1e-16} {
		for _, height := range []float64{1, -1, 1e6, -1e6} {
			b.add(k.mean+complex(0, height*deviation), ratio*k.variance)
		}
	}
	if err := k.denoise(&b); err != nil {
		return found, err
	}
	if !slices.ContainsFunc(b.mean, num.Finite) || slices.ContainsFunc(b.mean, func(mean complex128) bool { return math.Abs(imag(mean)) > rounding*deviation }) {
		return found, nil
	}
	return conformance.Found(1, "f_a is real for every R, and the prior does not declare it. With a real A the noise would be taken for complex, and the variances would be wrong. "+
		"In Go, add the method `IsReal() bool` and return true; in Python, add `def is_real(self): return True`; in another language, set `real` in the reply to Build"), nil
}
