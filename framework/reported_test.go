package framework_test

import (
	"math/cmplx"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/experiment/awkward"
	"github.com/cbamp/cbamp/internal/experiment/instance"
	"github.com/cbamp/cbamp/internal/test/testenv"
	"github.com/cbamp/cbamp/likelihood"
)

// The problems that users have reported, each with its right answer.

func parsed(t *testing.T, spec string) denoisers.Prior {
	prior, err := denoisers.Parse(spec)
	require.NoError(t, err)
	return prior
}

func outcomeOf(t *testing.T, p framework.Problem, x []complex128) awkward.Outcome {
	o := awkward.Problem{Given: p, Truth: instance.Instance{Problem: p, X: x}, Genie: x}.Solve(t.Context())
	require.NoError(t, o.Err)
	return o
}

// reported learns the noise, unless a change gives it.
func reported(t *testing.T, name string, change func(*framework.Problem)) awkward.Outcome {
	x := stored(t, name, "x").Entries()
	p := framework.Problem{Y: stored(t, name, "y").Entries(), LearnNoise: true}
	if name == "constant_column" || name == "dft_magnitudes" {
		p.A = fourier(t, len(x), num.Map(stored(t, name, "rows").Entries(), func(row complex128) int { return int(real(row)) }))
	} else {
		p.A = storedProblem(t, name, nil, 0).A
	}
	if change != nil {
		change(&p)
	}
	return outcomeOf(t, p, x)
}

func drawnKind(t *testing.T, kind string, number, largest int) awkward.Problem {
	p, err := awkward.DrawKind(kind, 1, number, largest)
	require.NoError(t, err)
	return p
}

// withCopy has column 1 equal to column 0, and x₀ + x₁ = 2.
func withCopy(t *testing.T, seed uint64, rows, cols int) instance.Instance {
	in, err := instance.Draw(instance.Stream(seed, "copy"), rows, cols, sparse, 1e-4)
	require.NoError(t, err)
	for row := range rows {
		e := in.Entries[row*cols:]
		in.Y[row] += e[0]*(2-in.X[0]) - e[1]*in.X[1]
		e[1] = e[0]
	}
	in.X[0], in.X[1] = 2, 0
	return in
}

func TestACopiedColumnLeavesAResidualAtTheNoise(t *testing.T) {
	testenv.Long(t)
	for seed := range uint64(20) {
		in := withCopy(t, seed, 30, 40)
		p := []framework.Problem{untold(in.Problem, nil), in.Problem}[seed%2]
		o := outcomeOf(t, p, in.X)
		assert.Less(t, o.OverNoise, 3.0, seed)
		assert.Less(t, o.Result.Noise, 3e-4, seed)
		assert.Less(t, cmplx.Abs(o.Result.Mean[0]+o.Result.Mean[1]-2), 0.05, seed)
		assert.Less(t, o.OverVariance, 6.0, seed)
		named := fullEP(t, p, framework.Options{})
		assert.Less(t, cmplx.Abs(named.Mean[0]+named.Mean[1]-2), 0.05, seed)
	}
}

// Left to themselves, the sites and the prior's power grow by 20 to 70 dB on these.
func TestGenotypesGetASaneAnswerAndPrior(t *testing.T) {
	for number := range 6 {
		p := drawnKind(t, "genotypes", number, 60)
		o := p.Solve(t.Context())
		require.NoError(t, o.Err)
		_, power := o.Result.Prior.Moments()
		assert.Less(t, o.NMSE, 1.0, p)
		assert.Less(t, o.OverNoise, 3.0, p)
		assert.Less(t, power, 30*num.Power(p.Truth.X), p)
		assert.Greater(t, o.OverVariance, -20.0, p)
	}
}

func TestASpectrumOfDecayTimesIsNoWorseThanTheLinearEstimate(t *testing.T) {
	testenv.Long(t)
	free := reported(t, "relaxation", nil)
	assert.Less(t, free.NMSE, -3.0)
	assert.Empty(t, free.Result.Warnings)
	named := reported(t, "relaxation", func(p *framework.Problem) { p.Prior = parsed(t, "exponential:rho=learn") })
	assert.Less(t, named.NMSE, -3.0)
	assert.Equal(t, []framework.WarningCode{framework.WarnLinearEstimate}, codes(named.Result))
	for number := range 8 {
		assert.Less(t, drawnKind(t, "decays", number, 40).Solve(t.Context()).NMSE, 0.0, number)
	}
}

func TestTomographyFromFewAnglesBeatsATruncatedInverse(t *testing.T) {
	testenv.Thorough(t)
	o := reported(t, "limited_angle", nil)
	assert.Less(t, o.NMSE, -12.7)
	assert.Less(t, o.OverVariance, 6.0)
}

func TestAnInterceptThatRawFeaturesHideIsAdvised(t *testing.T) {
	testenv.Thorough(t)
	assert.Equal(t, []framework.WarningCode{framework.WarnOffset}, codes(reported(t, "raw_features", nil).Result))
	o := reported(t, "raw_features", func(p *framework.Problem) { p.Intercept = true })
	assert.Less(t, o.NMSE, -27.0)
	assert.Less(t, o.OverVariance, 6.0)
	assert.Empty(t, o.Result.Warnings)
}

