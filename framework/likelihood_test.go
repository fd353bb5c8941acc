package framework_test

import (
	"errors"
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/experiment/instance"
	"github.com/cbamp/cbamp/internal/test/testcase"
	"github.com/cbamp/cbamp/internal/test/testenv"
	"github.com/cbamp/cbamp/likelihood"
)

func estimateBy(t *testing.T, e framework.Estimator, problem framework.Problem) *framework.Result {
	t.Helper()
	result, err := e.Estimate(t.Context(), problem, framework.Options{Threads: 1})
	require.NoError(t, err)
	return result
}

// unaided leaves out the prior, the noise and the likelihood's parameters.
func unaided(t *testing.T, m testcase.Measurement, in instance.Instance) instance.Instance {
	spec, err := likelihood.ParseSpec(m.Spec)
	require.NoError(t, err)
	in.Likelihood, err = likelihood.Parse(spec.Name)
	require.NoError(t, err)
	in.Prior, in.Noise, in.LearnNoise = nil, 0, in.RowNoise == nil
	return in
}

func TestQuantisedIteratesMatchAnIndependentImplementation(t *testing.T) {
	problem := storedProblem(t, "wide_iterates", denoisers.BernoulliGaussian{Rho: 0.2, Var: 1}, 1e-3)
	problem.Y, problem.Likelihood = stored(t, "wide_iterates", "y_quantized").Entries(), likelihood.Quantized{Bits: 3, Step: 0.25}
	means, variances := stored(t, "wide_iterates", "quantized_mean").Entries(), stored(t, "wide_iterates", "quantized_variance").Words
	result := solve(t, problem, framework.Options{Iterations: 8, RunAll: true, Observer: func(it framework.Iteration) {
		assert.Less(t, distance(it.Mean, means[64*(it.Number-1):][:64]), 1e-10)
		assert.InEpsilonSlice(t, variances[64*(it.Number-1):][:64], it.Variance, 1e-9)
	}})
	assert.Equal(t, 8, result.Iterations)
}

func TestEachMeasurementReachesItsAccuracy(t *testing.T) {
	testenv.Long(t)
	for _, m := range testcase.Measurements {
		told := func(seed int) instance.Instance { return m.Draw(t, seed, 512, false, nil) }
		assert.Less(t, testcase.MedianNMSE(t, framework.Auto{}, 3, told), m.Needed, m.Spec)
		assert.Less(t, testcase.MedianNMSE(t, framework.Auto{}, 3, func(seed int) instance.Instance { return unaided(t, m, told(seed)) }), m.Needed+3, m.Spec)
	}
}

func TestFullEPAndRealModelsTakeEachMeasurement(t *testing.T) {
	testenv.Long(t)
	for _, m := range testcase.Measurements {
		assert.Less(t, testcase.MedianNMSE(t, framework.FullEP{}, 3, func(seed int) instance.Instance { return m.Draw(t, seed, 80, false, nil) }), m.Needed+4, m.Spec)
		m.Alpha *= 1.5
		assert.Less(t, testcase.MedianNMSE(t, framework.AMP{}, 3, func(seed int) instance.Instance { return unaided(t, m, m.Draw(t, seed, 200, true, nil)) }), m.Needed+4, m.Spec)
	}
}

func TestLikelihoodsOnMatricesThatAreNotRandom(t *testing.T) {
	testenv.Long(t)
	const n = 128
	for m, needed := range map[testcase.Measurement]float64{testcase.Quantized: -21, testcase.Outliers: -31} {
		rows := instance.Rows(m.Alpha, n)
		dft, err := linop.NewFourier([]int{n}, instance.Stream(1, "rows").Perm(n)[:rows])
		require.NoError(t, err)
		assert.Less(t, testcase.MedianNMSE(t, framework.Auto{}, 3, func(seed int) instance.Instance { return m.Draw(t, seed, n, false, dft) }), m.Needed+1, m.Spec)

		withMean := dense(t, rows, num.Map(draw(t, rows, n, sparse, 0).Entries, func(e complex128) complex128 { return (e + complex(1/math.Sqrt(n), 0)) / math.Sqrt2 }))
		assert.Less(t, testcase.MedianNMSE(t, framework.Auto{}, 3, func(seed int) instance.Instance { return m.Draw(t, seed, n, false, withMean) }), needed, m.Spec)
	}
}

