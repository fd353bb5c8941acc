package stateevo_test

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework/stateevo"
	"github.com/cbamp/cbamp/internal/test/testenv"
	"github.com/cbamp/cbamp/likelihood"
)

func optimal(t *testing.T, model stateevo.Model) float64 {
	mse, err := stateevo.Optimal(t.Context(), model)
	require.NoError(t, err)
	return mse
}

func TestOptimalMatchesTheOracle(t *testing.T) {
	var oracle struct {
		Optimal []struct {
			Prior        string
			Alpha, Noise float64
			AMP          float64 `json:"amp_mse"`
			Optimal      float64 `json:"optimal_mse"`
		}
	}
	text, err := os.ReadFile("testdata/wide_state_evolution.json")
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(text, &oracle))
	require.NotEmpty(t, oracle.Optimal)
	for _, c := range oracle.Optimal {
		model := stateevo.Model{Prior: parse(t, c.Prior), Alpha: c.Alpha, Noise: c.Noise}
		assert.InEpsilon(t, c.Optimal, optimal(t, model), 1e-5)
		states, err := stateevo.Converge(t.Context(), model, 1000)
		require.NoError(t, err)
		assert.Less(t, len(states), 1000)
		assert.InEpsilon(t, c.AMP, states[len(states)-1].MSE, 1e-5)
	}
}

func TestOptimalOfAGaussianIsTheLinearEstimator(t *testing.T) {
	for _, c := range [][3]float64{{0.5, 0.1, 1}, {1, 1e-6, 1}, {3, 1e-12, 1}, {0.7, 0, 1}, {0.01, 100, 1}, {2, 0.1, 1e-60}} {
		alpha, noise, unit := c[0], c[1], c[2]
		b := noise + alpha - 1 // E² + bE − σ² = 0
		want := (math.Sqrt(b*b+4*noise) - b) / 2
		if b > 0 {
			want = noise / (want + b)
		}
		for _, isReal := range []bool{false, true} {
			got := optimal(t, stateevo.Model{Prior: denoisers.Gaussian{Var: unit, Real: isReal}, Alpha: alpha, Noise: 4 * noise * unit, GammaN: 4})
			assert.InEpsilon(t, want*unit, got, 1e-5, c)
		}
	}
}

// testdata/optimal.py computes these places from the potential in its usual form.
func TestTheOptimumJumpsWhereThePotentialsCross(t *testing.T) {
	for _, c := range []struct {
		prior        string
		noise, alpha float64
	}{
		{"bernoulli-gaussian:rho=0.1,var=1", 1e-6, 0.12673},
		{"bernoulli-gaussian:rho=0.2,var=1,real=true", 1e-5, 0.30366},
		{"qam:order=4", 1e-2, 0.31241},
	} {
		at := func(alpha float64) float64 {
			return optimal(t, stateevo.Model{Prior: parse(t, c.prior), Alpha: alpha, Noise: c.noise})
		}
		assert.Greater(t, at(c.alpha*0.999), 100*at(c.alpha*1.001), c.prior)
	}
}

func TestWithoutNoiseTheOptimumIsExactAboveItsThreshold(t *testing.T) {
	for spec, want := range map[string]float64{
		"bernoulli-gaussian:rho=0.1,var=1":               0.1,
		"bernoulli-gaussian:rho=0.3,var=1e-40,real=true": 0.3,
		"gaussian:var=2": 1,
		"qam:order=16":   0,
	} {
		model := stateevo.Model{Prior: parse(t, spec), Alpha: want + 0.001}
		got, err := stateevo.OptimalThreshold(t.Context(), model)
		require.NoError(t, err)
		assert.InDelta(t, want, got, 1e-6, spec)
		assert.Zero(t, optimal(t, model), spec)
		if model.Alpha = 0.99 * want; want > 0 && want < 1 {
			mse, _ := predict(t, model, 100)
			assert.InEpsilon(t, mse[99], optimal(t, model), 1e-5, spec)
		}
	}
}

func TestOptimalBelongsToTheTruth(t *testing.T) {
	truth := stateevo.Truth{Prior: parse(t, "bernoulli-gaussian:rho=0.1,var=1"), Noise: 1e-6}
	model := stateevo.Model{Prior: parse(t, "gaussian:var=3"), Noise: 1, Alpha: 0.15, Truth: &truth, RealAMP: true}
	assert.InEpsilon(t, 2.0103e-6, optimal(t, model), 1e-4)

	model.Truth, model.Alpha = &stateevo.Truth{Prior: denoisers.Gaussian{Var: 1, Real: true}}, 0.3
	assert.InEpsilon(t, 0.4, optimal(t, model), 1e-5, "600 real equations in 1000 unknowns")

	model.Likelihood = likelihood.Sign{}
	_, err := stateevo.Optimal(t.Context(), model)
	assert.ErrorContains(t, err, "only for Gaussian noise")
}

// onlySampled hides all of a prior's structure, and scales the variance that it reports.
type onlySampled struct {
	denoisers.Prior
	scale float64
}

func (p onlySampled) Sample(x []complex128, rng *rand.Rand) error {
	return p.Prior.(denoisers.Sampler).Sample(x, rng)
}

func (p onlySampled) Denoise(mean []complex128, variance []float64, r []complex128, sigma []float64) error {
	err := p.Prior.Denoise(mean, variance, r, sigma)
	for i := range variance {
		variance[i] *= p.scale
	}
	return err
}

func TestOptimalOfASampledPrior(t *testing.T) {
	testenv.Thorough(t)
	sparse := denoisers.BernoulliGaussian{Rho: 0.5, Var: 1}
	model := stateevo.Model{Prior: sparse, Alpha: 0.6, Noise: 1e-6}
	want := optimal(t, model)
	model.Prior = onlySampled{sparse, 1}
	assert.InEpsilon(t, want, optimal(t, model), 0.02)

	model.Prior = onlySampled{sparse, 0.5}
	_, err := stateevo.OptimalThreshold(t.Context(), model)
	assert.ErrorContains(t, err, "this denoiser is none")
}
