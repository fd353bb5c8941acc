package sweep

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/stateevo"
	"github.com/cbamp/cbamp/internal/base/num"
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

// forecast is the state evolution of a row.
type forecast struct {
	model      stateevo.Model
	source     *trials.Source
	key        trials.Key
	iterations int
	spectral   bool // it is from the matrix's singular values
	ends       bool // it describes the trials' errors, and not only their threshold
}

// rotates reports a method that ends where VAMP does.
func (r row) rotates() bool {
	return r.method == "unitary" || r.method == "vamp" || framework.AbilitiesOf(r.estimator).DependentColumns && r.method != "gibbs"
}

// forecast returns nil where state evolution does not describe the trials.
func (r row) forecast(c Config) *forecast {
	source := r.source
	whole := capability.Whole(source.Prior) || r.assumed.Prior != nil && capability.Whole(r.assumed.Prior)
	plain := r.likelihood.Likelihood == nil && source.Likelihood == nil
	f := &forecast{source: source, iterations: c.Iterations, spectral: !source.Matrix.Independent()}
	switch {
	case c.SkipPredictions || r.assumed.Prior == nil || r.learnNoise || r.likelihood.incomplete || r.assumed.incomplete && !whole,
		capability.IsReal(source.Prior) && !capability.IsReal(r.assumed.Prior),
		f.spectral && (!source.Matrix.Invariant() || !r.rotates() || !plain || source.Profile != nil),
		source.Profile != nil && (whole || !plain || r.method == "unitary"):
		return nil
	}
	m := stateevo.Model{Prior: r.assumed.Prior, Noise: r.noise, Alpha: float64(source.Rows) / float64(source.Cols), RealAMP: framework.AbilitiesOf(r.estimator).SplitsParts, Profile: source.Profile}
	if m.Likelihood = r.likelihood.Likelihood; r.trueLikelihood != r.likelihood {
		m.TrueLikelihood = cmp.Or[likelihood.Likelihood](source.Likelihood, likelihood.Gaussian{})
	}
	f.key = r.assumptions().With(source.Design()).With(trials.Key{"method": method.AMP, "true_prior": source.Spec, "true_noise": number(source.Noise)})
	if m.RealAMP {
		f.key["method"] = method.RealAMP
	} else if f.spectral {
		f.key["method"], f.key["matrix"] = "vamp", source.Matrix.String()
	}
	if whole {
		if m.Signal = (&stateevo.Signal{Layout: source.SignalLayout()}); c.Signal != nil {
			m.Signal.Examples = c.Signal.Examples
		}
	}
	if whole || f.spectral {
		f.key["n"] = fmt.Sprint(source.Cols)
	}
	if r.assumed != r.truth || r.noise != source.Noise {
		m.Truth = &stateevo.Truth{Prior: source.Prior, Noise: source.Noise}
	}
	// The trials' errors are taken after a scaling that only true assumptions make needless.
	f.model, f.ends = m, r.ambiguity == (instance.Ambiguity{}) || m.Truth == nil && m.TrueLikelihood == nil
	return f
}

func (f *forecast) predictionKey() trials.Key {
	return f.key.With(trials.Key{"kind": "prediction", "alpha": number(f.model.Alpha), "iterations": fmt.Sprint(f.iterations)})
}

// slow reports a prediction that may take seconds.
func (f *forecast) slow() bool {
	_, sampled := capability.Components(f.source.Prior)
	return sampled != nil || f.spectral && !f.source.Matrix.FixedSpectrum() || f.model.Profile != nil || f.model.Signal != nil || f.model.Likelihood != nil
}

// path returns the MSE after each iteration.
func (f *forecast) path(ctx context.Context, iterations int) (_ []float64, err error) {
	m, s := f.model, f.source
	if f.spectral {
		if m.Spectrum, err = s.Matrix.Spectrum(ctx, s.Rows, s.Cols, capability.IsReal(s.Prior), 0); err != nil {
			return nil, err
		}
	}
	states, err := stateevo.Predict(ctx, m, iterations)
	return num.Map(states, func(s stateevo.State) float64 { return s.MSE }), err
}

func (f *forecast) end(ctx context.Context) (float64, error) {
	path, err := f.path(ctx, f.iterations)
	if err != nil {
		return 0, err
	}
	return path[len(path)-1], nil
}

// request returns the places of a row's predicted MSE and threshold. Each is nil
// where state evolution does not describe the trials.
func (p *predictions) request(r row, c Config) (mse, threshold *float64) {
	f := r.forecast(c)
	if f == nil {
		return nil, nil
	}
	if m := f.model; m.Truth == nil && m.Noise == 0 && m.Likelihood == nil && m.TrueLikelihood == nil && !f.spectral {
		threshold = p.add(f.key.With(trials.Key{"kind": "threshold"}), r.answers, func(ctx context.Context) (float64, error) { return stateevo.Threshold(ctx, m) })
	}
	if !f.ends {
		return nil, nil
	}
	return p.add(f.predictionKey(), r.answers, f.end), threshold
}

// answers returns the error, if any, that the row's priors now give.
func (r row) answers() error {
	if capability.Whole(r.truth.Prior) || capability.Whole(r.assumed.Prior) {
		return nil // the failure of such a prior shows in its trials
	}
	x, variance := make([]complex128, 1), make([]float64, 1)
	return cmp.Or(capability.Sample(r.truth.Prior, x, instance.Stream(0, "")), r.assumed.Denoise(make([]complex128, 1), variance, x, []float64{r.power}))
}
