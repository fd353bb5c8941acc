package framework_test

import (
	"context"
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
	"github.com/cbamp/cbamp/likelihood"
)

func sample(t testing.TB, p framework.Problem, options framework.Options) *framework.Result {
	r, err := framework.Gibbs{}.Estimate(t.Context(), p, options)
	require.NoError(t, err)
	return r
}

func codesOf(r *framework.Result) []framework.WarningCode {
	return num.Map(r.Diagnostics, func(w framework.Warning) framework.WarningCode { return w.Code })
}

func TestGibbsLearnsWhatIsLeftOutAndKeepsTheRest(t *testing.T) {
	in := draw(t, 48, 64, denoisers.BernoulliGaussian{Rho: 0.15, Var: 4}, 1e-3)
	genie, err := instance.Genie(in)
	require.NoError(t, err)
	for _, given := range []denoisers.BernoulliGaussian{{}, {Rho: 0.15}, {Var: 4}, {Rho: 0.15, Var: 4}} {
		for _, noise := range []float64{0, 1e-3} {
			r := sample(t, framework.Problem{A: in.A, Y: in.Y, Prior: given, Noise: noise, LearnNoise: noise == 0}, framework.Options{})
			assert.Empty(t, r.Warnings)
			assert.Less(t, instance.MSE(r.Mean, in.X), 1.5*instance.MSE(genie, in.X))
			assert.InDelta(t, 0, math.Log(instance.MSE(r.Mean, in.X)/average(r.Variance)), 1)
			assert.InDelta(t, 0, math.Log(r.Noise/1e-3), 0.5)
			got := r.Prior.(denoisers.BernoulliGaussian)
			assert.InDelta(t, 0, math.Log(got.Rho*got.Var/num.Power(in.X)), 1.3)
			assert.Equal(t, []bool{given.Rho > 0, given.Var > 0, noise > 0}, []bool{got.Rho == 0.15, got.Var == 4, r.Noise == 1e-3})
		}
	}
	prior, err := denoisers.Parse("bernoulli-gaussian:mean=learn")
	require.NoError(t, err)
	r := sample(t, framework.Problem{A: in.A, Y: in.Y, Prior: prior, LearnNoise: true}, framework.Options{})
	assert.Equal(t, "gibbs", r.Method)
	assert.Less(t, instance.MSE(r.Mean, in.X), 1.5*instance.MSE(genie, in.X))
}

func TestGibbsDependsOnItsSeedAndNotOnThreads(t *testing.T) {
	in := draw(t, 32, 48, sparse, 1e-3)
	p := framework.Problem{A: in.A, Y: in.Y, LearnNoise: true}
	one := sample(t, p, framework.Options{Threads: 1})
	assert.Equal(t, one, sample(t, p, framework.Options{Threads: 3}))
	other, err := framework.Gibbs{Seed: 1}.Estimate(t.Context(), p, framework.Options{})
	require.NoError(t, err)
	assert.NotEqual(t, one.Mean, other.Mean)
	assert.Less(t, instance.MSE(one.Mean, other.Mean), 0.04*average(one.Variance))
}

func TestGibbsSharesACopiedColumn(t *testing.T) {
	for _, noise := range []float64{1e-4, 0} {
		in := draw(t, 32, 48, sparse, noise)
		strong, zero := num.Largest(48, 1, func(i int) float64 { return num.Abs2(in.X[i]) })[0], slices.Index(in.X, 0)
		for row := range slices.Chunk(in.Entries, 48) {
			row[zero] = row[strong]
		}
		r := sample(t, framework.Problem{A: dense(t, 32, in.Entries), Y: in.Y, LearnNoise: true}, framework.Options{})
		assert.Less(t, cmplx.Abs(r.Mean[strong]+r.Mean[zero]-in.X[strong]), 0.05)
		assert.Less(t, cmplx.Abs(r.Mean[strong]/in.X[strong]-0.5), 0.1)
		assert.InEpsilon(t, num.Abs2(in.X[strong])/4, r.Variance[zero], 0.3)
	}
}

