package sweep

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/stateevo"
	"github.com/cbamp/cbamp/internal/experiment/instance"
	"github.com/cbamp/cbamp/internal/experiment/method"
	"github.com/cbamp/cbamp/internal/experiment/trials"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/likelihood"
)

// Predictions are stored like trials, since those for a prior that has to be
// sampled take seconds each. This is stored for one that does not exist.
const unpredictable = -1

// predictions lists what state evolution has to compute, each thing once.
type predictions struct {
	batches []trials.Batch
	values  map[string]*float64
}

// add returns where the value will be.
func (p *predictions) add(key trials.Key, alive func() error, compute func(context.Context) (float64, error)) *float64 {
	if value, known := p.values[key.String()]; known {
		return value
	}
	value := new(float64(unpredictable))
	p.values[key.String()] = value
	p.batches = append(p.batches, trials.Batch{Count: 1, Series: []trials.Series{{
		Key: key, Width: 1,
		Solve: func(ctx context.Context, _ instance.Instance) ([]float64, error) {
			x, err := compute(ctx)
			if errors.Is(err, stateevo.ErrPrior) || errors.Is(err, stateevo.ErrLikelihood) {
				return nil, priorFailure{fmt.Errorf("state evolution for %s: %w", key["prior"], err)}
			} else if err == nil {
				return []float64{x}, nil
			}
			// A recursion that leaves double precision is no fault of the sweep, but a prior that no longer answers is.
			return []float64{unpredictable}, alive()
		},
		Take: func(_ int, values []float64) { *value = values[0] },
	}}})
	return value
}

// request returns the places of a row's predicted MSE and threshold. Each is nil
// where state evolution does not describe the trials.
func (p *predictions) request(r row, c Config) (mse, threshold *float64) {
	source := r.source
	realData := capability.IsReal(source.Prior)
	if c.SkipPredictions || r.learns() || !source.Matrix.Independent() || realData && !capability.IsReal(r.assumed.Prior) {
		return nil, nil
	}
	model := stateevo.Model{Prior: r.assumed.Prior, Noise: r.noise, Alpha: float64(source.Rows) / float64(source.Cols), RealAMP: framework.AbilitiesOf(r.estimator).SplitsParts}
	if model.Likelihood = r.likelihood.Likelihood; r.trueLikelihood != r.likelihood {
		model.TrueLikelihood = cmp.Or[likelihood.Likelihood](source.Likelihood, likelihood.Gaussian{})
	}
	key := r.assumptions().With(trials.Key{"method": method.AMP, "true_prior": source.Spec, "true_noise": number(source.Noise)})
	if model.RealAMP {
		key["method"] = method.RealAMP
	}
	if r.assumed != r.truth || r.noise != source.Noise {
		model.Truth = &stateevo.Truth{Prior: source.Prior, Noise: source.Noise}
	} else if r.noise == 0 && model.Likelihood == nil && model.TrueLikelihood == nil {
		threshold = p.add(key.With(trials.Key{"kind": "threshold"}), r.answers, func(ctx context.Context) (float64, error) {
			return stateevo.Threshold(ctx, model)
		})
	}
	if r.ambiguity != (instance.Ambiguity{}) && (model.Truth != nil || model.TrueLikelihood != nil) {
		return nil, nil // the trials' errors are taken after a scaling that only true assumptions make needless
	}
	key = key.With(trials.Key{"kind": "prediction", "alpha": number(model.Alpha), "iterations": fmt.Sprint(c.Iterations)})
	return p.add(key, r.answers, func(ctx context.Context) (float64, error) {
		states, err := stateevo.Predict(ctx, model, c.Iterations)
		if err != nil {
			return 0, err
		}
		return states[len(states)-1].MSE, nil
	}), threshold
}

// answers returns the error, if any, that the row's priors now give.
func (r row) answers() error {
	x, variance := make([]complex128, 1), make([]float64, 1)
	return cmp.Or(capability.Sample(r.truth.Prior, x, instance.Stream(0, "")), r.assumed.Denoise(make([]complex128, 1), variance, x, []float64{r.power}))
}
