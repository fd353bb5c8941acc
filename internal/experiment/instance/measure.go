package instance

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/internal/solver/score"
)

// Ambiguity is what y cannot say of x, because the likelihood measures some multiples of Ax + w alike.
type Ambiguity struct{ Scale, Sign, Phase bool }

// Ambiguity also reports why the setting's likelihood cannot make measurements.
func (s Setting) Ambiguity() (Ambiguity, error) {
	scorer, err := score.Complete(s.Likelihood, capability.IsReal(s.Prior))
	if err != nil || scorer.Gaussian() {
		return Ambiguity{}, err
	}
	mean, variance := s.Prior.Moments()
	words := make([]float64, 128)
	fill(Stream(0, "ambiguity"), words, (num.Abs2(mean)+variance+s.Noise)/2)
	measure := func(factor complex128) []complex128 {
		y := make([]complex128, len(words)/2)
		for a := range y {
			y[a] = factor * complex(words[2*a], words[2*a+1])
		}
		if scorer.Measure(y, y, Stream(0, "")) != nil {
			return nil
		}
		return y
	}
	y := measure(1)
	if y == nil {
		return Ambiguity{}, scorer.Measure(make([]complex128, 1), []complex128{complex(words[0], 0)}, Stream(0, ""))
	}
	keeps := func(factor complex128) bool {
		return slices.EqualFunc(y, measure(factor), func(a, b complex128) bool { return cmplx.Abs(a-b) <= 1e-6*cmplx.Abs(a) })
	}
	// The factors are so extreme that no step or level can lie beyond them.
	return Ambiguity{Scale: keeps(1e-9) && keeps(1e9), Sign: keeps(-1), Phase: keeps(cmplx.Rect(1, 1))}, nil
}

// Align returns the multiple of an estimate that is nearest the truth, among those that y cannot tell apart.
func (a Ambiguity) Align(estimate, truth []complex128) []complex128 {
	if a == (Ambiguity{}) {
		return estimate
	}
	var product complex128
	var power float64
	for i, z := range estimate {
		product, power = product+truth[i]*cmplx.Conj(z), power+num.Abs2(z)
	}
	factor := complex(1, 0)
	if a.Phase {
		factor = cmplx.Rect(1, cmplx.Phase(product))
	} else if a.Sign {
		factor = complex(math.Copysign(1, real(product)), 0)
	}
	if a.Scale && power > 0 {
		factor = num.Scale(max(real(product*cmplx.Conj(factor)), 0)/power, factor)
	}
	return num.Map(estimate, func(z complex128) complex128 { return factor * z })
}

// measure overwrites Y, which holds Ax + w, with what the likelihood makes of it.
func (in Instance) measure(rng *rand.Rand) error {
	if in.Likelihood == nil {
		return nil
	}
	scorer, err := score.Complete(in.Likelihood, capability.IsReal(in.Prior))
	if err != nil {
		return err
	}
	return scorer.Measure(in.Y, in.Y, rng)
}