func TestGibbsTakesAwkwardData(t *testing.T) {
	in := draw(t, 32, 48, sparse, 0)
	assert.Less(t, distance(sample(t, in.Problem, framework.Options{}).Mean, in.X), 1e-8, "exact measurements")

	huge := framework.Problem{A: dense(t, 32, scaled(1e100, in.Entries)), Y: scaled(1e110, in.Y), LearnNoise: true}
	assert.Less(t, distance(scaled(1e-10, sample(t, huge, framework.Options{}).Mean), in.X), 1e-8)

	gaps := framework.Problem{A: in.A, Y: num.Map(in.Y, func(y complex128) complex128 { return y + 3 }), LearnNoise: true, SkipNaN: true, Intercept: true}
	gaps.Y[4] = cmplx.NaN()
	r := sample(t, gaps, framework.Options{})
	assert.Less(t, distance(r.Mean, in.X)+cmplx.Abs(r.Intercept-3), 1e-7)

	zeros := sample(t, framework.Problem{A: in.A, Y: make([]complex128, 32), LearnNoise: true}, framework.Options{})
	assert.Zero(t, num.Power(zeros.Mean))
}

func TestGibbsWarns(t *testing.T) {
	in := draw(t, 48, 64, sparse, 1e-3)
	short := sample(t, in.Problem, framework.Options{Iterations: 2})
	assert.Equal(t, framework.MaxIterations, short.Status)
	assert.Equal(t, []framework.WarningCode{framework.WarnUnsettled}, codesOf(short))

	in.Noise = 0.1
	assert.Contains(t, codesOf(sample(t, in.Problem, framework.Options{})), framework.WarnNoiseTooHigh)
	in.Noise, in.Prior = 1e-3, denoisers.BernoulliGaussian{Rho: 0.1, Var: 1e-5}
	assert.Contains(t, codesOf(sample(t, in.Problem, framework.Options{Iterations: 1})), framework.WarnLargeResidual)

	// Too few exact measurements of too many symbols leave each chain in a mode of its own.
	hard := draw(t, 6, 24, denoisers.QAM{Order: 4}, 1e-6)
	assert.Contains(t, codesOf(sample(t, hard.Problem, framework.Options{Iterations: 8})), framework.WarnUnsettled)
}

func TestGibbsStopsWhenCanceled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	r, err := framework.Gibbs{}.Estimate(ctx, draw(t, 24, 48, sparse, 1e-2).Problem, framework.Options{Observer: func(framework.Iteration) { cancel() }})
	require.ErrorIs(t, err, context.Canceled)
	assert.Equal(t, framework.Canceled, r.Status)
	assert.Equal(t, 1, r.Iterations)
}

func TestGibbsRefusesByName(t *testing.T) {
	long, err := linop.NewFourier([]int{1 << 16}, []int{1, 2, 3})
	require.NoError(t, err)
	wide, err := linop.NewFourier([]int{1 << 14}, []int{1, 2, 3})
	require.NoError(t, err)
	for want, change := range map[string]func(*framework.Problem){
		"laplace":           func(p *framework.Problem) { p.Prior = denoisers.Laplace{} },
		"markov":            func(p *framework.Problem) { p.Prior = denoisers.Markov{} },
		"outliers":          func(p *framework.Problem) { p.Likelihood = likelihood.Outliers{Rate: 0.1, Var: 1} },
		"at most":           func(p *framework.Problem) { p.A = long },
		"that are not zero": func(p *framework.Problem) { p.A = wide },
	} {
		p := draw(t, 3, 8, sparse, 1e-2).Problem
		change(&p)
		r, err := framework.Gibbs{}.Estimate(t.Context(), p, framework.Options{})
		assert.Nil(t, r)
		assert.ErrorContains(t, err, want)
	}
}
