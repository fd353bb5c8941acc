package framework_test

import (
	"math/cmplx"
	"regexp"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/stats"
	"github.com/cbamp/cbamp/internal/experiment/awkward"
	"github.com/cbamp/cbamp/internal/experiment/instance"
	"github.com/cbamp/cbamp/internal/test/testenv"
)

// verdict is a solve of a stored problem, with its error in dB.
type verdict struct {
	*framework.Result
	nmse, overVariance float64
}

// judge leaves out entries of the truth above a thousand.
func judge(result *framework.Result, x []complex128) verdict {
	x, mean := slices.Clone(x), slices.Clone(result.Mean)
	for i := range x {
		if cmplx.Abs(x[i]) > 1000 {
			x[i], mean[i] = 0, 0
		}
	}
	mse := instance.MSE(mean, x)
	return verdict{result, stats.Decibels(mse / instance.MSE(make([]complex128, len(x)), x)), stats.Decibels(mse / average(result.Variance))}
}

// solveStored learns the noise if it is given as 0.
func solveStored(t *testing.T, name string, prior denoisers.Prior, noise float64) verdict {
	problem := storedProblem(t, name, prior, noise)
	problem.LearnNoise = noise == 0
	return judge(auto(t, problem), stored(t, name, "x").Entries())
}

func TestAwkwardFieldCasesAreSolved(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	for _, c := range []struct {
		name        string
		prior       denoisers.Prior
		noise, nmse float64
	}{
		{"one_giant", nil, 1e-4, -31},
		{"one_giant", nil, 0, -31},
		{"square", nil, 0, -37},
		{"three_by_three", nil, 1e-4, -32},
		{"polynomial", nil, 0, -100},
		{"identity_sparse", nil, 1e-2, -25},
		{"identity_dense", nil, 1e-4, -39},
		{"mimo", denoisers.QAM{Order: 4}, 0.0631, -40},
		{"ricker", nil, 0, -40},
	} {
		v := solveStored(t, c.name, c.prior, c.noise)
		assert.Less(t, v.nmse, c.nmse, c.name)
		assert.Less(t, v.overVariance, 3.0, c.name)
		assert.Equal(t, framework.Converged, v.Status, c.name)
		assert.Empty(t, v.Warnings, c.name)
	}
	assert.InEpsilon(t, 1e-4, average(solveStored(t, "identity_dense", nil, 1e-4).Variance), 0.05)
}

func TestVariancesOwnUpToWhatCannotBeKnown(t *testing.T) {
	for _, name := range []string{"twin", "mimo"} {
		assert.InDelta(t, 0, solveStored(t, name, nil, 0).overVariance, 3, name)
	}
}

func TestTooHighANoiseIsCorrected(t *testing.T) {
	v := solveStored(t, "noise_too_high", nil, 1e-2)
	require.Equal(t, []framework.WarningCode{framework.WarnNoiseTooHigh}, codes(v.Result))
	level, err := strconv.ParseFloat(regexp.MustCompile(`suggests about (\S+),`).FindStringSubmatch(v.Warnings[0])[1], 64)
	require.NoError(t, err)
	assert.InEpsilon(t, 1e-4, level, 0.3)
	assert.Less(t, solveStored(t, "noise_too_high", nil, level).nmse, -33.0)
}

func TestAMaskOfVaryingDensityIsNoticed(t *testing.T) {
	testenv.Thorough(t)
	var rows []int
	for k, kept := range stored(t, "variable_density", "rows").Entries() {
		if kept != 0 {
			rows = append(rows, k)
		}
	}
	a, err := linop.NewFourier([]int{64, 64}, rows)
	require.NoError(t, err)
	result, err := framework.Solve(t.Context(), framework.Problem{A: a, Y: stored(t, "variable_density", "y").Entries(), LearnNoise: true}, framework.Options{Iterations: 5000})
	require.NoError(t, err)
	v := judge(result, stored(t, "variable_density", "x").Entries())
	assert.Less(t, v.nmse, -25.0)
	assert.Less(t, v.overVariance, 3.0)
}

// The command bench/trust measures these rates on more and larger problems.
func TestAwkwardProblemsAreSeldomMisjudged(t *testing.T) {
	testenv.Thorough(t)
	outcomes, err := awkward.Run(t.Context(), 1, 520, 64)
	require.NoError(t, err)
	c := awkward.Count(outcomes)
	t.Logf("%+v", c)
	assert.Zero(t, c.Failed)
	assert.Less(t, c.Silent, c.Problems/100)
	assert.Greater(t, c.Good, c.Problems/5)
	assert.Less(t, c.FalseAlarms, c.Good/20)
}
