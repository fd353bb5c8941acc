package framework_test

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/stats"
	"github.com/cbamp/cbamp/internal/experiment/awkward"
	"github.com/cbamp/cbamp/internal/experiment/instance"
	"github.com/cbamp/cbamp/internal/test/testcase"
	"github.com/cbamp/cbamp/internal/test/testenv"
)

// Each test here fails without one of Auto's rules.

// Auto as it treats a problem for which full EP is out of reach, and one for which it is slow.
var large, medium = framework.AutoWithin(0, 0), framework.AutoWithin(0, 1e10)

func estimate(t *testing.T, e framework.Estimator, p framework.Problem) *framework.Result {
	result, err := e.Estimate(t.Context(), p, framework.Options{Threads: 1})
	require.NoError(t, err)
	return result
}

func TestEachFallbackRescuesAProblem(t *testing.T) {
	for rule, c := range map[string]struct {
		estimator       framework.Estimator
		number, largest int
	}{
		"the rotated problem is damped":              {large, 1153, 64},
		"the rotation is balanced":                   {large, 590, 64},
		"the plain problem is damped":                {large, 359, 64},
		"it is also after an unsettled rotated run":  {large, 238, 64},
		"an unsettled run replaces no other":         {large, 507, 64},
		"a tall matrix gets full EP, however random": {medium, 372, 64},
		"full EP has more than two starts":           {framework.Auto{}, 670, 40},
	} {
		p, err := awkward.Draw(1, c.number, c.largest)
		require.NoError(t, err)
		result := estimate(t, c.estimator, p.Given)
		assert.Less(t, stats.Decibels(instance.MSE(result.Mean, p.Truth.X)/instance.MSE(p.Genie, p.Truth.X)), 15.0, "%s: %v", rule, p)
	}
}

func TestEachAllowanceKeepsVariancesHonest(t *testing.T) {
	for rule, number := range map[string]int{"other starts": 563, "an unseen entry": 250, "the noise": 676} {
		p, err := awkward.Draw(1, number, 40)
		require.NoError(t, err)
		assert.Less(t, p.Solve(t.Context()).OverVariance, 5.0, "%s: %v", rule, p)
	}
}

func TestASmallProblemGoesStraightToFullEP(t *testing.T) {
	p := draw(t, 40, 60, sparse, 1e-4).Problem
	assert.Less(t, distance(auto(t, p).Mean, fullEP(t, p, framework.Options{}).Mean), 0.1*distance(solve(t, p, framework.Options{}).Mean, fullEP(t, p, framework.Options{}).Mean))
}

func TestAGrowingMisfitEndsThePlainRun(t *testing.T) {
	problem := testcase.Load(t, "kappa100").Problem
	plain, err := framework.AMP{}.Estimate(t.Context(), problem, framework.Options{})
	require.ErrorIs(t, err, framework.ErrDiverged)
	var seen int
	result, err := large.Estimate(t.Context(), problem, framework.Options{Observer: func(framework.Iteration) { seen++ }})
	require.NoError(t, err)
	assert.Less(t, seen-result.Iterations, plain.Iterations)
}

func TestFullEPIsNotSpentOnAWideRandomMatrix(t *testing.T) {
	result := estimate(t, medium, testcase.Draw(t, "gaussian", 60, 240, 0.25, 1e-5, 1).Problem)
	assert.Equal(t, "amp", result.Method)
	assert.Contains(t, codes(result), framework.WarnUndersampled)
}

func TestFullEPIsNotSpentOnEvenlySpreadFrequencies(t *testing.T) {
	rng, x := instance.Stream(1, ""), make([]complex128, 256)
	prior := denoisers.Laplace{Scale: 1}
	require.NoError(t, prior.Sample(x, rng))
	operator := fourier(t, 256, rng.Perm(256)[:96])
	problem := framework.Problem{A: operator, Y: make([]complex128, 96), Prior: prior, Noise: 1e-4}
	problem.A.Forward(problem.Y, make([]float64, 96), x, make([]float64, 256))
	assert.Equal(t, "amp", auto(t, problem).Method)

	entries := make([]complex128, 96*256)
	for k := range entries {
		entries[k] = operator.At(k/256, k%256)
	}
	var err error
	problem.A, err = linop.NewDense(96, 256, entries)
	require.NoError(t, err)
	assert.Equal(t, "amp", auto(t, problem).Method, "written out")
}

// On the identity, AMP's variances are those of a random matrix.
func TestAnEstimateThatUsesUpTheMeasurementsIsRedone(t *testing.T) {
	problem := storedProblem(t, "identity_dense", denoisers.Gaussian{Var: 1}, 1e-2)
	assert.InEpsilon(t, 1/101.0, average(auto(t, problem).Variance), 1e-6)
}

