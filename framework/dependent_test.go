package framework_test

import (
	"math"
	"math/cmplx"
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
	"github.com/cbamp/cbamp/internal/experiment/awkward"
	"github.com/cbamp/cbamp/internal/experiment/instance"
	"github.com/cbamp/cbamp/internal/test/testenv"
)

func resultOf(t *testing.T, e framework.Estimator, p framework.Problem, options framework.Options) *framework.Result {
	r, err := e.Estimate(t.Context(), p, options)
	require.NoError(t, err)
	return r
}

func measure(a linop.Operator, x []complex128) []complex128 {
	rows, _ := a.Dims()
	y := make([]complex128, rows)
	a.Forward(y, make([]float64, rows), x, make([]float64, len(x)))
	return y
}

func overVariances(r *framework.Result, x []complex128) float64 {
	return stats.Decibels(instance.MSE(r.Mean, x) / average(r.Variance))
}

func TestReportedDependentColumns(t *testing.T) {
	for name, limit := range map[string]float64{"ode_library": -60, "delays": -22, "pooled_tests": -15, "lines": -37, "weak_peaks": -25} {
		t.Run(name, func(t *testing.T) {
			if name == "weak_peaks" || name == "pooled_tests" {
				testenv.Thorough(t)
			}
			p := framework.Problem{Y: stored(t, name, "y").Entries(), LearnNoise: true}
			rows := func() []int {
				return num.Map(stored(t, name, "rows").Entries(), func(row complex128) int { return int(real(row)) })
			}
			var band [][]complex128 // of the delays, a quarter of a sample apart
			switch name {
			case "lines", "weak_peaks":
				p.A = fourier(t, 256, rows())
			case "delays":
				band = num.Map(num.Counting(256), func(k float64) []complex128 {
					return num.Map(num.Counting(208), func(j float64) complex128 { return cmplx.Rect(1, 2*math.Pi*(k-1)*(9-j)/1024) })
				})
				p.A = dense(t, len(p.Y), slices.Concat(num.Map(rows(), func(k int) []complex128 { return band[k] })...))
			default:
				p.A = storedProblem(t, name, nil, 0).A
			}
			r := resultOf(t, framework.Auto{}, p, framework.Options{})
			assert.Empty(t, r.Warnings)
			if name == "delays" {
				seen := dense(t, 256, slices.Concat(band...))
				assert.Less(t, 20*math.Log10(distance(measure(seen, r.Mean), stored(t, name, "record").Entries())), limit)
				return
			}
			x := stored(t, name, "x").Entries()
			assert.Less(t, 20*math.Log10(distance(r.Mean, x)), limit)
			assert.Less(t, overVariances(r, x), 6.0)
		})
	}
}

// At this size full EP takes about a minute of one core, and ends behind the sampler.
func TestAutoSamplesLargeGenotypesBeforeFullEP(t *testing.T) {
	testenv.Thorough(t)
	p, err := awkward.DrawKind("genotypes", 1, 0, 1700)
	require.NoError(t, err)
	var starts float64
	r := resultOf(t, framework.Auto{}, p.Given, framework.Options{Observer: func(it framework.Iteration) { starts += num.Indicator(it.Number == 1) }})
	assert.Equal(t, "gibbs", r.Method)
	assert.LessOrEqual(t, starts, 4.0, "CB-AMP in blocks and whole, and the sampler with and without standardising")
	assert.Less(t, overVariances(r, p.Truth.X), 6.0)
}

