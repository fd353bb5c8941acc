package stateevo_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/stateevo"
	"github.com/cbamp/cbamp/internal/base/stats"
	"github.com/cbamp/cbamp/internal/experiment/instance"
	"github.com/cbamp/cbamp/internal/test/testenv"
)

func sparsePrior(rho float64) denoisers.Prior { return denoisers.BernoulliGaussian{Rho: rho, Var: 1} }

// band has each block of columns meet some blocks of rows, and a mean of 1.
func band(cols, width int) *stateevo.Profile {
	p := &stateevo.Profile{J: make([][]float64, cols+width-1)}
	for r := range p.J {
		p.J[r] = make([]float64, cols)
		for c := max(r-width+1, 0); c <= min(r, cols-1); c++ {
			p.J[r][c] = float64(len(p.J)) / float64(width)
		}
	}
	return p
}

func conditioned(t *testing.T, rows, cols int) (instance.Ensemble, *stateevo.Spectrum) {
	kind, err := instance.ParseEnsemble("conditioned:kappa=100")
	require.NoError(t, err)
	s, err := kind.Spectrum(t.Context(), rows, cols, false, 0)
	require.NoError(t, err)
	return kind, s
}

func predicted(t *testing.T, m stateevo.Model, iterations int) []stateevo.State {
	states, err := stateevo.Predict(t.Context(), m, iterations)
	require.NoError(t, err)
	return states
}

// The expected values are from testdata/designs.py, which has its own quadrature.
func TestDesignsFollowTheirRecursions(t *testing.T) {
	testenv.Long(t)
	_, spectrum := conditioned(t, 500, 1000)
	states := predicted(t, stateevo.Model{Prior: sparsePrior(0.1), Noise: 1e-4, Spectrum: spectrum}, 20)
	for at, want := range map[int]float64{1: 0.0198226215, 3: 0.001452129, 20: 5.48690446e-05} {
		assert.InEpsilon(t, want, states[at-1].MSE, 1e-6, "VAMP, iteration %d", at)
	}
	states = predicted(t, stateevo.Model{Prior: sparsePrior(0.2), Noise: 1e-6, Alpha: 0.29, Profile: band(16, 4)}, 200)
	for at, want := range map[int]float64{1: 0.135379599, 20: 0.0484137011, 50: 0.00908689662, 200: 2.84935356e-06} {
		assert.InEpsilon(t, want, states[at-1].MSE, 1e-5, "the profile, iteration %d", at)
	}
}

// offset is how far solves end above a prediction, in dB, on average.
func offset(t *testing.T, e framework.Estimator, m stateevo.Model, s instance.Setting, trials int) float64 {
	var mean stats.Mean
	for k := range trials {
		in, err := new(instance.Drawer).Draw(instance.Stream(uint64(k), "designs"), s)
		require.NoError(t, err)
		in.Prior, in.Noise = m.Prior, m.Noise
		r, err := e.Estimate(t.Context(), in.Problem, framework.Options{Tolerance: 1e-4})
		require.NoError(t, err)
		mean.Add(stats.Decibels(instance.MSE(r.Mean, in.X)))
	}
	m.Alpha, m.Rough = float64(s.Rows)/float64(s.Cols), true
	difference := mean.Value - stats.Decibels(predicted(t, m, 200)[199].MSE)
	t.Logf("%.2f ± %.2f dB", difference, mean.Error())
	return difference
}

func TestUnitaryEndsWhereVAMPIsPredictedTo(t *testing.T) {
	testenv.Thorough(t)
	kind, spectrum := conditioned(t, 300, 400)
	s := instance.Setting{Rows: 300, Cols: 400, Prior: sparsePrior(0.1), Noise: 1e-4, Matrix: kind}
	assert.InDelta(t, 0, offset(t, framework.Unitary{}, stateevo.Model{Prior: s.Prior, Noise: s.Noise, Spectrum: spectrum}, s, 5), 1)
	wrong := stateevo.Model{Prior: denoisers.Gaussian{Var: 0.5}, Noise: 1e-2, Truth: &stateevo.Truth{Prior: s.Prior, Noise: 0.1}, Spectrum: spectrum}
	s.Noise = 0.1
	assert.InDelta(t, 0, offset(t, framework.Unitary{}, wrong, s, 1), 1)

	in, err := new(instance.Drawer).Draw(instance.Stream(1, ""), s)
	require.NoError(t, err)
	found, err := stateevo.SpectrumOf(t.Context(), in.A)
	require.NoError(t, err)
	assert.InEpsilonSlice(t, slices.Sorted(slices.Values(spectrum.Values)), slices.Sorted(slices.Values(found.Values)), 1e-8)
}

