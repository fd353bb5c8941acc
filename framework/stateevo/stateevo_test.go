package stateevo_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework/stateevo"
	"github.com/cbamp/cbamp/internal/base/steps"
	"github.com/cbamp/cbamp/internal/test/testenv"
)

type oracle struct {
	Matched []struct {
		Prior        string
		Alpha, Noise float64
		AMP          []float64
		RealAMP      []float64 `json:"real_amp"`
	}
	Mismatched struct {
		Prior         string
		TruePrior     string  `json:"true_prior"`
		TrueNoise     float64 `json:"true_noise"`
		Alpha, Noise  float64
		MSE, Variance []float64
	}
	Sparse struct {
		Rho, AMP []float64
		RealAMP  []float64 `json:"real_amp"`
	} `json:"bernoulli_gaussian_threshold"`
	QAM map[string]float64 `json:"qam_threshold"`
}

func readOracle(t *testing.T) (o oracle) {
	text, err := os.ReadFile("testdata/state_evolution.json")
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(text, &o))
	require.NotEmpty(t, o.Matched)
	require.NotEmpty(t, o.Sparse.Rho)
	return o
}

func parse(t *testing.T, spec string) denoisers.Prior {
	prior, err := denoisers.Parse(spec)
	require.NoError(t, err)
	return prior
}

func predict(t *testing.T, model stateevo.Model, iterations int) (mse, variance []float64) {
	states, err := stateevo.Predict(t.Context(), model, iterations)
	require.NoError(t, err)
	for _, s := range states {
		mse, variance = append(mse, s.MSE), append(variance, s.Variance)
	}
	return mse, variance
}

func threshold(t *testing.T, model stateevo.Model) float64 {
	alpha, err := stateevo.Threshold(t.Context(), model)
	require.NoError(t, err)
	return alpha
}

func TestTrajectoriesMatchTheOracle(t *testing.T) {
	o := readOracle(t)
	for _, c := range o.Matched {
		for realAMP, want := range map[bool][]float64{false: c.AMP, true: c.RealAMP} {
			mse, variance := predict(t, stateevo.Model{Prior: parse(t, c.Prior), Alpha: c.Alpha, Noise: c.Noise, RealAMP: realAMP}, len(want))
			assert.InEpsilonSlice(t, want, mse, 1e-6)
			assert.InEpsilonSlice(t, want, variance, 1e-6)
		}
	}
	c := o.Mismatched
	truth := &stateevo.Truth{Prior: parse(t, c.TruePrior), Noise: c.TrueNoise}
	mse, variance := predict(t, stateevo.Model{Prior: parse(t, c.Prior), Alpha: c.Alpha, Noise: c.Noise, Truth: truth}, len(c.MSE))
	assert.InEpsilonSlice(t, c.MSE, mse, 1e-6)
	assert.InEpsilonSlice(t, c.Variance, variance, 1e-6)
}

func TestThresholdsMatchTheOracle(t *testing.T) {
	testenv.Thorough(t)
	t.Parallel()
	o := readOracle(t).Sparse
	for k, rho := range o.Rho {
		unit := math.Pow(10, float64(20*k-100))
		prior := denoisers.BernoulliGaussian{Rho: rho, Var: unit}
		assert.InDelta(t, o.AMP[k], threshold(t, stateevo.Model{Prior: prior}), 1e-4)
		assert.InDelta(t, o.RealAMP[k], threshold(t, stateevo.Model{Prior: prior, RealAMP: true}), 1e-4)
		prior.Real = true
		assert.InDelta(t, o.RealAMP[k], threshold(t, stateevo.Model{Prior: prior}), 1e-4)
	}
	assert.InDelta(t, 1, threshold(t, stateevo.Model{Prior: denoisers.Gaussian{Mean: 3i, Var: 2}}), 1e-6)
}

// A Gaussian denoiser is linear, so its errors have a closed form under any true prior.
func TestLinearDenoiserHasItsClosedForm(t *testing.T) {
	const alpha, gammaN, noise, trueNoise = 0.7, 3.0, 0.2, 0.05
	for _, onLine := range []bool{false, true} {
		truth := denoisers.BernoulliGaussian{Rho: 0.3, Mean: 2, Var: 0.5, Real: onLine}
		assumed := denoisers.Gaussian{Mean: -1, Var: 2, Real: onLine}
		const offset = 0.3*(0.5+9) + 0.7 // E|x + 1|²
		mse, variance := predict(t, stateevo.Model{Prior: assumed, Alpha: alpha, Noise: noise, GammaN: gammaN, Truth: &stateevo.Truth{Prior: truth, Noise: trueNoise}}, 5)
		e, v := offset, 2.0
		for k := range mse {
			sigma := (noise/gammaN + v) / alpha
			gain := 2 / (2 + sigma)
			e, v = (1-gain)*(1-gain)*offset+gain*gain*(trueNoise/gammaN+e)/alpha, gain*sigma
			assert.InEpsilon(t, e, mse[k], 1e-9)
			assert.InEpsilon(t, v, variance[k], 1e-9)
		}
	}
}

// sampled hides all but a prior's denoiser, draws and marginals.
type sampled struct {
	denoisers.Prior
	denoisers.Sampler
	denoisers.Splitter
	denoisers.RealValued
}

type sampledWithLogZ struct {
	sampled
	denoisers.Normalizer
}

