package priorcheck

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/validation/internal/conformance"
)

// learner takes two steps of EM on sparse data, and then steps on data that say
// nothing or that all is zero.
func (k *kit) learner() (found finding, err error) {
	learner, ok := k.given.(denoisers.Learner)
	if !ok {
		return found, errors.ErrUnsupported
	}
	power := k.variance + num.Abs2(k.mean)
	current, err := learner.Guess(power, 0.5)
	if err != nil {
		return found, fmt.Errorf("its Guess failed: %w", err)
	}
	var data, vague, silent batch
	rng := conformance.NewRand(5)
	for i := range 500 {
		sigma := k.variance * (0.02 + 0.1*rng.Float64())
		r := conformance.Noise(rng, sigma)
		if i%3 == 0 {
			r += k.mean + conformance.Noise(rng, 5*k.variance)
		}
		data.add(r, sigma)
		vague.add(k.mean, min(1e30*k.variance, 1e299))
		silent.add(0, max(1e-30*k.variance, 1e-299))
	}
	if fault := capability.Validate(current); fault != nil {
		found.Note(math.Inf(1), "Guess returns a prior that cannot be used: %v", fault)
		return found, nil
	}
	for _, b := range []*batch{&data, &data, &vague, &silent} {
		now, fused := newSubject(current), *b
		fused.blank()
		err := now.call("Learn", b, func(r []complex128, sigma []float64) (err error) {
			current, err = learner.Learn(now.prior, fused.mean, fused.variance, r, sigma)
			return err
		})
		if err != nil {
			return found, err
		}
		found.Note(now.meddling.Value, "%s", now.meddling.Detail)
		if err := now.denoise(b); err != nil {
			return found, err
		}
		for i := range b.r {
			found.Note(b.distance(i, fused.mean[i], fused.variance[i], k.floor(b.sigma[i])),
				"%s, Learn gives (%.6g, %.6g) and Denoise (%.6g, %.6g). Likely slip: Learn denoises with its receiver or the next prior, not the current one",
				b.where(i), fused.mean[i], fused.variance[i], b.mean[i], b.variance[i])
		}
		if fault := capability.Validate(current); fault != nil {
			found.Note(math.Inf(1), "%s, Learn returns a prior that cannot be used: %v. Likely slip: a weight or variance falls to 0, or is 0/0", b.where(0), fault)
			return found, nil
		}
		if b == &data {
			fall, err := likelihoodFall(now, newSubject(current), b)
			if err != nil {
				return found, err
			}
			found.Note(fall, "a step lowers the mean of log z by %.3g. Likely slip: an update that is not the maximum of EM, such as one that leaves out f_c", fall)
		}
	}
	return found, nil
}

// likelihoodFall returns the mean fall of log z, or 0 where log z is not known.
func likelihoodFall(before, after subject, b *batch) (fall float64, err error) {
	for j, s := range []subject{before, after} {
		logZ, err := s.logZ(b)
		if errors.Is(err, errors.ErrUnsupported) {
			return 0, nil
		} else if err != nil {
			return 0, err
		}
		fall += float64(1-2*j) * floats.Sum(logZ) / float64(len(logZ))
	}
	return fall, nil
}
