package priorcheck

import (
	"math"
	"math/cmplx"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/validation/internal/conformance"
)

func (k *kit) gradient() (found finding, err error) {
	at, b := &k.probe, stencil(&k.probe)
	logZ, err := k.logZ(&b)
	if err != nil {
		return found, err
	}
	values := make([]complex128, len(logZ))
	for j, v := range logZ {
		values[j] = complex(v, 0)
	}
	for i, r := range at.r {
		if !num.Possible(at.mean[i], at.variance[i]) {
			continue
		}
		// Under heavy noise f_a − R is nearly all R, so the scale is the prior's.
		scale := math.Sqrt(min(at.sigma[i], k.variance)) + cmplx.Abs(at.mean[i]-k.mean)
		best, implied := math.Inf(1), cmplx.NaN()
		for step := range conformance.Steps {
			_, d, rounding := b.wirtinger(values, i, step)
			if miss := cmplx.Abs(r+d-at.mean[i]) / (scale + (rounding+1e-15*cmplx.Abs(r))/differenceLimit); miss < best {
				best, implied = miss, r+d
			}
		}
		found.Note(best, "%s, f_a = %.6g and log z implies %.6g. Likely slip: log z overflows, has Σ off by 2, or lacks a term in R, such as −(Im R)²/Σ on the real line", at.where(i), at.mean[i], implied)
	}
	return found, nil
}

// level pins down the part of log z that does not depend on R. A spike is weighed against it.
func (k *kit) level() (found finding, err error) {
	const slip = "Likely slip: a factor such as 1/(πΣ), or a prior that is not normalised; z is the mean of exp(−|x−R|²/Σ) under the prior"
	at, b := &k.probe, k.vague()
	limits := len(b.r)
	for i, r := range at.r {
		for _, step := range conformance.Steps {
			b.r, b.sigma = append(b.r, r, r), append(b.sigma, at.sigma[i]*(1+step), at.sigma[i]*(1-step))
		}
	}
	logZ, err := k.logZ(&b)
	if err != nil {
		return found, err
	}
	nearest := 0
	for j := range limits {
		if math.Abs(logZ[j]) < math.Abs(logZ[nearest]) {
			nearest = j
		}
	}
	found.Note(math.Abs(logZ[nearest]), "%s, log z = %.6g. %s", b.where(nearest), logZ[nearest], slip)
	for i, r := range at.r {
		if !num.Possible(at.mean[i], at.variance[i]) {
			continue
		}
		want := (at.variance[i] + num.Abs2(at.mean[i]-r)) / at.sigma[i]
		best, slope := math.Inf(1), math.NaN()
		for s, step := range conformance.Steps {
			j := limits + 2*(i*len(conformance.Steps)+s)
			if d := (logZ[j] - logZ[j+1]) / (2 * step); math.Abs(d-want)/(1+want) < best {
				best, slope = math.Abs(d-want)/(1+want), d
			}
		}
		found.Note(best, "%s, Σ ∂(log z)/∂Σ = %.6g and the denoiser implies %.6g. %s", at.where(i), slope, want, slip)
	}
	return found, nil
}
