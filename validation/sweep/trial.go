package sweep

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/internal/base/stats"
	"github.com/cbamp/cbamp/internal/experiment/instance"
	"github.com/cbamp/cbamp/internal/experiment/trials"
)

// A trial is stored as its MSE, its number of iterations, and one of these.
const (
	converged = iota
	unsettled
	diverged
)

// leastMSE, times E|x|², is what an exact recovery counts as in decibels. It is the
// size of rounding errors.
const leastMSE = 1e-32

// tally sums the trials of a row.
type tally struct {
	successes, unsettled, diverged, iterations int
	mse, decibels                              stats.Tally
}

func (s *Sweep) successMSE(r row) float64 { return cmp.Or(s.config.SuccessMSE, r.power/1000) }

func (r row) assumedNoise() string {
	if r.learnNoise {
		return learn
	}
	return number(r.noise)
}

// assumptions holds what a method is told, and the code of the priors and likelihoods.
func (r row) assumptions() trials.Key {
	key := trials.Key{"prior": r.assumed.spec, "noise": r.assumedNoise()}.With(r.likelihood.key("likelihood")).With(r.trueLikelihood.key("true_likelihood"))
	for name, p := range map[string]*prior{"prior_code": r.assumed, "true_prior_code": r.truth} {
		if p.fingerprint != "" {
			key[name] = p.fingerprint
		}
	}
	return key
}

// stopping holds the options that decide where a solve ends.
func (c Config) stopping() trials.Key {
	key := trials.Key{"iterations": fmt.Sprint(c.Iterations), "tol": number(c.Tolerance), "damping": number(c.Damping)}
	if c.RunAll {
		key["tol"] = "0"
	} else if c.Tolerance == 0 {
		key["tol"] = "default"
	}
	return key
}

func (s *Sweep) series(r row, t *tally) trials.Series {
	return trials.Series{
		Key: s.methodKey(r).With(r.assumptions()).With(s.config.stopping()), Width: 3,
		Solve: func(ctx context.Context, in instance.Instance) ([]float64, error) { return s.solve(ctx, r, in) },
		Take: func(_ int, values []float64) {
			mse, iterations, status := values[0], values[1], values[2]
			t.mse.Add(mse)
			t.decibels.Add(stats.Decibels(max(mse, leastMSE*r.power)))
			t.iterations += int(iterations)
			if status == diverged {
				t.diverged++
			} else if mse < s.successMSE(r) {
				t.successes++
			}
			if status == unsettled {
				t.unsettled++
			}
		},
	}
}

func (s *Sweep) methodKey(r row) trials.Key {
	key := trials.Key{"kind": "solve", "method": r.method}
	if code := s.config.Fingerprints["method "+r.method]; code != "" {
		key["method_code"] = code
	}
	return key
}

// problem is what the row's method is told of an instance.
func (r row) problem(in instance.Instance) framework.Problem {
	p := in.Problem
	p.Prior, p.Noise, p.LearnNoise, p.Likelihood = r.assumed.Prior, r.noise, r.learnNoise, r.likelihood.Likelihood
	return p
}

// solve charges a run that diverges, and so has no estimate, the error of estimating zero.
func (s *Sweep) solve(ctx context.Context, r row, in instance.Instance) ([]float64, error) {
	result, err := r.estimator.Estimate(ctx, r.problem(in), s.config.options())
	if err != nil && (result == nil || !errors.Is(err, framework.ErrDiverged)) {
		if err = fmt.Errorf("%s with %s, on a %d×%d problem: %w", r.method, r.assumed.spec, len(in.Y), len(in.X), err); result != nil && result.Status == framework.Failed {
			err = priorFailure{err}
		}
		return nil, err
	}
	aligned, _ := r.ambiguity.Align(result.Mean, in.X)
	mse, status := instance.MSE(aligned, in.X), converged
	if err != nil || !(mse <= math.MaxFloat64) {
		mse, status = instance.MSE(make([]complex128, len(in.X)), in.X), diverged
	} else if result.Status != framework.Converged {
		status = unsettled
	}
	return []float64{mse, float64(result.Iterations), float64(status)}, nil
}

// ErrPrior is wrapped by the error of a run in which a prior or a likelihood failed, or returned an impossible value.
var ErrPrior = errors.New("the prior failed")

type priorFailure struct{ error }

func (p priorFailure) Unwrap() []error { return []error{p.error, ErrPrior} }