func TestMagnitudesOfASignalWithUnexpectedPower(t *testing.T) {
	in := testcase.Magnitude.Draw(t, 0, 256, false, nil)
	for _, variance := range []float64{0.6, 1.7} {
		in.Prior = denoisers.BernoulliGaussian{Rho: 0.1, Var: variance}
		result := estimateBy(t, framework.AMP{}, in.Problem)
		assert.Less(t, testcase.AlignedNMSE(result, in.X), -40.0)
		assert.True(t, result.UpToPhase && !result.UpToScale)
	}
}

func TestMagnitudesThatCannotBeSolvedAreSaidToBeSo(t *testing.T) {
	m := testcase.Magnitude
	m.Alpha = 0.3
	assert.Contains(t, codes(estimateBy(t, framework.AMP{}, m.Draw(t, 0, 100, false, nil).Problem)), framework.WarnAmbiguous)
}

// wholeOnly hides every optional method, as a plugin hides ScoreRow, and fails at the given call.
type wholeOnly struct {
	inner         likelihood.Likelihood
	calls, failAt int
}

func (l *wholeOnly) Score(g []complex128, w []float64, y, z []complex128, c []float64) error {
	if l.calls++; l.calls == l.failAt {
		return errors.New("worn out")
	}
	return l.inner.Score(g, w, y, z, c)
}

func TestALikelihoodWithScoreAloneGivesTheSameIterates(t *testing.T) {
	for _, m := range []testcase.Measurement{testcase.Signs, testcase.Outliers, testcase.Magnitude} {
		problem, options := m.Draw(t, 0, 100, false, nil).Problem, framework.Options{Iterations: 10, RunAll: true}
		want, short, long := solve(t, problem, options), &wholeOnly{inner: problem.Likelihood}, &wholeOnly{inner: problem.Likelihood}
		problem.Likelihood = short
		assert.Less(t, distance(solve(t, problem, options).Mean, want.Mean), 1e-12)
		problem.Likelihood, options.Iterations = long, 15
		solve(t, problem, options)
		assert.Equal(t, 5, long.calls-short.calls)

		problem.Likelihood = &wholeOnly{inner: short.inner, failAt: short.calls}
		result, err := framework.Auto{}.Estimate(t.Context(), problem, options)
		require.ErrorContains(t, err, "the likelihood failed in iteration 10: worn out")
		assert.Equal(t, framework.Failed, result.Status)
	}
}

func TestLikelihoodsDoNotDependOnUnits(t *testing.T) {
	for _, m := range []testcase.Measurement{testcase.Quantized, testcase.Clipped, testcase.Outliers} {
		problem := unaided(t, m, m.Draw(t, 0, 200, false, nil)).Problem
		want := estimateBy(t, framework.AMP{}, problem)
		for _, unit := range []float64{1e-40, 1e40} {
			other := problem
			other.Y = scaled(unit, problem.Y)
			assert.Less(t, distance(estimateBy(t, framework.AMP{}, other).Mean, scaled(unit, want.Mean)), 1e-6, m.Spec)
		}
	}
}

func TestAMissingRowIsAsIfItWereNotThere(t *testing.T) {
	const n = 100
	for _, m := range []testcase.Measurement{{Spec: "gaussian", Alpha: 0.7, Noise: 1e-4}, testcase.Quantized, testcase.Unequal} {
		in := m.Draw(t, 0, n, false, nil)
		fewer := in.Problem
		if fewer.A, fewer.Y = dense(t, len(in.Y)-3, in.Entries[3*n:]), in.Y[3:]; in.RowNoise != nil {
			fewer.RowNoise = in.RowNoise[3:]
		}
		in.Y[0], in.Y[1], in.Y[2], in.SkipNaN = cmplx.NaN(), complex(1, math.NaN()), cmplx.NaN(), true
		for _, e := range []framework.Estimator{framework.AMP{}, framework.FullEP{}, framework.Unitary{}, framework.RealAMP{}} {
			want, err := e.Estimate(t.Context(), fewer, framework.Options{})
			if _, ok := e.(framework.FullEP); !ok && e != (framework.AMP{}) && m == testcase.Quantized {
				assert.ErrorContains(t, err, "use the method auto, amp or full-ep")
				continue
			}
			require.NoError(t, err)
			assert.Less(t, distance(estimateBy(t, e, in.Problem).Mean, want.Mean), 1e-4, "%s, %T", m.Spec, e)
		}
	}
}

