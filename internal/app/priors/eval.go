package priors

import (
	"errors"
	"fmt"
	"math"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/app/exit"
	"github.com/cbamp/cbamp/internal/base/num"
)

// Value is a denoiser's answer for one R and Σ. Scripts rely on its JSON keys.
type Value struct {
	LogZ     *float64   `json:"log_z,omitempty"` // nil if the prior does not know it
	Mean     [2]float64 `json:"mean"`
	Prior    string     `json:"prior"`
	Variance float64    `json:"variance"`

	logZ float64 // which may be −∞, as JSON cannot
}

// Evaluate denoises one value.
func Evaluate(prior denoisers.Prior, r complex128, sigma float64) (Value, error) {
	if v, ok := prior.(denoisers.Validator); ok && errors.Is(v.Validate(), denoisers.ErrIncomplete) {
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
	switch {
	case errors.Is(err, errors.ErrUnsupported):
		return v, nil
	case err != nil:
		return v, exit.Untrusted(err)
	case !(logZ[0] <= math.MaxFloat64):
		return v, exit.Untrusted(fmt.Errorf("it returned %g for log z; run ampctl prior check on it", logZ[0]))
	}
	v.logZ, v.LogZ = logZ[0], new(num.Saturate(logZ[0]))
	return v, nil
}

// Text is the value as people read it.
func (v Value) Text() string {
	text := fmt.Sprintf("mean      %.10g%+.10gi\nvariance  %.10g\n", v.Mean[0], v.Mean[1], v.Variance)
	if v.LogZ != nil {
		text += fmt.Sprintf("log z     %.10g\n", v.logZ)
	}
	return text
}
