package framework_test

import (
	"errors"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/internal/experiment/instance"
	"github.com/cbamp/cbamp/internal/test/testcase"
)

func TestRealAMPIsAMPOnARealModel(t *testing.T) {
	in := draw(t, 60, 100, denoisers.BernoulliGaussian{Rho: 0.1, Var: 1, Real: true}, 1e-4)
	result, err := framework.RealAMP{}.Estimate(t.Context(), in.Problem, framework.Options{})
	require.NoError(t, err)
	assert.Equal(t, solve(t, in.Problem, framework.Options{}).Mean, result.Mean)
}

func TestRealAMPFindsARealSignalThroughAComplexMatrix(t *testing.T) {
	in := draw(t, 40, 200, sparse, 0)
	for i := range in.X {
		in.X[i] = complex(real(in.X[i]), 0)
	}
	in.A.Forward(in.Y, make([]float64, 40), in.X, make([]float64, 200))
	in.Prior = denoisers.BernoulliGaussian{Rho: 0.1, Var: 0.5, Real: true}
	result, err := framework.RealAMP{}.Estimate(t.Context(), in.Problem, framework.Options{})
	require.NoError(t, err)
	assert.Less(t, instance.MSE(result.Mean, in.X), 1e-10)
}

func TestRealAMPSpeaksOfTheComplexProblem(t *testing.T) {
	c := testcase.Load(t, "zero_rows_columns")
	result, err := framework.RealAMP{}.Estimate(t.Context(), c.Problem, framework.Options{})
	require.NoError(t, err)
	assert.Equal(t, solve(t, c.Problem, framework.Options{}).Warnings, result.Warnings)

	c.Entries[130] = complex(0, math.Inf(1))
	_, err = framework.RealAMP{}.Estimate(t.Context(), c.Problem, framework.Options{})
	assert.ErrorContains(t, err, "Inf at row 1, column 2")

	c.Prior = struct{ denoisers.Prior }{sparse}
	_, err = framework.RealAMP{}.Estimate(t.Context(), c.Problem, framework.Options{})
	assert.ErrorIs(t, err, errors.ErrUnsupported)
	assert.ErrorContains(t, err, "Marginals")
}
