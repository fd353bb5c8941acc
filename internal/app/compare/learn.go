package compare

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework/stateevo"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/experiment/instance"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/internal/solver/score"
)

const learningDraws, learningSteps = 1 << 14, 100

// learnerOf returns nil unless a prior has parameters to learn. State evolution itself completes a [denoisers.Tuner].
func learnerOf(prior denoisers.Prior) denoisers.Learner {
	learner, _ := prior.(denoisers.Learner)
	if _, tunes := prior.(denoisers.Tuner); tunes || !errors.Is(capability.Validate(prior), denoisers.ErrIncomplete) {
		return nil
	}
	return learner
}

// learn returns the prior that the solver would learn on the model's problems. It follows
// state evolution over draws of x and of the noise, with a step of expectation maximisation in each iteration.
func learn(ctx context.Context, learner denoisers.Learner, m stateevo.Model) (denoisers.Prior, error) {
	if !score.IsGaussian(m.Likelihood) {
		return nil, errors.New("under a likelihood, state evolution cannot learn; give all of the prior's parameters")
	} else if !(m.Alpha > 0 && m.Noise >= 0 && m.Truth.Noise >= 0) {
		return m.Truth.Prior, nil // the prediction says what is wrong
	}
	rng := rand.New(rand.NewPCG(m.Seed, 2))
	x, unit := make([]complex128, learningDraws), make([]complex128, learningDraws)
	if err := capability.Sample(m.Truth.Prior, x, rng); err != nil {
		return nil, err
	}
	parts := 1.0 // real noise of variance s is Σ = 2s
	for i := range unit {
		if capability.IsReal(m.Prior) && capability.IsReal(m.Truth.Prior) {
			unit[i], parts = complex(rng.NormFloat64(), 0), 2
		} else {
			unit[i] = complex(rng.NormFloat64(), rng.NormFloat64()) / math.Sqrt2
		}
	}
	power := num.Power(x)
	prior, err := learner.Guess(power, m.Alpha)
	r, mean := make([]complex128, len(x)), make([]complex128, len(x))
	sigma, variance := make([]float64, len(x)), make([]float64, len(x))
	mse, claimed := power, power
	for step := 0; step < learningSteps && err == nil && mse > exactShare*power; step++ {
		deviation, assumed := math.Sqrt((m.Truth.Noise+mse)/m.Alpha), parts*max(m.Noise+claimed, exactShare*power)/m.Alpha
		for i := range r {
			r[i], sigma[i] = x[i]+num.Scale(deviation, unit[i]), assumed
		}
		prior, err = learner.Learn(prior, mean, variance, r, sigma)
		before := stateevo.State{MSE: mse, Variance: claimed}
		mse, claimed, err = instance.MSE(mean, x), num.Average(variance), cmp.Or(err, ctx.Err())
		if math.Abs(mse/before.MSE-1)+math.Abs(claimed/before.Variance-1) < 1e-4 {
			break
		}
	}
	return prior, err
}