func TestAnInterceptIsEstimatedHoweverLarge(t *testing.T) {
	for _, offset := range []complex128{0.1, 3000 - 2000i} {
		in := draw(t, 60, 120, sparse, 1e-4)
		in.Y, in.Intercept = num.Map(in.Y, func(y complex128) complex128 { return y + offset }), true
		in.Prior, in.Noise, in.LearnNoise = nil, 0, true
		for _, e := range []framework.Estimator{framework.AMP{}, framework.FullEP{}, framework.Unitary{}} {
			result := estimateBy(t, e, in.Problem)
			assert.Less(t, testcase.AlignedNMSE(result, in.X), -30.0, "%T", e)
			assert.Less(t, cmplx.Abs(result.Intercept-offset), 0.005, "%T", e)
			assert.Empty(t, result.Warnings)
		}
	}
}

func TestAnInterceptLiesBeforeTheQuantiser(t *testing.T) {
	in, l := draw(t, 120, 120, sparse, 1e-4), likelihood.Quantized{Bits: 3, Step: 0.13}
	require.NoError(t, l.Sample(in.Y, num.Map(in.Y, func(y complex128) complex128 { return y + 0.2i }), nil))
	in.Likelihood, in.Intercept = l, true
	for _, e := range []framework.Estimator{framework.AMP{}, framework.FullEP{}} {
		result := estimateBy(t, e, in.Problem)
		assert.Less(t, testcase.AlignedNMSE(result, in.X), -23.0)
		assert.Less(t, cmplx.Abs(result.Intercept-0.2i), 0.02)
	}
}

func TestABatchUnderALikelihoodEqualsItsColumns(t *testing.T) {
	framework.ShareSmallPasses(t)
	first := testcase.Signs.Draw(t, 0, 128, false, nil)
	batch := framework.Batch{Problem: first.Problem, Estimator: framework.AMP{}}
	batch.SkipNaN = true
	for k := range 8 {
		y := testcase.Signs.Draw(t, k, 128, false, first.A).Y
		y[k], batch.Columns = cmplx.NaN(), append(batch.Columns, y)
	}
	outcomes, err := batch.Solve(t.Context(), framework.Options{Threads: 1})
	require.NoError(t, err)
	for k, c := range outcomes {
		require.NoError(t, c.Err)
		batch.Y = batch.Columns[k]
		assert.Less(t, distance(c.Mean, estimateBy(t, framework.AMP{}, batch.Problem).Mean), 1e-9)
	}
}

func TestImpossibleMeasurementsAreRefused(t *testing.T) {
	for want, change := range map[string]func(*framework.Problem){
		"there are 2 noise variances": func(p *framework.Problem) { p.RowNoise, p.Noise = []float64{1, 1}, 0 },
		"there can be no other":       func(p *framework.Problem) { p.RowNoise = make([]float64, 20) },
		"cannot be negative":          func(p *framework.Problem) { p.RowNoise, p.Noise = slices.Repeat([]float64{-1}, 20), 0 },
		"a magnitude is real":         func(p *framework.Problem) { p.Likelihood = likelihood.Magnitude{} },
		"every measurement is missing": func(p *framework.Problem) {
			p.Y, p.SkipNaN = slices.Repeat([]complex128{cmplx.NaN()}, 20), true
		},
		"blind to phase": func(p *framework.Problem) {
			p.Y, p.Likelihood, p.Intercept = slices.Repeat([]complex128{1}, 20), likelihood.Magnitude{}, true
		},
	} {
		problem := draw(t, 20, 30, sparse, 1e-3).Problem
		change(&problem)
		_, err := framework.Solve(t.Context(), problem, framework.Options{})
		assert.ErrorContains(t, err, want)
	}
}
