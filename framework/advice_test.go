package framework_test

import (
	"math"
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
	"github.com/cbamp/cbamp/likelihood"
)

func warning(r *framework.Result, code framework.WarningCode) framework.Warning {
	if at := slices.IndexFunc(r.Diagnostics, func(w framework.Warning) bool { return w.Code == code }); at >= 0 {
		return r.Diagnostics[at]
	}
	return framework.Warning{}
}

func TestTheAdvisedLikelihoodWorksWhenPasted(t *testing.T) {
	for m, code := range map[testcase.Measurement]framework.WarningCode{
		testcase.Signs: framework.WarnQuantized, testcase.Quantized: framework.WarnQuantized, testcase.Clipped: framework.WarnClipped,
		testcase.Outliers: framework.WarnOutliers, testcase.Magnitude: framework.WarnMagnitudes,
		{Spec: "quantized:bits=4,step=0.07,tread=true", Alpha: 1, Noise: 1e-5, Needed: -30}: framework.WarnQuantized,
	} {
		in := unaided(t, m, m.Draw(t, 1, 200, false, nil))
		in.Likelihood = nil
		advice := warning(estimateBy(t, framework.AMP{}, in.Problem), code).Advice
		require.Equal(t, "likelihood", advice.Setting, m.Spec)
		spec := advice.Value
		var err error
		in.Likelihood, err = likelihood.Parse(spec)
		require.NoError(t, err)
		result := estimateBy(t, framework.AMP{}, in.Problem)
		assert.Less(t, testcase.AlignedNMSE(result, in.X), m.Needed+4, spec)
		assert.Empty(t, result.Warnings, spec)
	}
}

func TestAnOffsetIsFoundAfterARotationAndUnderTheTrueNoise(t *testing.T) {
	problem := storedProblem(t, "offset", sparse, 1e-4)
	assert.Equal(t, "intercept", warning(estimateBy(t, framework.Auto{}, problem), framework.WarnOffset).Advice.Setting)
	problem.Noise, problem.LearnNoise = 0, true
	assert.Equal(t, "intercept", warning(estimateBy(t, framework.Unitary{}, problem), framework.WarnOffset).Advice.Setting)
}

func TestInterleavedReceiversAreFound(t *testing.T) {
	in, rng := draw(t, 200, 200, sparse, 1e-5), instance.Stream(1, "noise")
	for a := 1; a < len(in.Y); a += 4 {
		in.Y[a] += complex(rng.NormFloat64(), rng.NormFloat64()) / 20
	}
	in.Noise, in.LearnNoise = 0, true
	assert.Contains(t, warning(solve(t, in.Problem, framework.Options{}), framework.WarnUnequalRows).Message, "in rows 1, 5, 9, …, and under")
	in.Likelihood = likelihood.Gaussian{}
	assert.Empty(t, solve(t, in.Problem, framework.Options{}).Warnings)
}

func TestAGridThatDoesNotMatterGetsNoAdvice(t *testing.T) {
	fine := testcase.Measurement{Spec: "quantized:bits=12,step=0.001", Alpha: 0.5, Noise: 1e-3}.Draw(t, 0, 200, false, nil).Problem
	fine.Likelihood = nil
	assert.Empty(t, solve(t, fine, framework.Options{}).Warnings)

	whole := draw(t, 100, 200, sparse, 0)
	whole.A = dense(t, 100, num.Map(whole.Entries, func(e complex128) complex128 { return complex(math.Copysign(1, real(e)), 0) }))
	whole.A.Forward(whole.Y, make([]float64, 100), num.Map(whole.X, func(x complex128) complex128 { return complex(math.Round(real(x)), 0) }), make([]float64, 200))
	whole.Prior = denoisers.BernoulliGaussian{Rho: 0.1, Var: 1, Real: true}
	assert.Empty(t, solve(t, whole.Problem, framework.Options{}).Warnings)
}

func TestAClippedRecordIsNamedWhateverModelIsChosen(t *testing.T) {
	const n = 256
	a, err := linop.NewFourier([]int{n}, instance.Stream(1, "rows").Perm(n)[:180])
	require.NoError(t, err)
	x, y, rng := make([]complex128, n), make([]complex128, 180), instance.Stream(1, "x")
	for i := 40; i < 70; i++ {
		x[i] = complex(rng.NormFloat64(), rng.NormFloat64())
	}
	a.Forward(y, make([]float64, len(y)), x, make([]float64, n))
	require.NoError(t, likelihood.Clipped{Level: 0.6}.Sample(y, y, nil))
	result := estimateBy(t, framework.Auto{}, framework.Problem{A: a, Y: y, LearnNoise: true})
	assert.Equal(t, "oamp", result.Method)
	assert.Equal(t, framework.Advice{Setting: "likelihood", Value: "clipped:level=0.6"}, warning(result, framework.WarnClipped).Advice)
}