func TestAConstantColumnBesideAnInterceptIsUnmeasured(t *testing.T) {
	o := reported(t, "constant_column", func(p *framework.Problem) { p.Intercept = true })
	assert.InDelta(t, 0, o.OverVariance, 6)
	assert.Greater(t, o.Result.Variance[0], 1.0)
	assert.Less(t, slices.Max(o.Result.Variance[1:]), 1e-2)
	assert.Equal(t, []framework.WarningCode{framework.WarnUnmeasured}, codes(o.Result))
}

func TestMagnitudesOfADFTDoNotShowAShift(t *testing.T) {
	o := reported(t, "dft_magnitudes", func(p *framework.Problem) {
		p.Prior, p.Likelihood, p.Noise, p.LearnNoise = parsed(t, "exponential:rho=learn"), likelihood.Magnitude{}, 1e-4, false
	})
	assert.InDelta(t, 0, o.OverVariance, 3)
	require.Equal(t, []framework.WarningCode{framework.WarnAmbiguous}, codes(o.Result))
	assert.Contains(t, o.Result.Warnings[0], "any shift of x")
}

func TestAPriorOfTheWrongScaleIsNoticed(t *testing.T) {
	o := reported(t, "wrong_scale", func(p *framework.Problem) { p.Prior = denoisers.QAM{Order: 16} })
	assert.ElementsMatch(t, []framework.WarningCode{framework.WarnPriorMisfit, framework.WarnLinearEstimate}, codes(o.Result))
	assert.Less(t, o.NMSE, -28.0)
	assert.InDelta(t, 0, o.OverVariance, 3)

	stale, err := framework.Solve(t.Context(), framework.Problem{A: storedProblem(t, "wrong_scale", nil, 0).A, Y: stored(t, "wrong_scale", "y").Entries(), Prior: denoisers.QAM{Order: 16}, LearnNoise: true},
		framework.Options{Save: framework.Save{Cavity: true}})
	require.NoError(t, err)
	assert.Nil(t, stale.CavityMean, "it is of the estimate that was set aside")
	assert.Contains(t, codes(stale), framework.WarnNotSaved)

	// A named method keeps its answer, and warns only of the wrong scale.
	for scale, want := range map[float64]bool{1: false, 2: true} {
		in := draw(t, 300, 150, denoisers.QAM{Order: 4}, 1e-3)
		result := solve(t, framework.Problem{A: in.A, Y: scaled(scale, in.Y), Prior: in.Prior, LearnNoise: true}, framework.Options{})
		assert.Equal(t, want, slices.Contains(codes(result), framework.WarnPriorMisfit), scale)
		assert.InDelta(t, 1, num.Power(result.Mean), 0.1)
	}
}

func TestARepeatedRowCountsOnceAndAReplicateDoesNot(t *testing.T) {
	const rows, cols = 60, 100
	in := draw(t, rows, cols, sparse, 1e-4)
	once := auto(t, untold(in.Problem, nil))
	a, y := dense(t, rows+10, slices.Concat(in.Entries, slices.Repeat(in.Entries[:cols], 10))), slices.Concat(in.Y, slices.Repeat(in.Y[:1], 10))
	repeated := auto(t, framework.Problem{A: a, Y: y, LearnNoise: true})
	assert.Less(t, distance(repeated.Mean, once.Mean), 1e-3)
	assert.InEpsilon(t, once.Noise, repeated.Noise, 0.02)

	// With one value that differs they are measurements, whose mean lies near the common one.
	y[rows] += 0.5
	assert.Greater(t, auto(t, framework.Problem{A: a, Y: y, LearnNoise: true}).Noise, 2*once.Noise)
}

func TestAutoFallsBackOnTheLinearEstimateWhereAllElseDiverges(t *testing.T) {
	testenv.Thorough(t)
	const n = 4200 // a rotation would have too many entries
	rng, starts := instance.Stream(1, "blur"), []int{0}
	var columns []int
	var entries []float64
	for row := range n {
		for col := max(row-40, 0); col < min(row+40, n); col++ {
			columns, entries = append(columns, col), append(entries, 1)
		}
		starts = append(starts, len(columns))
	}
	a, err := linop.NewRealSparse(n, n, starts, columns, entries)
	require.NoError(t, err)
	x, y := make([]complex128, n), make([]complex128, n)
	require.NoError(t, denoisers.Gaussian{Var: 1, Real: true}.Sample(x, rng))
	a.Forward(y, make([]float64, n), x, make([]float64, n))
	for row := range y {
		y[row] += complex(rng.NormFloat64(), 0)
	}
	noise := slices.Repeat([]float64{1}, n) // given row by row, which VAMP takes only with a dense copy
	o := outcomeOf(t, framework.Problem{A: a, Y: y, Prior: denoisers.BernoulliGaussian{Rho: 0.1, Var: 10, Real: true}, RowNoise: noise}, x)
	assert.Contains(t, codes(o.Result), framework.WarnLinearEstimate)
	assert.Less(t, o.NMSE, -0.5)
	assert.InDelta(t, 0, o.OverVariance, 2)
	assert.Less(t, o.OverNoise, 1.0)
}
