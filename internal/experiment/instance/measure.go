package instance

import (
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/internal/solver/score"
)

// Ambiguity is what y cannot say of x, because the likelihood measures some multiples of Ax + w alike.
type Ambiguity struct{ Scale, Phase bool }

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
	return Ambiguity{Scale: keeps(1e-9) && keeps(1e9), Phase: keeps(-1)}, nil
}

// Align returns the multiple of an estimate that is nearest the truth, among those that y cannot
// tell apart, in a new slice. It also returns the factor by which that multiplies variances.
func (a Ambiguity) Align(estimate, truth []complex128) (aligned []complex128, gain float64) {
	factor := (&framework.Result{Mean: estimate, UpToScale: a.Scale, UpToPhase: a.Phase}).Alignment(truth)
	return num.Map(estimate, func(z complex128) complex128 { return factor * z }), num.Abs2(factor)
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
