package framework_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/stats"
	"github.com/cbamp/cbamp/internal/experiment/instance"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/internal/test/testenv"
)

func gaussians(t *testing.T, rng *rand.Rand, n int, variance float64, isReal bool) []complex128 {
	z := make([]complex128, n)
	require.NoError(t, denoisers.Gaussian{Var: variance, Real: isReal}.Sample(z, rng))
	return z
}

// measuredBatch returns noisy measurements of signals of n entries, which follow each other in x.
func measuredBatch(t *testing.T, rng *rand.Rand, rows, n int, x []complex128, noise float64) framework.Batch {
	isReal := num.AllReal(x)
	b := framework.Batch{Problem: framework.Problem{A: dense(t, rows, gaussians(t, rng, rows*n, 1/float64(n), isReal)), Noise: noise}}
	for signal := range slices.Chunk(x, n) {
		y := make([]complex128, rows)
		b.A.Forward(y, make([]float64, rows), signal, make([]float64, n))
		for a, w := range gaussians(t, rng, rows, noise, isReal) {
			y[a] += w
		}
		b.Columns = append(b.Columns, y)
	}
	return b
}

// judged solves, and returns the NMSE and how far the error lies above the variances, both in dB.
func judged(t *testing.T, b framework.Batch, x []complex128) (nmse, over float64, first *framework.Result) {
	outcomes, err := b.Solve(t.Context(), framework.Options{Threads: 1, Iterations: 80})
	require.NoError(t, err)
	var mean []complex128
	var variance []float64
	for _, c := range outcomes {
		require.NoError(t, c.Err)
		mean, variance = append(mean, c.Mean...), append(variance, c.Variance...)
	}
	mse, tiny := instance.MSE(mean, x), 1e-30*num.Power(x) // a code is recovered exactly
	return stats.Decibels(mse / num.Power(x)), stats.Decibels((mse + tiny) / (num.Average(variance) + tiny)), outcomes[0].Result
}

func TestStructuredPriorsRecoverWhatIndependentEntriesCannot(t *testing.T) {
	testenv.Long(t)
	rng := rand.New(rand.NewPCG(5, 6))
	weights := func(rows, cols int) linop.Operator {
		return dense(t, rows, gaussians(t, rng, rows*cols, 1/float64(cols), true))
	}
	rho := slices.Concat(slices.Repeat([]float64{0.8}, 40), slices.Repeat([]float64{0.02}, 360))
	layer := denoisers.Layer{Weights: weights(400, 40), Activation: "relu", Hidden: denoisers.Gaussian{Var: 1, Real: true}}
	with := func(activation string, hidden denoisers.Prior) denoisers.Layer {
		return denoisers.Layer{Weights: layer.Weights, Activation: activation, Hidden: hidden}
	}
	deep := denoisers.Layer{Weights: weights(400, 120), Activation: "relu", Hidden: denoisers.Layer{Weights: weights(120, 30), Activation: "relu", Hidden: layer.Hidden}}
	for _, c := range []struct {
		truth, partial denoisers.Prior
		rows, batch    int
		most           float64 // independent entries leave over −10 dB
	}{
		{denoisers.Joint{Rho: []float64{0.05}, Var: []float64{1}}, denoisers.Joint{}, 40, 4, -23},
		{denoisers.Entrywise{Rho: rho, Var: []float64{1}}, denoisers.Entrywise{Rho: rho}, 72, 1, -24},
		{denoisers.Sections{Size: 16}, denoisers.Sections{Size: 16}, 70, 2, -60},
		{layer, with("relu", denoisers.Gaussian{Real: true}), 100, 2, -33},
		{with("sign", layer.Hidden), with("sign", denoisers.Gaussian{Real: true}), 120, 1, -60},
		{with("linear", denoisers.Joint{Rho: []float64{0.3}, Var: []float64{1}, Real: true}), with("linear", denoisers.Joint{Real: true}), 32, 4, -30},
		{deep, deep, 100, 1, -30},
	} {
		x := make([]complex128, 400*c.batch)
		require.NoError(t, c.truth.(denoisers.SignalSampler).SampleSignal(x, denoisers.Layout{Shape: []int{400}, Batch: c.batch}, rng))
		b := measuredBatch(t, rng, c.rows, 400, x, 1e-4)
		b.Prior = c.truth
		given, over, result := judged(t, b, x)
		name := fmt.Sprintf("%.60v", c.truth)
		assert.Less(t, given, c.most, name)
		assert.Less(t, over, 4.0, name)
		assert.Empty(t, result.Warnings, name)

		b.Prior, b.Noise, b.LearnNoise = c.partial, 0, true
		learned, _, result := judged(t, b, x)
		assert.Less(t, learned, max(given, -60)+3, name)
		assert.NoError(t, result.Prior.(denoisers.Validator).Validate(), "the result has what was learned")
	}
}

