package validation_test

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/experiment/instance"
	"github.com/cbamp/cbamp/internal/test/testenv"
	"github.com/cbamp/cbamp/validation"
)

// grid replaces a prior by weighted points, for brute-force integration.
func grid(prior denoisers.BernoulliGaussian) (points []complex128, weights []float64) {
	const step = 0.3
	var total float64
	for re := -6.0; re < 6; re += step {
		for im := -6.0; im < 6; im += step {
			u := complex(re/math.Sqrt2, im/math.Sqrt2)
			weight := math.Exp(-num.Abs2(u))
			if prior.Real {
				u, weight, im = complex(re, 0), math.Exp(-re*re/2), 6
			}
			points, weights, total = append(points, prior.Mean+num.Scale(math.Sqrt(prior.Var), u)), append(weights, weight), total+weight
		}
	}
	return append(points, 0), append(weights, total*(1-prior.Rho)/prior.Rho)
}

func TestExactPosteriorEqualsBruteForce(t *testing.T) {
	for _, c := range []struct {
		prior       denoisers.BernoulliGaussian
		a, y        []complex128
		denominator float64 // of the likelihood's exponent, over σ²
	}{
		{denoisers.BernoulliGaussian{Rho: 0.4, Mean: 0.5 - 1i, Var: 0.7}, []complex128{1, 0.5i, 0.3 - 0.2i, -1}, []complex128{1 - 1i, 0.4}, 1},
		{denoisers.BernoulliGaussian{Rho: 0.4, Mean: 0.5, Var: 0.7, Real: true}, []complex128{1, 0.5i, 0.3 - 0.2i, -1}, []complex128{1 - 1i, 0.4}, 1},
		{denoisers.BernoulliGaussian{Rho: 0.4, Mean: 0.5, Var: 0.7, Real: true}, []complex128{1, 0.5, 0.3, -1}, []complex128{1, 0.4}, 2},
	} {
		const noise = 0.5
		points, weights := grid(c.prior)
		var total float64
		var first [2]complex128
		var second [2]float64
		for j, p := range points {
			for k, q := range points {
				misfit := num.Abs2(c.y[0]-c.a[0]*p-c.a[1]*q) + num.Abs2(c.y[1]-c.a[2]*p-c.a[3]*q)
				w := weights[j] * weights[k] * math.Exp(-misfit/(c.denominator*noise))
				total += w
				for i, x := range [2]complex128{p, q} {
					first[i], second[i] = first[i]+num.Scale(w, x), second[i]+w*num.Abs2(x)
				}
			}
		}
		a, err := linop.NewDense(2, 2, c.a)
		require.NoError(t, err)
		mean, variance, err := validation.ExactPosterior(t.Context(), framework.Problem{A: a, Y: c.y, Prior: c.prior, Noise: noise})
		require.NoError(t, err)
		for i := range 2 {
			want := num.Scale(1/total, first[i])
			assert.Less(t, cmplx.Abs(mean[i]-want), 1e-8)
			assert.InEpsilon(t, second[i]/total-num.Abs2(want), variance[i], 1e-8)
		}
	}
}

// At a minute noise only the true support counts, and the variance is proportional to the noise.
func TestExactPosteriorOfAMillionSupports(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	in, err := instance.Draw(instance.Stream(1, ""), 10, 20, denoisers.BernoulliGaussian{Rho: 0.2, Var: 1}, 1e-16)
	require.NoError(t, err)
	mean, variance, err := validation.ExactPosterior(t.Context(), in.Problem)
	require.NoError(t, err)
	for i, x := range in.X {
		if x == 0 {
			assert.Less(t, variance[i], 1e-24)
		} else {
			assert.InDelta(t, -15.5, math.Log10(variance[i]), 1)
			assert.Less(t, num.Abs2(mean[i]-x), 10*variance[i])
		}
	}
}

func TestExactPosteriorRefuses(t *testing.T) {
	for want, c := range map[string]struct {
		n     int
		prior denoisers.Prior
		noise float64
	}{"2^30 cases": {30, sparse, 1}, "positive noise": {3, sparse, 0}, "Components": {3, struct{ denoisers.Prior }{sparse}, 1}} {
		in, err := instance.Draw(instance.Stream(1, ""), 2, c.n, sparse, c.noise)
		require.NoError(t, err)
		in.Prior = c.prior
		_, _, err = validation.ExactPosterior(t.Context(), in.Problem)
		assert.ErrorContains(t, err, want)
	}
}

func ExampleExactPosterior() {
	a, _ := linop.NewRealDense(1, 2, []float64{1, 1})
	prior := denoisers.Gaussian{Var: 1, Real: true}
	mean, variance, _ := validation.ExactPosterior(context.Background(), framework.Problem{A: a, Y: []complex128{3}, Prior: prior, Noise: 1})
	fmt.Printf("%.3f %.3f\n", real(mean[0]), variance[0])
	// Output: 1.000 0.667
}
