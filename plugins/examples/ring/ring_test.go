package main

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/ep"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/internal/experiment/instance"
	"github.com/cbamp/cbamp/internal/test/testenv"
	"github.com/cbamp/cbamp/plugins"
	"github.com/cbamp/cbamp/validation"
	"github.com/cbamp/cbamp/validation/priorcheck"
)

// TestMain lets the test binary be the plugin.
func TestMain(m *testing.M) {
	if os.Getenv("CBAMP_PLUGIN") != "" {
		main()
		return
	}
	m.Run()
}

// bySum is the posterior of 0 and of 4000 points on the circle, each mapped by place.
func bySum(p ring, place func(complex128) complex128, r complex128, sigma float64) (mean complex128, variance, logZ float64) {
	const n = 4000
	points, weights := []complex128{0}, []float64{1 - p.rho}
	for k := range n {
		points, weights = append(points, place(cmplx.Rect(p.radius, 2*math.Pi*float64(k)/n))), append(weights, p.rho/n)
	}
	nearest := math.Inf(1)
	distance := func(x complex128) float64 { return real((x-r)*cmplx.Conj(x-r)) / sigma }
	for _, x := range points {
		nearest = min(nearest, distance(x))
	}
	var z float64
	for k, x := range points {
		weights[k] *= math.Exp(nearest - distance(x))
		z, mean = z+weights[k], mean+complex(weights[k], 0)*x
	}
	mean /= complex(z, 0)
	for k, x := range points {
		variance += weights[k] / z * real((x-mean)*cmplx.Conj(x-mean))
	}
	return mean, variance, math.Log(z) - nearest
}

func TestAgainstDirectSums(t *testing.T) {
	p := ring{radius: 1.5, rho: 0.2}
	mean, variance, logZ := make([]complex128, 1), make([]float64, 1), make([]float64, 1)
	for _, r := range []complex128{0, 0.3 - 0.1i, -0.76, 1 + 1i, 1.47, -1.5, 1.52, 4 - 2i} {
		for _, sigma := range []float64{1e-4, 3e-3, 0.05, 0.17, 0.19, 1, 100} {
			for prior, place := range map[denoisers.Prior]func(complex128) complex128{
				p:           func(x complex128) complex128 { return x },
				marginal{p}: func(x complex128) complex128 { return complex(real(x), 0) },
			} {
				wantMean, wantVariance, wantLogZ := bySum(p, place, r, sigma)
				require.NoError(t, prior.Denoise(mean, variance, []complex128{r}, []float64{sigma}))
				at := fmt.Sprintf("%T at R = %g, Σ = %g", prior, r, sigma)
				assert.InDelta(t, 0, cmplx.Abs(mean[0]-wantMean), 1e-8*(cmplx.Abs(wantMean)+math.Sqrt(wantVariance))+1e-300, at)
				assert.InDelta(t, wantVariance, variance[0], 1e-8*wantVariance+1e-300, at)
				if prior == p {
					require.NoError(t, p.LogZ(logZ, []complex128{r}, []float64{sigma}))
					assert.InDelta(t, wantLogZ, logZ[0], 1e-10*(1+math.Abs(wantLogZ)), at)
				}
			}
		}
	}
}

func asPlugin(t *testing.T) func(spec string) denoisers.Prior {
	self, err := os.Executable()
	require.NoError(t, err)
	plugin, err := plugins.Start(t.Context(), plugins.Config{Path: self})
	require.NoError(t, err)
	t.Cleanup(plugin.Close)
	var registry denoisers.Registry
	require.NoError(t, registry.Register(plugin.Families()[0]))
	return func(text string) denoisers.Prior {
		spec, err := denoisers.ParseSpec(text)
		require.NoError(t, err)
		prior, err := registry.Build(spec)
		require.NoError(t, err)
		return prior
	}
}

func TestSameBitsAsAPlugin(t *testing.T) {
	local, remote := ring{radius: 2, rho: 0.1}, asPlugin(t)("ring:radius=2,rho=0.1")
	drawn, err := instance.Draw(rand.New(rand.NewPCG(1, 1)), 100, 200, local, 1e-4)
	require.NoError(t, err)
	for _, estimator := range []framework.Estimator{framework.AMP{}, ep.EP{}} {
		problem := drawn.Problem
		want, err := estimator.Estimate(t.Context(), problem, framework.Options{})
		require.NoError(t, err)
		problem.Prior = remote
		got, err := estimator.Estimate(t.Context(), problem, framework.Options{})
		require.NoError(t, err)
		assert.Equal(t, []any{want.Mean, want.Variance, want.Iterations}, []any{got.Mean, got.Variance, got.Iterations})
		assert.Less(t, instance.MSE(got.Mean, drawn.X), 1e-4)
	}
}

func TestChecksAndValidatesAsAPlugin(t *testing.T) {
	testenv.Thorough(t)
	build := asPlugin(t)
	_, err := priorcheck.Run(build("ring"))
	require.NoError(t, err)
	report, err := validation.Suite{Prior: build("ring:radius=1,rho=0.1"), N: 400, Trials: 16, Seed: 1}.Run(t.Context())
	require.NoError(t, err)
	assert.True(t, report.Passed(), "%+v", report.Checks)
}

func TestLearnsBothParameters(t *testing.T) {
	const n, noise = 4000, 0.1
	rng := rand.New(rand.NewPCG(1, 1))
	r, mean, variance := make([]complex128, n), make([]complex128, n), make([]float64, n)
	require.NoError(t, ring{radius: 2, rho: 0.3}.Sample(r, rng))
	for i := range r {
		r[i] += complex(math.Sqrt(noise/2), 0) * complex(rng.NormFloat64(), rng.NormFloat64())
	}
	current, err := ring{}.Guess(0.5, 0.4)
	require.NoError(t, err)
	for range 15 {
		current, err = ring{}.Learn(current, mean, variance, r, slices.Repeat([]float64{noise}, n))
		require.NoError(t, err)
	}
	assert.InDelta(t, 2, current.(ring).radius, 0.03)
	assert.InDelta(t, 0.3, current.(ring).rho, 0.03)
}