// nonLocalMeans averages the entries near each whose surroundings look like its own.
func nonLocalMeans(estimate, r []complex128, variance float64, _ []int) error {
	const patch, reach = 2, 10
	at := func(i int) complex128 { return r[min(max(i, 0), len(r)-1)] }
	for i := range r {
		var sum complex128
		var total float64
		for j := max(i-reach, 0); j <= min(i+reach, len(r)-1); j++ {
			var distance float64
			for k := -patch; k <= patch; k++ {
				distance += num.Abs2(at(i+k)-at(j+k)) / (2*patch + 1)
			}
			weight := num.Decay(distance / (3 * variance))
			sum, total = sum+num.Scale(weight, r[j]), total+weight
		}
		estimate[i] = num.Scale(1/total, sum)
	}
	return nil
}

func TestAFunctionThatDenoisesGetsHonestErrorBars(t *testing.T) {
	for _, c := range []struct {
		isReal, learnsNoise bool
		unit                float64
	}{{true, false, 1}, {true, true, 1e-20}, {false, false, 1e20}} {
		rng, x := rand.New(rand.NewPCG(7, 8)), []complex128{}
		for _, level := range gaussians(t, rng, 6, c.unit*c.unit, c.isReal) {
			x = append(x, slices.Repeat([]complex128{level}, 100)...)
		}
		b := measuredBatch(t, rng, 120, len(x), x, 2e-5*c.unit*c.unit)
		if b.Prior = (denoisers.Function{F: nonLocalMeans, Real: c.isReal}); c.learnsNoise {
			b.Noise, b.LearnNoise = 0, true
		}
		nmse, over, result := judged(t, b, x)
		assert.Less(t, nmse, -38.0, "%+v", c)
		assert.Less(t, math.Abs(over), 3.0, "%+v", c)
		assert.Empty(t, result.Warnings, "%+v", c)
		assert.InDelta(t, 0, stats.Decibels(result.Noise/(2e-5*c.unit*c.unit)), 6, "%+v", c)
	}
}

func TestAFunctionIsToldTheTrueNoiseWhateverItsSlopeSays(t *testing.T) {
	rng := rand.New(rand.NewPCG(9, 10))
	x := gaussians(t, rng, 600, 1, true)
	b := measuredBatch(t, rng, 300, 600, x, 1e-4)
	b.Estimator = framework.AMP{}
	var told, actual float64
	// So small a slope makes CB-AMP's own Σ next to nothing, while most of x stays unknown.
	b.Prior = denoisers.Function{Real: true, F: func(estimate, r []complex128, variance float64, _ []int) error {
		told, actual = variance, instance.MSE(r, x)
		copy(estimate, scaled(0.1, r))
		return nil
	}}
	_, over, result := judged(t, b, x)
	assert.InEpsilon(t, actual, told, 0.2)
	assert.InDelta(t, 0, over, 1.5)
	codes := num.Map(result.Diagnostics, func(w framework.Warning) framework.WarningCode { return w.Code })
	assert.Equal(t, []framework.WarningCode{framework.WarnUndersampled}, codes, "its residual is no larger than its error explains")
}

func TestAutoNoticesABatchWithOneSupport(t *testing.T) {
	const rows, n, columns = 20, 80, 6
	rng, x := rand.New(rand.NewPCG(11, 12)), make([]complex128, n*columns)
	for k := range columns {
		copy(x[k*n:], gaussians(t, rng, 12, 1, false))
	}
	b := measuredBatch(t, rng, rows, n, x, 1e-4)
	nmse, over, result := judged(t, b, x)
	assert.Less(t, nmse, -25.0)
	assert.InDelta(t, 0, over, 3)
	assert.Error(t, capability.Separable(result.Prior))

	testenv.Thorough(t)
	b.Estimator = framework.Auto{Separable: true}
	nmse, _, _ = judged(t, b, x)
	assert.Greater(t, nmse, -15.0)

	require.NoError(t, denoisers.BernoulliGaussian{Rho: 0.15, Var: 1}.Sample(x, rng))
	_, _, result = judged(t, measuredBatch(t, rng, rows, n, x, 1e-4), x)
	assert.NoError(t, capability.Separable(result.Prior), "each column has a support of its own")
}