func TestStandardizedDoesNotDependOnTheColumnsUnits(t *testing.T) {
	in := draw(t, 40, 48, sparse, 1e-4)
	in.Prior, in.Intercept = denoisers.BernoulliGaussian{}, true
	unit := func(i int) float64 { return math.Ldexp(1, 5*(i%7)-15) }
	entries := slices.Clone(in.Entries)
	for k := range entries {
		entries[k] = num.Scale(unit(k%48), entries[k]+2) // the intercept takes up the mean
	}
	e, options := framework.Standardized{Estimator: framework.FullEP{}}, framework.Options{Save: framework.Save{Cavity: true}}
	want := resultOf(t, e, in.Problem, options)
	assert.Less(t, distance(want.Mean, in.X), 0.03)
	raw := dense(t, 40, entries)
	opaque, err := linop.NewProduct(raw)
	require.NoError(t, err)
	for _, in.A = range []linop.Operator{raw, opaque} {
		var last []complex128
		options.Observer = func(it framework.Iteration) { last = slices.Clone(it.Mean) }
		got := resultOf(t, e, in.Problem, options)
		assert.True(t, got.Standardized)
		assert.Equal(t, got.Mean, last)
		for i := range got.Mean {
			got.Mean[i], got.CavityMean[i], got.Variance[i] = num.Scale(unit(i), got.Mean[i]), num.Scale(unit(i), got.CavityMean[i]), unit(i)*unit(i)*got.Variance[i]
		}
		assert.Less(t, distance(got.Mean, want.Mean)+distance(got.CavityMean, want.CavityMean), 3e-3)
		assert.InEpsilon(t, average(want.Variance), average(got.Variance), 0.1)
	}
}

// lineSpectrum returns the spectrum of a line at a place between the entries of an image, from the definition of the transform.
func lineSpectrum(shape []int, centered bool, place []float64) []complex128 {
	spectrum := make([]complex128, num.Product(shape))
	for k := range spectrum {
		var turns float64
		for axis, length := range shape {
			at := k / num.Product(shape[axis+1:]) % length
			if centered {
				at -= length / 2
			}
			turns += float64(at) * place[axis] / float64(length)
		}
		spectrum[k] = cmplx.Rect(1, -2*math.Pi*turns)
	}
	return spectrum
}

func TestOversampledFindsALineBetweenTheEntries(t *testing.T) {
	for _, c := range []struct {
		shape    []int
		centered bool
	}{{[]int{40}, false}, {[]int{39}, true}, {[]int{5, 8}, true}, {[]int{8, 5}, false}} {
		open, rng, n := linop.NewFourier, rand.New(rand.NewPCG(1, 2)), num.Product(c.shape)
		if c.centered {
			open = linop.NewCenteredFourier
		}
		rows, spectrum := rng.Perm(n), lineSpectrum(c.shape, c.centered, []float64{1 + 1.0/3, 2 - 1.0/3})
		whole, err := open(c.shape, slices.Sorted(slices.Values(rows)))
		require.NoError(t, err)
		x := make([]complex128, n)
		whole.Adjoint(x, make([]float64, n), spectrum, make([]float64, n))
		p := framework.Problem{Prior: denoisers.BernoulliGaussian{Rho: 0.005, Var: float64(n)}, Noise: 1e-4}
		p.A, err = open(c.shape, rows[:20])
		require.NoError(t, err)
		p.Y = num.Map(rows[:20], func(k int) complex128 {
			return spectrum[k] + num.Scale(0.007, complex(rng.NormFloat64(), rng.NormFloat64()))
		})

		r := resultOf(t, framework.Oversampled{Estimator: framework.Gibbs{}, Factor: 3}, p, framework.Options{})
		assert.Equal(t, 3, r.Oversample)
		assert.Less(t, distance(r.Mean, x), 0.01, c)
		// One amplitude is fitted to 20 samples, and its error is spread over x as the line is.
		assert.InEpsilon(t, 1e-4/20, average(r.Variance), 0.2, c)
		power := num.Map(x, num.Abs2)
		assert.InEpsilon(t, slices.Max(power)/average(power), r.Variance[slices.Index(power, slices.Max(power))]/average(r.Variance), 0.2, c)
	}
}

func TestAutoKeepsTheGridOfLinesThatLieOnIt(t *testing.T) {
	rng, x := rand.New(rand.NewPCG(3, 4)), make([]complex128, 64)
	x[9], x[10], x[40], x[41] = 1, 0.5i, -1, 0.3 // which look as if they leaked
	p := framework.Problem{A: fourier(t, 64, slices.Sorted(slices.Values(rng.Perm(64)[:32]))), LearnNoise: true}
	p.Y = num.Map(measure(p.A, x), func(y complex128) complex128 {
		return y + num.Scale(1e-3, complex(rng.NormFloat64(), rng.NormFloat64()))
	})
	assert.Zero(t, resultOf(t, framework.Auto{}, p, framework.Options{}).Oversample)
}
