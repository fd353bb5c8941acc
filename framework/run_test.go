package framework_test

import (
	"context"
	"errors"
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/experiment/instance"
)

func TestDivergenceStopsEarly(t *testing.T) {
	problem := storedProblem(t, "mean", sparse, 1e-5)
	for _, options := range []framework.Options{{}, {RunAll: true}, {Iterations: 3}} {
		result, err := framework.AMP{}.Estimate(t.Context(), problem, options)
		require.ErrorIs(t, err, framework.ErrDiverged)
		assert.ErrorContains(t, err, "non-zero mean")
		assert.Equal(t, framework.Diverged, result.Status)
		assert.Less(t, result.Iterations, 10)
		assert.False(t, slices.ContainsFunc(result.Mean, cmplx.IsNaN))
	}
}

func TestDampingSteadiesAMatrixWithAMean(t *testing.T) {
	result := solve(t, storedProblem(t, "mean", sparse, 1e-5), framework.Options{Damping: 0.9})
	x, genie := stored(t, "mean", "x").Entries(), stored(t, "mean", "genie").Entries()
	assert.Equal(t, framework.Converged, result.Status)
	assert.Less(t, instance.MSE(result.Mean, x), 1.26*instance.MSE(genie, x))
}

func TestHeavyDampingDoesNotPassForConvergence(t *testing.T) {
	result := solve(t, draw(t, 50, 100, sparse, 1e-4).Problem, framework.Options{Damping: 0.99999, Tolerance: 1e-3, Iterations: 20})
	assert.Equal(t, framework.MaxIterations, result.Status)
	require.Len(t, result.Warnings, 1)
	assert.Contains(t, result.Warnings[0], "not settled after 20 iterations")
}

func TestAPriorInTheWrongUnitsIsNoticed(t *testing.T) {
	problem := draw(t, 100, 200, sparse, 1e-4).Problem
	problem.Prior = denoisers.BernoulliGaussian{Rho: 0.1, Var: 1e-4}
	result := solve(t, problem, framework.Options{})
	require.Len(t, result.Warnings, 1)
	assert.Contains(t, result.Warnings[0], "the variances are too small")
}

func TestStopsAtTheFirstSmallChange(t *testing.T) {
	var changes []float64
	result := solve(t, draw(t, 50, 100, sparse, 1e-4).Problem, framework.Options{
		Tolerance: 1e-3, Observer: func(it framework.Iteration) { changes = append(changes, it.Change) },
	})
	assert.Equal(t, framework.Converged, result.Status)
	assert.Len(t, changes, result.Iterations)
	assert.Equal(t, len(changes)-1, slices.IndexFunc(changes, func(c float64) bool { return c <= 1e-3 }))
}

func TestCancellationKeepsTheLastIterate(t *testing.T) {
	problem := draw(t, 50, 100, sparse, 1e-4).Problem
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	result, err := framework.Solve(ctx, problem, framework.Options{Observer: func(it framework.Iteration) {
		if it.Number == 3 {
			cancel()
		}
	}})
	require.ErrorIs(t, err, context.Canceled)
	assert.Equal(t, framework.Canceled, result.Status)
	assert.Equal(t, solve(t, problem, framework.Options{Iterations: 3}).Mean, result.Mean)
}

type faultyPrior struct {
	denoisers.Prior
	spoil func(mean []complex128, variance []float64) error
}

func (f faultyPrior) Denoise(mean []complex128, variance []float64, r []complex128, sigma []float64) error {
	return errors.Join(f.Prior.Denoise(mean, variance, r, sigma), f.spoil(mean, variance))
}

func TestAFaultyPriorIsBlamed(t *testing.T) {
	problem := draw(t, 10, 20, sparse, 1e-4).Problem
	for want, spoil := range map[string]func([]complex128, []float64) error{
		"out of order":            func([]complex128, []float64) error { return errors.New("out of order") },
		"mean (NaN":               func(m []complex128, _ []float64) error { m[7] = cmplx.NaN(); return nil },
		"variance -1 for entry 7": func(_ []complex128, v []float64) error { v[7] = -1; return nil },
	} {
		problem.Prior = faultyPrior{sparse, spoil}
		result, err := framework.Solve(t.Context(), problem, framework.Options{})
		assert.ErrorContains(t, err, "the prior failed in iteration 1")
		assert.ErrorContains(t, err, want)
		assert.Equal(t, framework.Failed, result.Status)
		assert.Equal(t, make([]complex128, 20), result.Mean)
	}
}

type fixed struct {
	denoisers.Prior
	denoisers.Validator
}

func TestInvalidInputGivesNoResult(t *testing.T) {
	type input struct {
		instance.Instance
		framework.Options
	}
	for want, spoil := range map[string]func(*input){
		"no matrix":                       func(in *input) { in.A = (*linop.Dense)(nil) },
		"it is 0×0":                       func(in *input) { in.A = new(linop.Dense) },
		"both given":                      func(in *input) { in.LearnNoise = true },
		"no Guess and Learn":              func(in *input) { in.Prior = fixed{denoisers.Gaussian{}, denoisers.Gaussian{}} },
		"y has 9 entries, but A is 10×21": func(in *input) { in.Y = in.Y[1:] },
		"y holds NaN at index 4":          func(in *input) { in.Y[4] = complex(0, math.NaN()) },
		"NaN at row 3, column 2":          func(in *input) { in.Entries[3*21+2] = cmplx.NaN() },
		"Inf at row 9, column 20":         func(in *input) { in.Entries[209] = complex(0, math.Inf(-1)) },
		"row 0 of A":                      func(in *input) { in.Entries[0] = 1e200 },
		"every entry of A is zero":        func(in *input) { clear(in.Entries) },
		"the power of y is 0":             func(in *input) { in.Y = scaled(1e-200, in.Y) },
		"the power of y is +Inf":          func(in *input) { in.Y = scaled(1e200, in.Y) },
		"the power of the prior":          func(in *input) { in.Prior = denoisers.Gaussian{Var: 1e-300} },
		"not negative, not -1":            func(in *input) { in.Noise = -1 },
		"noise is a variance":             func(in *input) { in.Noise = math.NaN() },
		"prior: rho":                      func(in *input) { in.Prior = denoisers.BernoulliGaussian{Rho: -1} },
		"iterations":                      func(in *input) { in.Iterations = -1 },
		"tolerance":                       func(in *input) { in.Tolerance = math.NaN() },
		"damping":                         func(in *input) { in.Damping = 1 },
		"threads":                         func(in *input) { in.Threads = -2 },
	} {
		in := input{Instance: draw(t, 10, 21, sparse, 1e-4)}
		spoil(&in)
		result, err := framework.Solve(t.Context(), in.Problem, in.Options)
		assert.ErrorContains(t, err, want)
		assert.Nil(t, result, want)
	}
}
