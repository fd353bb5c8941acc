package ep_test

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/ep"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/experiment/instance"
	"github.com/cbamp/cbamp/internal/test/testcase"
	"github.com/cbamp/cbamp/internal/test/testenv"
	"github.com/cbamp/cbamp/likelihood"
)

func TestEveryLikelihoodIsUsed(t *testing.T) {
	testenv.Long(t)
	for _, m := range testcase.Measurements {
		got := testcase.MedianNMSE(t, ep.EP{}, 3, func(seed int) instance.Instance { return m.Draw(t, seed, 200, false, nil) })
		assert.Less(t, got, m.Needed+2, m.Spec)
	}
	assert.Less(t, testcase.MedianNMSE(t, ep.EP{}, 3, func(seed int) instance.Instance { return testcase.Quantized.Draw(t, seed, 200, true, nil) }), -24.0)
}

func TestALikelihoodThatChangesNothingGivesTheGaussianMessages(t *testing.T) {
	problem, options := testcase.Load(t, "iterates").Problem, framework.Options{Iterations: 5, RunAll: true}
	want, err := ep.EP{}.Estimate(t.Context(), problem, options)
	require.NoError(t, err)
	problem.Likelihood = likelihood.Clipped{Level: 1e3}
	got, err := ep.EP{}.Estimate(t.Context(), problem, options)
	require.NoError(t, err)
	assert.Less(t, instance.MSE(got.Mean, want.Mean), 1e-24)
}

func TestAMissingRowIsAsIfItWereNotThere(t *testing.T) {
	in := testcase.Quantized.Draw(t, 0, 60, false, nil)
	fewer := in.Problem
	fewer.Y = in.Y[2:]
	var err error
	fewer.A, err = linop.NewDense(58, 60, in.Entries[2*60:])
	require.NoError(t, err)
	want, err := ep.EP{}.Estimate(t.Context(), fewer, framework.Options{})
	require.NoError(t, err)

	for range in.Y {
		in.RowNoise = append(in.RowNoise, in.Noise)
	}
	in.Y[0], in.RowNoise[1], in.Noise, in.SkipNaN = cmplx.NaN(), math.Inf(1), 0, true
	got, err := ep.EP{}.Estimate(t.Context(), in.Problem, framework.Options{})
	require.NoError(t, err)
	assert.Less(t, instance.MSE(got.Mean, want.Mean), 1e-24)
}

func TestPhasesThatAreNotFoundGetAWarning(t *testing.T) {
	m := testcase.Magnitude
	m.Alpha = 0.2
	result, err := ep.EP{}.Estimate(t.Context(), m.Draw(t, 0, 50, false, nil).Problem, framework.Options{Iterations: 40})
	require.NoError(t, err)
	assert.Equal(t, framework.WarnAmbiguous, result.Diagnostics[len(result.Diagnostics)-1].Code)
}
