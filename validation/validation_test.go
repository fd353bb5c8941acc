package validation_test

import (
	"context"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/test/testenv"
	"github.com/cbamp/cbamp/likelihood"
	"github.com/cbamp/cbamp/validation"
)

var sparse = denoisers.BernoulliGaussian{Rho: 0.1, Var: 1}

// textbook is CB-AMP written out again, with slips that can be switched on.
type textbook struct{ noOnsager, noConjugate bool }

func (b textbook) Estimate(_ context.Context, p framework.Problem, options framework.Options) (*framework.Result, error) {
	rows, cols := p.A.Dims()
	sweep, err := linop.NewSweep(p.A, 1)
	if err != nil {
		return nil, err
	}
	defer sweep.Close()
	mean, variance := p.Prior.Moments()
	x, nu := slices.Repeat([]complex128{mean}, cols), slices.Repeat([]float64{variance}, cols)
	g, r, sigma := make([]complex128, rows), make([]complex128, cols), make([]float64, cols)
	for t := range options.Iterations {
		sweep.Run(r, sigma, x, nu, func(a int, z complex128, v float64) (complex128, float64) {
			if !b.noOnsager {
				z -= num.Scale(v, g[a])
			}
			if g[a] = num.Scale(1/(p.Noise+v), p.Y[a]-z); b.noConjugate {
				return cmplx.Conj(g[a]), 1 / (p.Noise + v) // Aᵀg is the conjugate of Aᴴg*
			}
			return g[a], 1 / (p.Noise + v)
		})
		for i := range r {
			if sigma[i] = 1 / sigma[i]; b.noConjugate {
				r[i] = cmplx.Conj(r[i])
			}
			r[i] = x[i] + num.Scale(sigma[i], r[i])
		}
		if err := p.Prior.Denoise(x, nu, r, sigma); err != nil {
			return nil, err
		}
		if options.Observer != nil {
			options.Observer(framework.Iteration{Number: t + 1, Mean: x, Variance: nu})
		}
	}
	return &framework.Result{Mean: x, Variance: nu}, nil
}

type halved struct{ denoisers.BernoulliGaussian }

func (h halved) Denoise(mean []complex128, variance []float64, r []complex128, sigma []float64) error {
	err := h.BernoulliGaussian.Denoise(mean, variance, r, sigma)
	for i := range variance {
		variance[i] /= 2
	}
	return err
}

func run(t *testing.T, suite validation.Suite) (report *validation.Report, failed []string) {
	suite.N, suite.Trials = 300, 16
	report, err := suite.Run(t.Context())
	require.NoError(t, err)
	for _, c := range report.Checks {
		if !c.Passed {
			failed = append(failed, c.Name)
		}
	}
	assert.Equal(t, failed == nil, report.Passed())
	return report, failed
}

func TestTrueEstimatorsPass(t *testing.T) {
	testenv.Thorough(t)
	t.Parallel()
	var last, all int
	report, failed := run(t, validation.Suite{Prior: sparse, Progress: func(done, total int) { last, all = done, total }})
	assert.Empty(t, failed)
	assert.Empty(t, inconclusive(report))
	assert.Len(t, report.Checks, 16)
	assert.Equal(t, []float64{0.5, 1e-4}, []float64{report.Alpha, report.Noise})
	assert.Equal(t, all, last)

	_, failed = run(t, validation.Suite{Prior: sparse, Estimator: textbook{}, Seed: 1})
	assert.Empty(t, failed)
}

func TestSlipsAreCaught(t *testing.T) {
	testenv.Thorough(t)
	t.Parallel()
	_, failed := run(t, validation.Suite{Prior: sparse, Estimator: textbook{noOnsager: true}})
	assert.Subset(t, failed, []string{"EP − CB-AMP falls as 1/N, iteration 2", "CB-AMP against state evolution"})
	assert.NotContains(t, failed, "EP against state evolution")

	_, failed = run(t, validation.Suite{Prior: sparse, Estimator: textbook{noConjugate: true}})
	assert.Subset(t, failed, []string{"EP − CB-AMP falls as 1/N, iteration 1", "CB-AMP against state evolution", "CB-AMP against the exact posterior"})

	_, failed = run(t, validation.Suite{Prior: halved{sparse}})
	assert.Subset(t, failed, []string{"CB-AMP variance against its error", "EP variance against its error"})
}

func inconclusive(report *validation.Report) (details map[string]string) {
	details = map[string]string{}
	for _, c := range report.Checks {
		if c.Inconclusive {
			details[c.Name] = c.Detail
		}
	}
	return details
}

