package framework_test

import (
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/cmplxs"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/experiment/instance"
)

func TestVariancesOfASmallProblemOnAGridAreHonest(t *testing.T) {
	rng := rand.New(rand.NewPCG(8, 9))
	var squaredError, variance float64
	for range 150 {
		in, err := instance.Draw(rng, 4, 4, denoisers.QAM{Order: 16}, 0.016)
		require.NoError(t, err)
		r, err := framework.Auto{}.Estimate(t.Context(), in.Problem, framework.Options{Threads: 1})
		require.NoError(t, err)
		for i, x := range in.X {
			missed := num.Abs2(x - r.Mean[i])
			squaredError, variance = squaredError+missed, variance+r.Variance[i]
			assert.False(t, missed > 0.1 && r.Variance[i] < 1e-4, "a wrong symbol has the variance %g", r.Variance[i])
		}
	}
	assert.InEpsilon(t, variance, squaredError, 0.4)
}

func TestBranchingKeepsTheRestOfTheModel(t *testing.T) {
	in, err := instance.Draw(rand.New(rand.NewPCG(1, 1)), 10, 4, denoisers.PSK{Order: 4}, 1e-4)
	require.NoError(t, err)
	p := in.Problem
	cmplxs.AddConst(3i, p.Y)
	p.Y[2], p.SkipNaN, p.Intercept = cmplx.NaN(), true, true
	r, err := framework.Auto{}.Estimate(t.Context(), p, framework.Options{})
	require.NoError(t, err)
	assert.Equal(t, "branching-ep", r.Method)
	assert.Empty(t, r.Warnings)
	assert.Less(t, instance.MSE(r.Mean, in.X), 1e-12)
	assert.InDelta(t, 3, imag(r.Intercept), 0.02)

	p.Noise = 1e-8
	r, err = framework.Auto{}.Estimate(t.Context(), p, framework.Options{})
	require.NoError(t, err)
	assert.True(t, slices.ContainsFunc(r.Diagnostics, func(w framework.Warning) bool { return w.Code == framework.WarnLargeResidual }))
}
