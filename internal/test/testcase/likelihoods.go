package testcase

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/stats"
	"github.com/cbamp/cbamp/internal/experiment/instance"
	"github.com/cbamp/cbamp/internal/solver/score"
	"github.com/cbamp/cbamp/likelihood"
)

// Measurement is a way to measure a Bernoulli-Gaussian x with ρ = 0.1, and the median NMSE in dB
// that is asked of it at N = 512.
type Measurement struct {
	Spec         string
	Alpha, Noise float64 // a noise of 0 stands for a variance for each row, from 1e-6 to 1e-1
	Needed       float64
}

// The measurements under which every method is tested.
var (
	Signs     = Measurement{"sign", 2, 1e-4, -20}
	Quantized = Measurement{"quantized:bits=3,step=0.13", 1, 1e-4, -26}
	Clipped   = Measurement{"clipped:level=0.2", 0.5, 1e-5, -39}
	Outliers  = Measurement{"outliers:rate=0.05,var=10", 0.5, 1e-4, -34}
	Unequal   = Measurement{"gaussian", 0.5, 0, -39}
	Magnitude = Measurement{"magnitude", 1.5, 1e-5, -40}

	Measurements = []Measurement{Signs, Quantized, Clipped, Outliers, Unequal, Magnitude}
)

// Draw returns a problem that is told everything. If a is nil, A is Gaussian.
func (m Measurement) Draw(t testing.TB, seed, n int, isReal bool, a linop.Operator) instance.Instance {
	t.Helper()
	rng := instance.Stream(uint64(seed), m.Spec)
	in, err := instance.Draw(rng, instance.Rows(m.Alpha, n), n, denoisers.BernoulliGaussian{Rho: 0.1, Var: 1, Real: isReal}, 0)
	require.NoError(t, err)
	if in.Noise = m.Noise; a != nil {
		in.A = a
		a.Forward(in.Y, make([]float64, len(in.Y)), in.X, make([]float64, n))
	}
	for row := range in.Y {
		noise := m.Noise
		if noise == 0 {
			noise = math.Pow(10, -6+5*rng.Float64())
			in.RowNoise = append(in.RowNoise, noise)
		}
		w := complex(rng.NormFloat64(), 0)
		if !isReal {
			w = complex(real(w), rng.NormFloat64()) / math.Sqrt2
		}
		in.Y[row] += num.Scale(math.Sqrt(noise), w)
	}
	in.Likelihood, err = likelihood.Parse(m.Spec)
	require.NoError(t, err)
	scorer, err := score.New(in.Likelihood, isReal)
	require.NoError(t, err)
	require.NoError(t, scorer.Likelihood.(likelihood.Sampler).Sample(in.Y, in.Y, rng))
	return in
}

// AlignedNMSE returns a result's NMSE in dB, after any scaling or turn that y leaves open.
func AlignedNMSE(r *framework.Result, x []complex128) float64 {
	factor := r.Alignment(x)
	aligned := num.Map(r.Mean, func(z complex128) complex128 { return factor * z })
	return stats.Decibels(instance.MSE(aligned, x) / num.Power(x))
}

// MedianNMSE solves some problems, which must give no error, and returns the median of AlignedNMSE.
func MedianNMSE(t testing.TB, e framework.Estimator, draws int, draw func(seed int) instance.Instance) float64 {
	t.Helper()
	var errors []float64
	for seed := range draws {
		in := draw(seed)
		r, err := e.Estimate(t.Context(), in.Problem, framework.Options{Threads: 1})
		require.NoError(t, err)
		errors = append(errors, AlignedNMSE(r, in.X))
	}
	slices.Sort(errors)
	return errors[draws/2]
}
