package estimatorcheck

import (
	"errors"
	"fmt"
	"math"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/stats"
	"github.com/cbamp/cbamp/internal/experiment/instance"
	"github.com/cbamp/cbamp/validation/internal/conformance"
)

const rows, cols, noise = 72, 96, 1e-4

var sparsePrior = denoisers.BernoulliGaussian{Rho: 0.15, Var: 1}

// errNotClaimed skips the check of an ability.
var errNotClaimed = fmt.Errorf("it is not claimed: %w", errors.ErrUnsupported)

// draw returns the same problem for the same prior.
func draw(prior denoisers.Prior) instance.Instance {
	in, err := instance.Draw(conformance.NewRand(3), rows, cols, prior, noise)
	if err != nil {
		panic(err) // the priors are this package's own
	}
	return in
}

// solve returns an error unless the result has the form that the contract asks for.
func (k kit) solve(p framework.Problem, options framework.Options) (*framework.Result, error) {
	options.Threads = 1
	r, err := k.estimator.Estimate(k.ctx, p, options)
	if err != nil {
		return r, fmt.Errorf("it returned the error: %w", err)
	}
	return r, wellFormed(r)
}

func wellFormed(r *framework.Result) error {
	switch {
	case r == nil:
		return errors.New("it returned neither a result nor an error")
	case len(r.Mean) != cols || len(r.Variance) != cols:
		return fmt.Errorf("it returned %d means and %d variances for %d unknowns", len(r.Mean), len(r.Variance), cols)
	case r.Status != framework.Converged && r.Status != framework.MaxIterations:
		return fmt.Errorf("it returned the status %q with no error", r.Status)
	case len(r.Warnings) != len(r.Diagnostics):
		return errors.New("its Warnings and Diagnostics differ; add each with Result.Warn")
	}
	for i, v := range r.Variance {
		if !num.Possible(r.Mean[i], v) {
			return fmt.Errorf("it returned the mean %g and variance %g for entry %d", r.Mean[i], v, i)
		}
	}
	return nil
}

// claimed solves a problem that needs an ability, and compares the answer with the genie's for in.
func (k kit) claimed(claims bool, p framework.Problem, options framework.Options, in instance.Instance) (finding, error) {
	if !claims {
		return finding{}, errNotClaimed
	}
	r, err := k.solve(p, options)
	if _, declares := k.estimator.(framework.Declarer); err != nil && r == nil && !declares {
		return finding{}, errNotClaimed
	} else if err != nil {
		return finding{}, err
	}
	return overGenie(r, in)
}

func overGenie(r *framework.Result, in instance.Instance) (finding, error) {
	genie, err := instance.Genie(in)
	if err != nil {
		return finding{}, err
	}
	excess := stats.Decibels(instance.MSE(r.Mean, in.X) / instance.MSE(genie, in.X))
	return conformance.Found(excess, fmt.Sprintf("it is %.1f dB above", excess)), nil
}

func overVariances(r *framework.Result, x []complex128) float64 {
	return stats.Decibels(instance.MSE(r.Mean, x) / num.Average(r.Variance))
}

func offVariances(r *framework.Result, x []complex128) finding {
	excess := overVariances(r, x)
	return conformance.Found(math.Abs(excess), fmt.Sprintf("the error is %+.1f dB from them", excess))
}

// distance is between a result's mean and another, as a share of its variance.
func distance(r *framework.Result, mean []complex128) finding {
	share := instance.MSE(r.Mean, mean) / num.Average(r.Variance)
	return conformance.Found(share, fmt.Sprintf("it is off by %.2g of the variance", share))
}

func scaled(factor float64, z []complex128) []complex128 {
	return num.Map(z, func(v complex128) complex128 { return num.Scale(factor, v) })
}
