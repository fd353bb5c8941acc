package framework

import (
	"cmp"
	"context"
	"errors"

	"github.com/cbamp/cbamp/denoisers"
)

var _ Estimator = LearnFirst{}

// LearnFirst lets an estimator that cannot learn, such as [RealAMP], solve a problem
// that leaves something out. [Auto] solves it first, and the estimator is given the
// prior, the noise and the likelihood that Auto learned.
type LearnFirst struct{ Estimator Estimator }

// Abilities implements [Declarer].
func (l LearnFirst) Abilities() Abilities {
	can := AbilitiesOf(l.Estimator)
	can.Learns = true
	return can
}

// Estimate implements [Estimator]. Of the options, only Threads applies to the learning.
func (l LearnFirst) Estimate(ctx context.Context, problem Problem, options Options) (*Result, error) {
	if l.Estimator == nil {
		return nil, errors.New("the Estimator of LearnFirst is not set")
	}
	if !errors.Is(problem.Validate(), denoisers.ErrIncomplete) {
		return l.Estimator.Estimate(ctx, problem, options)
	}
	learned, err := Auto{Separable: true}.Estimate(ctx, problem, Options{Threads: options.Threads})
	if err != nil {
		return learned, err
	}
	problem.Prior, problem.Noise, problem.LearnNoise = learned.Prior, learned.Noise, false
	if problem.Likelihood = cmp.Or(learned.Likelihood, problem.Likelihood); problem.RowNoise != nil {
		problem.Noise = 0
	}
	result, err := l.Estimator.Estimate(ctx, problem, options)
	if result != nil {
		result.Reason = "what was left out was first learned by the method auto"
		for _, w := range learned.Diagnostics {
			w.Message = "While learning: " + w.Message
			result.Warn(w)
		}
	}
	return result, err
}
