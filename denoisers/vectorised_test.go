package denoisers_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/test/testenv"
)

// An estimator's threads rely on this.
func TestAnEntryDoesNotDependOnItsPlace(t *testing.T) {
	testenv.Long(t)
	eachPrior(t, func(t *testing.T, prior denoisers.Prior) {
		for _, decades := range []float64{3, 200} {
			p := scattered(45, 1, decades).under(t, prior)
			for i := range p.r {
				mean, variance := denoise(t, prior, p.r[i], p.sigma[i])
				require.Equal(t, p.mean[i], mean)
				require.Equal(t, p.variance[i], variance)
			}
		}
	})
}

// A mean that is not quite zero takes the general path, which has no assembly.
func TestAZeroMeanChangesNothing(t *testing.T) {
	for _, rho := range []float64{1e-99, 1e-6, 0.1, 1 - 1e-12} {
		for _, variance := range []float64{1e-100, 1, 1e100} {
			for _, isReal := range []bool{false, true} {
				prior, p := denoisers.BernoulliGaussian{Rho: rho, Var: variance, Real: isReal}, scattered(1001, variance, 30)
				general := prior
				general.Mean = 1e-300
				p.under(t, general).agree(t, p.under(t, prior), 1e-10)
			}
		}
	}
}

func TestZeroMeansKeepLogZ(t *testing.T) {
	for _, isReal := range []bool{false, true} {
		prior := denoisers.GaussianMixture{Weights: []float64{5, 2, 1e-9}, Vars: []float64{1e-6, 1, 1e3}, Real: isReal}
		general, p := prior, scattered(2000, 1, 200)
		general.Means = []complex128{0, 0, 1e-300}
		got, want := make([]float64, len(p.r)), make([]float64, len(p.r))
		require.NoError(t, prior.LogZ(got, p.r, p.sigma))
		require.NoError(t, general.LogZ(want, p.r, p.sigma))
		for i := range got {
			require.True(t, got[i] == want[i] || math.Abs(got[i]-want[i]) < 1e-11*(1+math.Abs(want[i])), "R = %g, Σ = %g", p.r[i], p.sigma[i])
		}
	}
}
