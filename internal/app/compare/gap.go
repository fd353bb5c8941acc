// Package compare sets priors against each other and against the optimum, for ampctl prior
// compare and the flag --optimal. Its messages name the command's flags.
package compare

import (
	"cmp"
	"context"
	"fmt"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework/stateevo"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/stats"
	"github.com/cbamp/cbamp/internal/solver/capability"
)

const (
	gapIterations = 1000

	// sameError is the ratio within which two predictions agree: twice the accuracy of a sampled prior's.
	sameError = 1.05

	// exactShare is the MSE, over the signal's power, under which all that is left is the floor under the noise.
	exactShare = 1e-20
)

// Gap is the MSE at which a method ends, beside the least that is possible. Each is 0 for exact recovery.
type Gap struct {
	AMP, Optimal float64
	Hard         bool // CB-AMP stays above the optimum even if all that it assumes is true

	unsettled int // the number of iterations, if they were too few
}

// FindGap runs at least the given number of iterations, unless the state settles.
func FindGap(ctx context.Context, model stateevo.Model, iterations int) (g Gap, err error) {
	if g.Optimal, err = stateevo.Optimal(ctx, model); err != nil {
		return g, err
	}
	iterations = max(iterations, gapIterations)
	states, err := converge(ctx, model, iterations)
	if err != nil {
		return g, err
	}
	g.AMP = last(states)
	g.Optimal = min(g.Optimal, g.AMP) // which sampling may reverse where they are equal
	if len(states) == iterations {
		g.unsettled = iterations
	}
	if g.AMP <= sameError*g.Optimal {
		return g, nil
	}
	if ideal := toldTheTruth(model); capability.IsHeuristic(model.Prior) || model.Truth != nil || model.RealAMP || model.TrueLikelihood != nil {
		if states, err = converge(ctx, ideal, iterations); err != nil {
			return g, err
		}
	}
	g.Hard = len(states) < iterations && last(states) > sameError*g.Optimal
	return g, nil
}

func truthOf(model stateevo.Model) stateevo.Truth {
	truth := cmp.Or(model.Truth, &stateevo.Truth{Prior: model.Prior, Noise: model.Noise})
	if tuner, ok := truth.Prior.(denoisers.Tuner); ok {
		if signal, err := tuner.TypicalSignal(); err == nil { // state evolution reports the error
			return stateevo.Truth{Prior: signal, Noise: truth.Noise}
		}
	}
	return *truth
}

// toldTheTruth is CB-AMP on the model's problems, whose noise is Gaussian.
func toldTheTruth(model stateevo.Model) stateevo.Model {
	truth, alpha := truthOf(model), model.Alpha
	if capability.IsReal(truth.Prior) && !capability.IsReal(model.Prior) {
		alpha *= 2 // a complex measurement of a real x is two real ones
	}
	return stateevo.Model{Prior: truth.Prior, Noise: truth.Noise, Alpha: alpha, GammaN: model.GammaN, Seed: model.Seed}
}

// converge returns the MSE of each iteration, which ends in 0 if x is recovered exactly.
func converge(ctx context.Context, model stateevo.Model, most int) ([]float64, error) {
	states, err := stateevo.Converge(ctx, model, most)
	truth := truthOf(model)
	mean, variance := truth.Prior.Moments()
	var curve []float64
	for _, s := range states {
		if truth.Noise == 0 && s.MSE < exactShare*(variance+num.Abs2(mean)) {
			return append(curve, 0), err
		}
		curve = append(curve, s.MSE)
	}
	return curve, err
}

func last(values []float64) float64 { return values[len(values)-1] }

func describe(mse float64) string {
	if mse == 0 {
		return "0, exact recovery"
	}
	return fmt.Sprintf("%.3e, %.1f dB", mse, stats.Decibels(mse))
}

// Text is the gap as people read it.
func (g Gap) Text(method string) string {
	label, verdict := method+" ends at", "The loss comes from the method or its assumptions: CB-AMP, told the truth, does not stop short of the optimum."
	switch {
	case g.AMP <= sameError*g.Optimal:
		verdict = "No estimator does better."
	case g.Hard:
		verdict = "This is the hard phase: the measurements determine x better than AMP can find it, even with the true prior."
	case g.unsettled > 0:
		label, verdict = method+" is at", fmt.Sprintf("It has not settled after %d iterations; raise --iterations.", g.unsettled)
	}
	return fmt.Sprintf("%-18s MSE %s\n%-18s MSE %s\n%s\n", label, describe(g.AMP), "the optimum is", describe(g.Optimal), verdict)
}

// ThresholdText says how the optimal threshold stands to a method's.
func ThresholdText(alpha, optimal float64) string {
	verdict := "Between the two lies the hard phase: the measurements determine x, but this method does not find it."
	if alpha <= 1.001*optimal {
		verdict = "They are the same, so there is no hard phase."
	}
	return fmt.Sprintf("optimal alpha = %.5g: with more than this, the best possible estimator does\n%s\n", optimal, verdict)
}
