package validation_test

import (
	"context"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/experiment/instance"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/internal/test/testenv"
	"github.com/cbamp/cbamp/validation"
)

// alike draws a problem in which each column is a blend of its own and the one before.
func alike(t *testing.T, rng *rand.Rand, rows, cols int, prior denoisers.Prior, realA bool, noise, blend float64) framework.Problem {
	normal := func() complex128 {
		if realA {
			return complex(rng.NormFloat64(), 0)
		}
		return num.Scale(0.7071, complex(rng.NormFloat64(), rng.NormFloat64()))
	}
	entries, x, y := make([]complex128, rows*cols), make([]complex128, cols), make([]complex128, rows)
	require.NoError(t, capability.Sample(prior, x, rng))
	for k := range entries {
		if entries[k] = normal(); k%cols > 0 {
			entries[k] = num.Scale(blend, entries[k-1]) + num.Scale(1-blend, entries[k])
		}
		y[k/cols] += entries[k] * x[k%cols]
	}
	for a := range y {
		y[a] += num.Scale(noise, normal())
	}
	a, err := linop.NewDense(rows, cols, entries)
	require.NoError(t, err)
	return framework.Problem{A: a, Y: y, Prior: prior, Noise: noise * noise}
}

func TestGibbsFindsTheExactPosterior(t *testing.T) {
	for k, c := range []struct {
		prior string
		cols  int
		realA bool
	}{
		{"bernoulli-gaussian:rho=0.25,var=1", 10, false},
		{"bernoulli-gaussian:rho=0.25,var=1", 10, true},
		{"bernoulli-gaussian:rho=0.25,var=1,real=true", 10, true},
		{"bernoulli-gaussian:rho=0.25,var=1,real=true", 10, false},
		{"bernoulli-gaussian:rho=0.3,mean=1-0.5i,var=0.3", 8, false},
		{"gaussian-mixture:weights=[1,2],means=[0,1],vars=[2,0.1],rho=0.5,real=true", 6, true},
		{"gaussian:mean=1,var=2", 8, false},
		{"qam:order=4", 6, false},
		{"qam:order=16", 4, false},
		{"psk:order=2", 10, true},
		{"discrete:points=[0,1,2],weights=[6,2,1]", 7, true},
	} {
		t.Run(c.prior, func(t *testing.T) {
			if k%5 != 0 {
				testenv.Thorough(t)
			}
			prior, err := denoisers.Parse(c.prior)
			require.NoError(t, err)
			seed := uint64(k + 1)
			noise, blend := []float64{0.3, 0.03, 0.1, 0.001}[seed%4], []float64{0, 0.9, 0.6}[seed%3]
			p := alike(t, rand.New(rand.NewPCG(seed, 2)), c.cols*3/4, c.cols, prior, c.realA, noise, blend)
			mean, variance, err := validation.ExactPosterior(t.Context(), p)
			require.NoError(t, err)
			r, err := framework.Gibbs{Seed: seed}.Estimate(t.Context(), p, framework.Options{Threads: 1})
			require.NoError(t, err)
			exact := num.Average(variance)
			assert.Less(t, instance.MSE(r.Mean, mean), 0.02*exact+1e-20)
			assert.InDelta(t, exact, num.Average(r.Variance), 0.2*exact+0.003, "a mode of under 1% may be missed")
			assert.Equal(t, framework.Converged, r.Status)
		})
	}
}

// shrunk settles a twentieth short of where CB-AMP does, which is far outside the error bars.
type shrunk struct{ framework.AMP }

func (s shrunk) Estimate(ctx context.Context, p framework.Problem, options framework.Options) (*framework.Result, error) {
	r, err := s.AMP.Estimate(ctx, p, options)
	if err == nil {
		r.Mean = num.Map(r.Mean, func(z complex128) complex128 { return num.Scale(0.95, z) })
	}
	return r, err
}

func TestTheSampledPosteriorCatchesAWrongMean(t *testing.T) {
	testenv.Thorough(t)
	report, err := validation.Suite{Prior: sparse, Estimator: shrunk{}, N: 200, Trials: 16}.Run(t.Context())
	require.NoError(t, err)
	passed := map[string]bool{}
	for _, c := range report.Checks {
		if name, ok := strings.CutSuffix(c.Name, " against the sampled posterior"); ok {
			passed[name] = c.Passed
		}
	}
	assert.Equal(t, map[string]bool{"CB-AMP": false, "EP": true, "full EP": true}, passed)
}
