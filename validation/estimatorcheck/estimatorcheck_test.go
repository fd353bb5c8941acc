package estimatorcheck_test

import (
	"context"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/internal/experiment/method"
	"github.com/cbamp/cbamp/validation/estimatorcheck"
)

func TestEveryBuiltInEstimatorPasses(t *testing.T) {
	for _, name := range method.Names() {
		_, err := estimatorcheck.Run(t.Context(), method.Named(name))
		assert.NoError(t, err, name)
	}
}

type (
	problem = framework.Problem
	options = framework.Options
)

// faulty is CB-AMP with a slip before it, or after it.
type faulty struct {
	framework.AMP
	before func(*context.Context, *problem, *options)
	after  func(problem, *framework.Result)
}

func (f faulty) Estimate(ctx context.Context, p problem, o options) (*framework.Result, error) {
	if f.before != nil {
		f.before(&ctx, &p, &o)
	}
	r, err := f.AMP.Estimate(ctx, p, o)
	if r != nil && f.after != nil {
		f.after(p, r)
	}
	return r, err
}

func TestEachSlipFailsItsCheck(t *testing.T) {
	var solves atomic.Int64
	silence := func(_ problem, r *framework.Result) { r.Warnings, r.Diagnostics = nil, nil }
	for _, c := range []struct {
		failed []string
		faulty
	}{
		{[]string{"linear", "sparse"}, faulty{after: func(_ problem, r *framework.Result) { cmplxs.Scale(0.8, r.Mean) }}},
		{[]string{"error-bars", "real-model"}, faulty{after: func(_ problem, r *framework.Result) { floats.Scale(10, r.Variance) }}},
		{[]string{"units"}, faulty{after: func(_ problem, r *framework.Result) { cmplxs.AddConst(1e-3, r.Mean) }}},
		{[]string{"repeatable", "batch"}, faulty{after: func(_ problem, r *framework.Result) { r.Mean[0] += complex(float64(solves.Add(1)), 0) }}},
		{[]string{"faulty-prior", "canceled"}, faulty{after: func(_ problem, r *framework.Result) { r.Status = framework.Converged }}},
		{[]string{"iteration-limit", "wrong-model", "copied-column"}, faulty{after: func(p problem, r *framework.Result) { silence(p, r); floats.Scale(1e-3, r.Variance) }}},
		{[]string{"bad-input", "iteration-limit"}, faulty{before: func(_ *context.Context, _ *problem, o *options) { *o = options{} }}},
		{[]string{"learns", "likelihoods", "intercept", "coupled"}, faulty{before: func(_ *context.Context, p *problem, _ *options) {
			if _, coupled := p.Prior.(denoisers.Coupled); coupled {
				p.Prior = denoisers.Gaussian{Var: 1}
			}
			if p.Likelihood, p.Intercept = nil, false; p.LearnNoise {
				p.Noise, p.LearnNoise = 0.1, false
			}
		}}},
	} {
		checks, err := estimatorcheck.Run(t.Context(), c.faulty)
		require.ErrorIs(t, err, estimatorcheck.ErrFailed)
		var failed []string
		for _, check := range checks {
			if !check.Passed {
				failed = append(failed, check.Name)
			}
		}
		assert.Subset(t, failed, c.failed)
	}
}

func TestAnAbilityThatIsNotClaimedIsSkipped(t *testing.T) {
	undeclared := struct{ framework.Estimator }{framework.RealAMP{}}
	for _, e := range []framework.Estimator{framework.RealAMP{}, undeclared} {
		checks, err := estimatorcheck.Run(t.Context(), e)
		require.NoError(t, err)
		var skipped []string
		for _, check := range checks {
			if check.Skipped {
				skipped = append(skipped, check.Name)
			}
		}
		assert.Equal(t, []string{"learns", "likelihoods", "intercept", "coupled"}, skipped)
	}
}

func TestAPanicIsAnError(t *testing.T) {
	_, err := estimatorcheck.Run(t.Context(), faulty{after: func(problem, *framework.Result) { panic("a slip") }})
	assert.ErrorContains(t, err, "the estimator panicked: a slip")
}
