package priors

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/app/arrayio"
	"github.com/cbamp/cbamp/internal/app/exit"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/capability"
)

// Denoise is [Evaluate] for an array, with one Σ for all its entries or one for each.
// The mean is real if the prior is.
func Denoise(prior denoisers.Prior, r, sigma arrayio.Array) (mean, variance arrayio.Array, err error) {
	if err := capability.Separable(prior); err != nil {
		return mean, variance, err
	}
	if v, ok := prior.(denoisers.Validator); ok && errors.Is(v.Validate(), denoisers.ErrIncomplete) && prior.Denoise(nil, nil, nil, nil) != nil {
		return mean, variance, v.Validate()
	}
	values := r.Entries()
	sigmas, err := variancesOf(sigma, r, len(values))
	if err != nil {
		return mean, variance, err
	}
	if i := slices.IndexFunc(values, func(z complex128) bool { return !num.Finite(z) }); i >= 0 {
		return mean, variance, fmt.Errorf("--r holds %s at index %d (counting from 0)", num.Defect(values[i]), i)
	}
	means, variances := make([]complex128, len(values)), make([]float64, len(values))
	if err := prior.Denoise(means, variances, values, sigmas); err != nil {
		return mean, variance, exit.Untrusted(err)
	}
	for i, m := range means {
		if !num.Possible(m, variances[i]) {
			return mean, variance, exit.Untrusted(fmt.Errorf("it returned the mean %g and variance %g at index %d; run ampctl prior check on it", m, variances[i], i))
		}
	}
	if mean = arrayio.FromComplex(means, r.Shape...); capability.IsReal(prior) {
		mean = arrayio.FromReal(num.Map(means, func(z complex128) float64 { return real(z) }), r.Shape...)
	}
	return mean, arrayio.FromReal(variances, r.Shape...), nil
}

func variancesOf(sigma, r arrayio.Array, n int) ([]float64, error) {
	given := sigma.Entries()
	if i := slices.IndexFunc(given, func(s complex128) bool { return imag(s) != 0 || !(real(s) > 0) || math.IsInf(real(s), 0) }); i >= 0 {
		return nil, fmt.Errorf("--sigma is a variance, so it must be real, positive and finite, but it has %g at index %d (counting from 0)", given[i], i)
	}
	switch {
	case len(given) == 1:
		return slices.Repeat([]float64{real(given[0])}, n), nil
	case len(given) == n && (slices.Equal(sigma.Shape, r.Shape) || sigma.IsVector() && r.IsVector()):
		return num.Map(given, func(s complex128) float64 { return real(s) }), nil
	}
	return nil, fmt.Errorf("--sigma is %s, but --r is %s; give one variance, or one for each value", sigma.Size(), r.Size())
}
