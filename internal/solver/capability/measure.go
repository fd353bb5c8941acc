package capability

import (
	"errors"
	"fmt"
	"math/rand/v2"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/likelihood"
)

// Simulated returns the form of a complete likelihood that describes a random problem, which
// is real if its prior is. That is nil for plain Gaussian noise.
func Simulated(l likelihood.Likelihood, realModel bool) (likelihood.Likelihood, error) {
	if l == nil || l == (likelihood.Gaussian{}) || l == (likelihood.Gaussian{Real: realModel}) {
		return nil, nil
	}
	if v, ok := l.(likelihood.Validator); ok {
		if err := v.Validate(); err != nil {
			return nil, fmt.Errorf("likelihood: %w", err)
		}
	}
	if !realModel || IsReal(l) {
		return l, nil
	}
	former, ok := l.(likelihood.RealFormer)
	if !ok {
		return nil, missing{"likelihood", "describe the real measurements of a real prior", "RealForm"}
	}
	return former.RealForm(), nil
}

// Measure fills y with finite measurements of u.
func Measure(l likelihood.Likelihood, y, u []complex128, rng *rand.Rand) error {
	sampler, ok := l.(likelihood.Sampler)
	if !ok {
		return missing{"likelihood", "make measurements", "Sample"}
	}
	if err := sampler.Sample(y, u, rng); err != nil {
		return err
	}
	for _, value := range y {
		if !num.Finite(value) {
			return errors.New("the likelihood's Sample drew " + num.Defect(value))
		}
	}
	return nil
}
