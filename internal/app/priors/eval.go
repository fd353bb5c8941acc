package priors

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/app/exit"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/score"
	"github.com/cbamp/cbamp/likelihood"
)

// Value is a denoiser's answer for one R and Σ. Scripts rely on its JSON keys.
type Value struct {
	normalization
	Mean     [2]float64 `json:"mean"`
	Prior    string     `json:"prior"`
	Variance float64    `json:"variance"`
}

// normalization is log z, where that is known.
type normalization struct {
	LogZ *float64 `json:"log_z,omitempty"`
	logZ float64  // which may be −∞, as JSON cannot
}

// set takes in what a LogZ method returned.
func (n *normalization) set(k Kind, logZ float64, err error) error {
	switch {
	case errors.Is(err, errors.ErrUnsupported):
		return nil
	case err != nil:
		return exit.Untrusted(err)
	case !(logZ <= math.MaxFloat64):
		return exit.Untrusted(fmt.Errorf("it returned %g for log z; run ampctl %s check on it", logZ, k.Noun))
	}
	n.logZ, n.LogZ = logZ, new(num.Saturate(logZ))
	return nil
}

func (n normalization) text() string {
	if n.LogZ == nil {
		return ""
	}
	return fmt.Sprintf("log z     %.10g\n", n.logZ)
}

// Evaluate denoises one value.
func Evaluate(prior denoisers.Prior, r complex128, sigma float64) (Value, error) {
	// A soft threshold can denoise without all its parameters.
	if v, ok := prior.(denoisers.Validator); ok && errors.Is(v.Validate(), denoisers.ErrIncomplete) && prior.Denoise(nil, nil, nil, nil) != nil {
		return Value{}, v.Validate()
	}
	mean, variance, logZ := make([]complex128, 1), make([]float64, 1), make([]float64, 1)
	if err := prior.Denoise(mean, variance, []complex128{r}, []float64{sigma}); err != nil {
		return Value{}, exit.Untrusted(err)
	}
	if !num.Possible(mean[0], variance[0]) {
		return Value{}, exit.Untrusted(fmt.Errorf("it returned the mean %g and variance %g; run ampctl prior check on it", mean[0], variance[0]))
	}
	v, err := Value{Mean: [2]float64{real(mean[0]), imag(mean[0])}, Variance: variance[0]}, errors.ErrUnsupported
	if normalizer, ok := prior.(denoisers.Normalizer); ok {
		err = normalizer.LogZ(logZ, []complex128{r}, []float64{sigma})
	}
	err = v.set(Prior, logZ[0], err)
	return v, err
}

// Text is the value as people read it.
func (v Value) Text() string {
	return fmt.Sprintf("mean      %.10g%+.10gi\nvariance  %.10g\n", v.Mean[0], v.Mean[1], v.Variance) + v.text()
}

// Score is a likelihood's answer for one y, Z and c. Scripts rely on its JSON keys.
type Score struct {
	G          [2]float64 `json:"g"`
	Likelihood string     `json:"likelihood"`
	normalization
	W float64 `json:"w"`
}

// EvaluateLikelihood scores one measurement.
func EvaluateLikelihood(l likelihood.Likelihood, y, z complex128, c float64) (Score, error) {
	ys, zs, cs := []complex128{y}, []complex128{z}, []float64{c}
	scorer, err := score.Complete(l, false)
	if err = cmp.Or(err, scorer.Validate(ys)); err != nil {
		return Score{}, err
	}
	g, w, logZ := make([]complex128, 1), make([]float64, 1), make([]float64, 1)
	if err := scorer.Score(g, w, ys, zs, cs); err != nil {
		return Score{}, exit.Untrusted(err)
	}
	s := Score{G: [2]float64{real(g[0]) + 0, imag(g[0]) + 0}, W: w[0] + 0}
	err = scorer.LogZ(logZ, ys, zs, cs)
	err = s.set(Likelihood, logZ[0], err)
	return s, err
}

// Text is the score as people read it.
func (s Score) Text() string {
	return fmt.Sprintf("g         %.10g%+.10gi\nw         %.10g\n", s.G[0], s.G[1], s.W) + s.text()
}