func TestSmallProblemsLeaveACorrectPriorInconclusive(t *testing.T) {
	testenv.Thorough(t)
	t.Parallel()
	for spec, want := range map[string]map[string]string{
		"bernoulli-gaussian:rho=1e-4,var=1": {
			"EP − CB-AMP falls as 1/N, iteration 1": "raise --n", "EP against state evolution": "rare entries",
		},
		"qam:order=4,rho=0.05": {
			"EP − CB-AMP falls as 1/N, iteration 2": "raise --n", "CB-AMP against the exact posterior": "raise --trials",
		},
		"psk:order=2": {"EP against state evolution": "raise --n"},
	} {
		prior, err := denoisers.Parse(spec)
		require.NoError(t, err)
		report, err := validation.Suite{Prior: prior, N: 200, Trials: 16, Seed: 1}.Run(t.Context())
		require.NoError(t, err)
		assert.True(t, report.Passed(), "%s: %+v", spec, report.Checks)
		for name, advice := range want {
			assert.Contains(t, inconclusive(report)[name], advice, "%s: %s", spec, name)
		}
	}
}

func TestAPriorThatCannotBeSampledIsNamed(t *testing.T) {
	_, err := validation.Suite{Prior: struct{ denoisers.Prior }{sparse}}.Run(t.Context())
	assert.ErrorContains(t, err, "no Sample method")
}

func TestALikelihoodPasses(t *testing.T) {
	testenv.Thorough(t)
	t.Parallel()
	report, err := validation.Suite{Prior: sparse, Likelihood: likelihood.Outliers{Rate: 0.05, Var: 10}, N: 200, Trials: 16}.Run(t.Context())
	require.NoError(t, err)
	assert.True(t, report.Passed(), "%+v", report.Checks)
	assert.Equal(t, 0.5, report.Alpha)
}

func TestMagnitudesAreComparedWhereTheyEnd(t *testing.T) {
	testenv.Thorough(t)
	t.Parallel()
	prior := denoisers.BernoulliGaussian{Rho: 0.1, Var: 1, Real: true}
	report, err := validation.Suite{Prior: prior, Likelihood: likelihood.Magnitude{}, Noise: 1e-3, N: 200, Trials: 16}.Run(t.Context())
	require.NoError(t, err)
	assert.True(t, report.Passed(), "%+v", report.Checks)
	assert.Greater(t, report.Alpha, 1.0, "twice the rate for Gaussian noise")
	assert.Less(t, report.Curves[0].MSE[0], 1e-2)
}

// overconfident scores as if u were known four times as well as it is.
type overconfident struct{ likelihood.Sampler }

func (overconfident) Score(g []complex128, w []float64, y, z []complex128, c []float64) error {
	return likelihood.Gaussian{}.Score(g, w, y, z, num.Map(c, func(c float64) float64 { return c / 4 }))
}

func TestAWrongLikelihoodIsCaught(t *testing.T) {
	testenv.Thorough(t)
	t.Parallel()
	_, failed := run(t, validation.Suite{Prior: sparse, Alpha: 0.5, Likelihood: overconfident{likelihood.Gaussian{}}})
	assert.Subset(t, failed, []string{"CB-AMP against state evolution", "EP variance against its error"})
}

func TestOnlyFullEPHoldsOnCorrelatedColumns(t *testing.T) {
	testenv.Thorough(t)
	t.Parallel()
	report, failed := run(t, validation.Suite{Prior: sparse, Matrix: "correlated"})
	assert.Subset(t, failed, []string{"CB-AMP against state evolution", "EP variance against its error", "full EP − CB-AMP at the fixed point"})
	assert.NotContains(t, failed, "full EP variance against its error")
	assert.NotContains(t, failed, "full EP against the exact posterior")
	assert.Equal(t, "correlated:r=0.8", report.Matrix)
}

func TestFullEPIsExcusedBetweenSymbols(t *testing.T) {
	testenv.Thorough(t)
	t.Parallel()
	report, err := validation.Suite{Prior: denoisers.QAM{Order: 16}, Noise: 0.05, N: 200, Trials: 16, Seed: 1}.Run(t.Context())
	require.NoError(t, err)
	assert.True(t, report.Passed())
	assert.Contains(t, inconclusive(report)["full EP variance against its error"], "keeps old sites")
}

func TestSettingsThatCannotBeDrawnAreRefused(t *testing.T) {
	for want, suite := range map[string]validation.Suite{
		"no Sample method":    {Likelihood: struct{ likelihood.Likelihood }{likelihood.Sign{}}},
		"level is not given":  {Likelihood: likelihood.Clipped{}},
		"no kind of matrix":   {Matrix: "furier"},
		"rows to choose from": {Matrix: "fourier", Alpha: 2},
	} {
		suite.Prior = denoisers.Gaussian{Var: 1}
		_, err := suite.Run(t.Context())
		assert.ErrorContains(t, err, want)
	}
}