func TestALargeResidualIsRedone(t *testing.T) {
	problem := draw(t, 100, 200, sparse, 1e-4).Problem
	problem.Prior = denoisers.BernoulliGaussian{Rho: 0.1, Var: 1e-4}
	result := auto(t, problem)
	assert.Equal(t, "full-ep", result.Method)
	assert.Contains(t, codes(result), framework.WarnLargeResidual)
}

func TestCoherentColumnsAreRedone(t *testing.T) {
	c := testcase.Draw(t, "angles", 64, 96, 0.05, 1e-5, 2)
	assert.Contains(t, codes(solve(t, c.Problem, framework.Options{})), framework.WarnCoherent)
	assert.Empty(t, auto(t, c.Problem).Warnings)
}

// Each start explains this picture by another sparse x, which is no better than none. The
// columns' signs hide its mean, which would otherwise be learned.
func TestStartsThatDisagreeGiveWayToTheLinearEstimate(t *testing.T) {
	a, x := stored(t, "limited_angle", "A").Entries(), stored(t, "limited_angle", "x").Entries()
	for _, i := range instance.Stream(1, "signs").Perm(len(x))[:len(x)/2] {
		x[i] = -x[i]
		for k := i; k < len(a); k += len(x) {
			a[k] = -a[k]
		}
	}
	o := outcomeOf(t, framework.Problem{A: dense(t, len(a)/len(x), a), Y: stored(t, "limited_angle", "y").Entries(), LearnNoise: true}, x)
	assert.Equal(t, []framework.WarningCode{framework.WarnAmbiguous}, codes(o.Result))
	assert.Less(t, o.NMSE, -8.0)
	assert.Less(t, o.OverVariance, 0.0)
}

// The probe's first pass takes the strongest entries alone.
func TestACopyOfAWeakEntrysColumnIsFound(t *testing.T) {
	for rows, offset := range map[int]complex128{64: 0.05, 400: 0} {
		in := draw(t, rows, 2*rows, denoisers.Gaussian{Var: 1}, 0)
		clear(in.X)
		for i := range rows / 12 {
			in.X[i] = complex(float64(2*rows-8*i), 0)
		}
		for row := range rows {
			entries := in.Entries[row*2*rows:]
			entries[rows] = entries[rows/12-1] + offset*entries[rows]
		}
		in.A.Forward(in.Y, make([]float64, rows), in.X, make([]float64, 2*rows))
		in.Prior, in.Noise = denoisers.Laplace{Scale: 1}, 0.01
		result, err := framework.AMP{}.Estimate(t.Context(), in.Problem, framework.Options{Damping: 0.5, Iterations: 100})
		require.NoError(t, err)
		assert.Contains(t, codes(result), framework.WarnCoherent, rows)
	}
}

// Through orthogonal rows, noise looks like a faint part of every entry.
func TestAPartAtTheLevelOfTheNoiseIsLeftToIt(t *testing.T) {
	const rows, cols = 3500, 4096
	rng, x := instance.Stream(0, ""), make([]complex128, cols)
	require.NoError(t, denoisers.Sparse{Rho: 0.05, Slab: denoisers.GaussianMixture{Weights: []float64{1, 1}, Vars: []float64{1, 1}}}.Sample(x, rng))
	problem := framework.Problem{A: fourier(t, cols, rng.Perm(cols)[:rows]), Y: make([]complex128, rows), LearnNoise: true}
	problem.A.Forward(problem.Y, make([]float64, rows), x, make([]float64, cols))
	for a := range problem.Y {
		problem.Y[a] += complex(rng.NormFloat64(), rng.NormFloat64()) * 7.07e-3
	}
	assert.InEpsilon(t, 1e-4, estimate(t, framework.AMP{}, problem).Noise, 0.2)
}

// Such a matrix is too large to be rotated, and its mean needs the most damping.
func TestASparseMatrixOfOnesIsDampedHeavily(t *testing.T) {
	testenv.Long(t)
	const rows, cols, ones = 3000, 6000, 60
	rng, starts, x := rand.New(rand.NewPCG(1, 1)), []int{0}, make([]complex128, cols)
	var columns []int
	var entries []float64
	for range rows {
		for k := range ones {
			columns, entries = append(columns, k*cols/ones+rng.IntN(cols/ones)), append(entries, 1)
		}
		starts = append(starts, len(columns))
	}
	a, err := linop.NewRealSparse(rows, cols, starts, columns, entries)
	require.NoError(t, err)
	require.NoError(t, sparse.Sample(x, rng))
	problem := framework.Problem{A: a, Y: make([]complex128, rows), Prior: sparse, Noise: 1e-6}
	a.Forward(problem.Y, make([]float64, rows), x, make([]float64, cols))
	assert.Less(t, distance(auto(t, problem).Mean, x), 1e-3)
}