func TestCoupledSolvesEndWhereTheyArePredictedTo(t *testing.T) {
	testenv.Thorough(t)
	s := instance.Setting{Rows: 8 * 60, Cols: 6 * 200, Prior: sparsePrior(0.2), Noise: 1e-5, Profile: band(6, 3)}
	assert.InDelta(t, 0, offset(t, framework.AMP{}, stateevo.Model{Prior: s.Prior, Noise: s.Noise, Profile: s.Profile}, s, 3), 1)
}

func TestCoupledThreshold(t *testing.T) {
	testenv.Thorough(t)
	threshold := func(p *stateevo.Profile) float64 {
		alpha, err := stateevo.Threshold(t.Context(), stateevo.Model{Prior: sparsePrior(0.2), Profile: p})
		require.NoError(t, err)
		return alpha
	}
	plain, coupled := threshold(nil), threshold(band(4, 2))
	assert.InEpsilon(t, plain, threshold(&stateevo.Profile{J: [][]float64{{3}}}), 2e-4)
	assert.Less(t, coupled, plain)
	for factor, recovers := range map[float64]bool{0.99: false, 1.01: true} {
		end := predicted(t, stateevo.Model{Prior: sparsePrior(0.2), Alpha: factor * coupled, Profile: band(4, 2), Rough: true}, 400)[399]
		assert.Equal(t, recovers, end.MSE < 1e-6, factor)
	}
}

// wholeOf hides that a prior is separable.
type wholeOf struct{ denoisers.Prior }

func (w wholeOf) Start(denoisers.Layout) (denoisers.Denoiser, error) { return w.Prior, nil }

func (w wholeOf) IsReal() bool { return w.Prior.(denoisers.RealValued).IsReal() }

func (w wholeOf) SampleSignal(x []complex128, _ denoisers.Layout, rng *rand.Rand) error {
	return w.Prior.(denoisers.Sampler).Sample(x, rng)
}

func TestWholeSignalsAgreeWithQuadrature(t *testing.T) {
	for _, isReal := range []bool{false, true} {
		m := stateevo.Model{Prior: denoisers.BernoulliGaussian{Rho: 0.2, Var: 1, Real: isReal}, Alpha: 0.8, Noise: 1e-3}
		want := predicted(t, m, 12)
		drawn, given := m, m
		drawn.Prior, given.Signal = wholeOf{m.Prior}, &stateevo.Signal{Examples: [][]complex128{make([]complex128, 1<<16)}}
		require.NoError(t, m.Prior.(denoisers.Sampler).Sample(given.Signal.Examples[0], instance.Stream(1, "")))
		for _, model := range []stateevo.Model{drawn, given} {
			for k, s := range predicted(t, model, 12) {
				assert.InDelta(t, stats.Decibels(want[k].MSE), stats.Decibels(s.MSE), 0.5, "iteration %d", k+1)
			}
		}
		if isReal {
			exact, err := stateevo.Threshold(t.Context(), m)
			require.NoError(t, err)
			estimate, err := stateevo.Threshold(t.Context(), given)
			require.NoError(t, err)
			assert.InEpsilon(t, exact, estimate, 0.03)
		}
	}
}

func TestBadDesigns(t *testing.T) {
	profile := func(j ...[]float64) *stateevo.Profile { return &stateevo.Profile{J: j} }
	for want, m := range map[string]stateevo.Model{
		"is empty":             {Profile: profile()},
		"has 1 entries":        {Profile: profile([]float64{1, 1}, []float64{1})},
		"has -1 in row 0":      {Profile: profile([]float64{-1})},
		"column 1":             {Profile: profile([]float64{1, 0})},
		"takes no profile":     {Profile: band(2, 2), Spectrum: &stateevo.Spectrum{Values: []float64{1}, N: 1}},
		"every singular value": {Spectrum: &stateevo.Spectrum{Values: []float64{0}, N: 1}},
		"not NaN":              {Spectrum: &stateevo.Spectrum{Values: []float64{math.NaN()}, N: 1}},
		"example 1":            {Signal: &stateevo.Signal{Examples: [][]complex128{{1, 2}, {1}}}},
		"have the power 0":     {Signal: &stateevo.Signal{Examples: [][]complex128{{0, 0}}}},
	} {
		m.Prior, m.Alpha = sparsePrior(0.1), 0.5
		_, err := stateevo.Predict(t.Context(), m, 2)
		assert.ErrorContains(t, err, want)
	}
}
