package priorcheck

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/validation/internal/conformance"
)

func (k *kit) components() (found finding, err error) {
	p, ok := k.prior.(denoisers.Composite)
	if !ok {
		return found, errors.ErrUnsupported
	}
	parts, err := p.Components()
	if err != nil {
		return found, fmt.Errorf("its Components failed: %w", err)
	}
	var total float64
	for j, part := range parts {
		if total += part.Weight; !(part.Weight > 0) || !num.Possible(part.Mean, part.Var) || k.onLine && imag(part.Mean) != 0 {
			return conformance.Found(math.Inf(1), fmt.Sprintf("component %d, %+v, is impossible", j, part)), nil
		}
	}
	if !(math.Abs(total-1) < 1e-9) {
		return conformance.Found(math.Inf(1), fmt.Sprintf("their weights add up to %g, not 1", total)), nil
	}
	const slip = "Likely slip: a missing spike, or the variance of the real part given for a complex component"
	for i, r := range k.probe.r {
		mean, variance := posteriorOf(parts, k.onLine, r, k.probe.sigma[i])
		found.Note(k.probe.distance(i, mean, variance, k.floor(k.probe.sigma[i])),
			"%s they give (%.6g, %.6g), and Denoise (%.6g, %.6g). %s", k.probe.where(i), mean, variance, k.probe.mean[i], k.probe.variance[i], slip)
	}
	mean, variance := posteriorOf(parts, k.onLine, k.mean, min(1e20*k.variance, 1e300))
	found.Note(k.offMoments(mean, variance), "they have the mean %.6g and variance %.6g, and Moments returns %.6g and %.6g. %s", mean, variance, k.mean, k.variance, slip)
	return found, nil
}

func (s *subject) offMoments(mean complex128, variance float64) float64 {
	return max(cmplx.Abs(mean-s.mean)/(math.Sqrt(s.variance)+1e-9*cmplx.Abs(s.mean)), math.Abs(variance/s.variance-1))
}

// posteriorOf is the textbook denoiser of a mixture. It shares no code with the priors.
func posteriorOf(parts []denoisers.Component, onLine bool, r complex128, sigma float64) (mean complex128, variance float64) {
	dimensions := 2.0
	if onLine {
		r, dimensions = complex(real(r), 0), 1
	}
	weights, means, variances := make([]float64, len(parts)), make([]complex128, len(parts)), make([]float64, len(parts))
	for j, part := range parts {
		prior, noise := part.Var/dimensions, sigma/2 // for each dimension
		gain := prior / (prior + noise)
		means[j], variances[j] = part.Mean+num.Scale(gain, r-part.Mean), dimensions*gain*noise
		weights[j] = math.Log(part.Weight) - dimensions/2*math.Log(prior+noise) - num.Abs2(r-part.Mean)/(2*(prior+noise))
	}
	top, total := slices.Max(weights), 0.0
	for j := range weights {
		weights[j] = math.Exp(weights[j] - top)
		total += weights[j]
	}
	for j, w := range weights {
		mean += num.Scale(w/total, means[j])
	}
	for j, w := range weights {
		variance += w / total * (variances[j] + num.Abs2(means[j]-mean))
	}
	return mean, variance
}

var partNames = [2]string{"Re x", "Im x"}

func (k *kit) halves() (parts [2]subject, err error) {
	p, ok := k.prior.(denoisers.Splitter)
	if !ok {
		return parts, errors.ErrUnsupported
	}
	re, im, err := p.Marginals()
	switch {
	case err != nil:
		return parts, fmt.Errorf("its Marginals failed: %w", err)
	case re == nil || im == nil:
		return parts, errors.New("its Marginals returned nil")
	}
	return [2]subject{newSubject(re), newSubject(im)}, nil
}

func (k *kit) marginals() (found finding, err error) {
	parts, err := k.halves()
	if err != nil {
		return found, err
	}
	mean, variance := parts[0].mean+1i*parts[1].mean, parts[0].variance+parts[1].variance
	found.Note(k.offMoments(mean, variance), "together they have the mean %.6g and variance %.6g, and Moments returns %.6g and %.6g. Likely slip: each has the whole variance, or the two are swapped",
		mean, variance, k.mean, k.variance)
	for j, part := range parts {
		if !part.onLine || !num.Possible(part.mean, part.variance) {
			found.Note(math.Inf(1), "that of %s is not a RealValued prior with finite moments", partNames[j])
		}
		if !part.usable() {
			continue
		}
		b := part.ordinary()
		denoised := part.denoise(&b)
		slope, sloped := part.slope(&b)
		limit, limited := part.limit()
		if err := cmp.Or(denoised, sloped, limited); err != nil {
			return found, fmt.Errorf("the marginal of %s: %w", partNames[j], err)
		}
		found.Note(slope.Value, "for that of %s, %s", partNames[j], slope.Detail)
		found.Note(limit.Value, "for that of %s, f_a and f_c do not tend to Moments: %s", partNames[j], limit.Detail)
	}
	return found, nil
}

func (k *kit) marginalSamples() (found finding, err error) {
	if k.draws == nil {
		return found, errors.ErrUnsupported
	}
	parts, err := k.halves()
	if err != nil {
		return found, err
	}
	for j, part := range parts {
		if !(part.variance > 1e-20*k.variance) || !part.usable() {
			continue
		}
		x := make([]complex128, len(k.draws))
		for i, draw := range k.draws {
			x[i] = complex([2]float64{real(draw), imag(draw)}[j], 0)
		}
		fit, err := part.calibration(x)
		if err != nil {
			return found, fmt.Errorf("the marginal of %s: %w", partNames[j], err)
		}
		found.Note(fit.Value, "for that of %s, %s", partNames[j], fit.Detail)
	}
	return found, nil
}
