package stateevo_test

import (
	"encoding/json"
	"errors"
	"math"
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework/stateevo"
	"github.com/cbamp/cbamp/internal/test/testenv"
	"github.com/cbamp/cbamp/likelihood"
)

var sparse = denoisers.BernoulliGaussian{Rho: 0.1, Var: 1}

func TestLikelihoodsMatchTheOracle(t *testing.T) {
	testenv.Long(t)
	text, err := os.ReadFile("testdata/wide_state_evolution.json")
	require.NoError(t, err)
	var o struct {
		Likelihoods []struct {
			Prior, Likelihood string
			Alpha, Noise      float64
			MSE               []float64
		}
	}
	require.NoError(t, json.Unmarshal(text, &o))
	require.NotEmpty(t, o.Likelihoods)
	for _, c := range o.Likelihoods {
		l, err := likelihood.Parse(c.Likelihood)
		require.NoError(t, err)
		model := stateevo.Model{Prior: parse(t, c.Prior), Likelihood: l, Alpha: c.Alpha, Noise: c.Noise}
		mse, _ := predict(t, model, len(c.MSE))
		assert.InEpsilonSlice(t, c.MSE, mse, 5e-4, c.Likelihood)

		model.TrueLikelihood = l // which takes the recursion for wrong assumptions
		mse, variance := predict(t, model, 5)
		assert.InEpsilonSlice(t, c.MSE[:5], mse, 4e-3, c.Likelihood)
		assert.InEpsilonSlice(t, c.MSE[:5], variance, 4e-3, c.Likelihood)
	}
}

// disguised is Gaussian noise that state evolution cannot recognise.
type disguised struct{ likelihood.Gaussian }

func (d disguised) RealForm() likelihood.Likelihood { d.Real = true; return d }

func TestGaussianRowsGiveTheClosedForm(t *testing.T) {
	for name, model := range map[string]stateevo.Model{
		"real":      {Prior: denoisers.BernoulliGaussian{Rho: 0.1, Var: 1e-40, Real: true}, Noise: 1e-44, GammaN: 7},
		"noiseless": {Prior: sparse, Truth: &stateevo.Truth{Prior: denoisers.BernoulliGaussian{Rho: 0.05, Var: 2}}},
		"wrong":     {Prior: denoisers.QAM{Order: 4}, Noise: 0.3, GammaN: 3, Truth: &stateevo.Truth{Prior: denoisers.Gaussian{Mean: 1 + 0.3i, Var: 0.2}, Noise: 0.1}},
	} {
		model.Alpha = 0.8
		wantMSE, wantVariance := predict(t, model, 8)
		model.Likelihood = disguised{}
		mse, variance := predict(t, model, 8)
		assert.InEpsilonSlice(t, wantMSE, mse, 2e-3, name)
		assert.InEpsilonSlice(t, wantVariance, variance, 2e-3, name)
	}
}

// By Bussgang's theorem, the signs of a normal u are a multiple of u and a rest that is uncorrelated with it.
// A linear estimator that takes them for u itself has an error that follows from the two.
func TestSignsTakenForGaussianFollowBussgang(t *testing.T) {
	const alpha, power, trueNoise, noise = 3.0, 0.5, 0.1, 0.7
	model := stateevo.Model{Prior: denoisers.Gaussian{Var: power}, Alpha: alpha, Noise: noise, TrueLikelihood: likelihood.Sign{}}
	model.Truth = &stateevo.Truth{Prior: model.Prior, Noise: trueNoise}
	mse, _ := predict(t, model, 5)

	gain := math.Sqrt(4 / math.Pi / (power + trueNoise))
	rest := 2 - gain*gain*power
	scaledError, variance := gain*gain*power, power // the first is that of gain·x
	for _, got := range mse {
		spread, sigma := (rest+scaledError)/alpha, (noise+variance)/alpha
		shrink := power / (power + sigma)
		errorOf := func(target float64) float64 {
			return (shrink*gain-target)*(shrink*gain-target)*power + shrink*shrink*spread
		}
		scaledError, variance = errorOf(gain), shrink*sigma
		assert.InEpsilon(t, errorOf(1), got, 2e-3)
	}
}

// AMP recovers a Gaussian x from its noiseless magnitudes above α = 1.13 on the real line
// and α = 2.03 in the plane, and learns nothing below α = ½ and α = 1.
func TestMagnitudesHaveTheirKnownThresholds(t *testing.T) {
	testenv.Thorough(t)
	t.Parallel()
	for _, c := range []struct {
		real             bool
		alpha, low, high float64
	}{{true, 0.45, 0.999, 1.0001}, {true, 1.05, 0.1, 0.9}, {true, 1.6, 0, 0.01}, {false, 0.9, 0.999, 1.0001}, {false, 3, 0, 0.01}} {
		mse, _ := predict(t, stateevo.Model{Prior: denoisers.Gaussian{Var: 1, Real: c.real}, Likelihood: likelihood.Magnitude{}, Alpha: c.alpha}, 25)
		assert.True(t, mse[24] >= c.low && mse[24] <= c.high, "%+v: %g", c, mse[24])
	}
}

func TestCertainSymbolsEndThePrediction(t *testing.T) {
	mse, _ := predict(t, stateevo.Model{Prior: denoisers.QAM{Order: 4}, Likelihood: likelihood.Sign{}, Alpha: 4}, 30)
	assert.Less(t, mse[29], 1e-6)
}

type faultyScore struct {
	likelihood.Sign
	err error
}

func (b faultyScore) Score(_ []complex128, w []float64, _, _ []complex128, _ []float64) error {
	w[0] = math.NaN()
	return b.err
}

func TestLikelihoodsThatCannotBePredictedAreRefused(t *testing.T) {
	scoreOnly := struct{ likelihood.Likelihood }{likelihood.Sign{}}
	for want, model := range map[string]stateevo.Model{
		"no Sample method":       {Likelihood: scoreOnly},
		"is for complex numbers": {Likelihood: scoreOnly, Prior: denoisers.Gaussian{Var: 1, Real: true}},
		"level is not given":     {Likelihood: likelihood.Clipped{}},
		"the truth":              {TrueLikelihood: likelihood.Clipped{}},
		"real AMP":               {Likelihood: likelihood.Sign{}, RealAMP: true},
		"starts at random":       {Likelihood: likelihood.Magnitude{}, Truth: &stateevo.Truth{Prior: sparse, Noise: 0.1}},
		"a magnitude is real":    {Likelihood: likelihood.Magnitude{}, TrueLikelihood: likelihood.Sign{}},
		"too rare":               {TrueLikelihood: likelihood.Outliers{Rate: 1e-4, Var: 1e6}},
		"w = NaN":                {Likelihood: faultyScore{}},
		"failed: out of order":   {Likelihood: faultyScore{err: errors.New("out of order")}},
	} {
		if model.Alpha = 2; model.Prior == nil {
			model.Prior = sparse
		}
		_, err := stateevo.Predict(t.Context(), model, 3)
		assert.ErrorContains(t, err, want)
	}
	_, err := stateevo.Threshold(t.Context(), stateevo.Model{Prior: sparse, Likelihood: likelihood.Sign{}})
	assert.ErrorContains(t, err, "takes no likelihood")
}
