package score

import (
	"errors"
	"fmt"
	"math/rand/v2"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/likelihood"
)

// Complete is [New] for a simulation, whose likelihood may leave nothing out.
func Complete(l likelihood.Likelihood, realModel bool) (Scorer, error) {
	s, err := New(l, realModel)
	if err != nil {
		return s, err
	}
	if err = s.Validate(nil); errors.Is(err, likelihood.ErrIncomplete) {
		err = fmt.Errorf("%w; only a solve can learn it, so add it to the SPEC", err)
	}
	return s, err
}

// Measure fills y with finite measurements of u.
func (s Scorer) Measure(y, u []complex128, rng *rand.Rand) error {
	sampler, ok := s.Likelihood.(likelihood.Sampler)
	if !ok {
		return fmt.Errorf("the likelihood cannot make measurements, as it has no Sample method (%w)", errors.ErrUnsupported)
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