func hide(prior denoisers.Prior) sampled {
	return sampled{prior, prior.(denoisers.Sampler), prior.(denoisers.Splitter), prior.(denoisers.RealValued)}
}

func TestSampledPriorsComeWithinATenthOfADecibel(t *testing.T) {
	testenv.Thorough(t)
	t.Parallel()
	o := readOracle(t)
	c, prior := o.Matched[1], denoisers.BernoulliGaussian{Rho: 0.1, Var: 1}
	tenth := math.Pow(10, 0.01) - 1
	mse, _ := predict(t, stateevo.Model{Prior: hide(prior), Alpha: c.Alpha, Noise: c.Noise}, len(c.AMP))
	assert.InEpsilonSlice(t, c.AMP, mse, tenth)

	model := stateevo.Model{Prior: sampledWithLogZ{hide(prior), prior}, Alpha: c.Alpha, Noise: c.Noise, RealAMP: true, Seed: 5}
	mse, _ = predict(t, model, len(c.RealAMP))
	assert.InEpsilonSlice(t, c.RealAMP, mse, tenth)
	again, _ := predict(t, model, 1)
	assert.Equal(t, mse[:1], again)
	assert.InDelta(t, o.Sparse.AMP[1], threshold(t, stateevo.Model{Prior: model.Prior}), 1e-3)
}

func TestExactDataFallToTheFloor(t *testing.T) {
	mse, _ := predict(t, stateevo.Model{Prior: denoisers.BernoulliGaussian{Rho: 0.1, Mean: 1 - 1i, Var: 1}, Alpha: 0.6}, 500)
	assert.Less(t, mse[499], 1e-25)
	assert.Positive(t, mse[499])
}

type broken struct{ denoisers.Gaussian }

func (broken) Denoise(_ []complex128, variance []float64, _ []complex128, _ []float64) error {
	variance[0] = math.NaN()
	return nil
}

type drawsNaN struct{ denoisers.Prior }

func (drawsNaN) Sample(x []complex128, _ *rand.Rand) error {
	x[3] = complex(math.NaN(), 0)
	return nil
}

func TestRefusals(t *testing.T) {
	good := denoisers.Gaussian{Var: 1}
	bare := struct{ denoisers.Prior }{good}
	for want, model := range map[string]stateevo.Model{
		"alpha":               {Prior: good},
		"the noise":           {Prior: good, Alpha: 1, Noise: -1},
		"the true noise":      {Prior: good, Alpha: 1, Truth: &stateevo.Truth{Prior: good, Noise: math.NaN()}},
		"no prior":            {Alpha: 1},
		"the truth":           {Prior: good, Alpha: 1, Truth: &stateevo.Truth{}},
		"no Sample method":    {Prior: bare, Alpha: 1},
		"no Marginals method": {Prior: bare, Alpha: 1, RealAMP: true},
		"variance NaN at R":   {Prior: broken{good}, Alpha: 1},
		"Sample drew (NaN":    {Prior: drawsNaN{good}, Alpha: 1},
		"double precision":    {Prior: good, Alpha: 1e-305},
	} {
		_, err := stateevo.Predict(t.Context(), model, 3)
		assert.ErrorContains(t, err, want)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := stateevo.Threshold(ctx, stateevo.Model{Prior: good})
	assert.True(t, errors.Is(err, context.Canceled))
}

func Example() {
	model := stateevo.Model{Prior: denoisers.BernoulliGaussian{Rho: 0.1, Var: 1}, Alpha: 0.5, Noise: 1e-4}
	states, err := stateevo.Predict(context.Background(), model, 20)
	if err != nil {
		panic(err)
	}
	alpha, err := stateevo.Threshold(context.Background(), model)
	if err != nil {
		panic(err)
	}
	fmt.Printf("MSE %.3g; exact data would need α > %.2f\n", states[19].MSE, alpha)
	// Output: MSE 2.54e-05; exact data would need α > 0.17
}

func TestConstellationThresholdsMatchTheOracle(t *testing.T) {
	testenv.Thorough(t)
	t.Parallel()
	thresholds := readOracle(t).QAM
	require.Len(t, thresholds, 3)
	for order, want := range thresholds {
		prior := parse(t, "qam:order="+order)
		assert.InDelta(t, want, threshold(t, stateevo.Model{Prior: prior}), 1e-4, order)
		overThePlane := struct {
			denoisers.Prior
			denoisers.Composite
		}{prior, prior.(denoisers.Composite)}
		assert.InDelta(t, want, threshold(t, stateevo.Model{Prior: overThePlane}), 1e-4, order)
	}
	qpsk := parse(t, "qam:order=4")
	assert.InDelta(t, thresholds["4"], threshold(t, stateevo.Model{Prior: sampledWithLogZ{hide(qpsk), qpsk.(denoisers.Normalizer)}}), 1e-3)
}

func TestALargeGridReportsItsStepsAndStops(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var reported []int
	ctx = steps.Watch(ctx, func(done, _ int) {
		if reported = append(reported, done); done == 2 {
			cancel()
		}
	})
	_, err := stateevo.Threshold(ctx, stateevo.Model{Prior: denoisers.QAM{Order: 65536}})
	assert.ErrorIs(t, err, context.Canceled)
	assert.Equal(t, []int{0, 1, 2}, reported)
}
