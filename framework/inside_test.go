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
	"github.com/cbamp/cbamp/ep"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/experiment/instance"
)

func drawSparse(t *testing.T, isReal bool, noise float64) instance.Instance {
	in, err := instance.Draw(rand.New(rand.NewPCG(7, 1)), 150, 300, denoisers.BernoulliGaussian{Rho: 0.1, Var: 1, Real: isReal}, noise)
	require.NoError(t, err)
	return in
}

func TestSavedCavityActivityAndHistory(t *testing.T) {
	all := framework.Save{Activity: true, Cavity: true, History: true}
	for _, e := range []framework.Estimator{framework.Auto{}, framework.AMP{}, framework.Unitary{}, framework.RealAMP{}, ep.EP{}} {
		for _, isReal := range []bool{false, true} {
			in := drawSparse(t, isReal, 1e-3)
			r, err := e.Estimate(t.Context(), in.Problem, framework.Options{Save: all, Truth: in.X, Iterations: 25})
			require.NoError(t, err)
			require.Len(t, r.History, r.Iterations, r.Method)
			last := r.History[r.Iterations-1]
			assert.InEpsilon(t, instance.MSE(r.Mean, in.X), last.MSE, 1e-9, r.Method)
			assert.InEpsilon(t, num.Average(r.Variance), last.Variance, 1e-9, r.Method)
			assert.InEpsilon(t, instance.MSE(r.CavityMean, in.X), num.Average(r.CavityVariance), 0.4, r.Method)
			assert.InEpsilon(t, 0.1, num.Average(r.Activity), 0.4, r.Method)
			for i := 0; i < len(in.X) && r.Method != "real-amp"; i++ {
				// Under this prior, the mean is the activity times the slab's own mean.
				want := num.Scale(r.Activity[i]/(1+r.CavityVariance[i]), r.CavityMean[i])
				require.InDelta(t, 0, cmplx.Abs(want-r.Mean[i]), 1e-10, r.Method)
			}
			plain, err := e.Estimate(t.Context(), in.Problem, framework.Options{Iterations: 25})
			require.NoError(t, err)
			assert.Equal(t, r.Mean, plain.Mean)
			assert.True(t, plain.Activity == nil && plain.CavityMean == nil && plain.History == nil)
		}
	}
}

func TestActivityThatThePriorCannotGiveIsAWarning(t *testing.T) {
	in := drawSparse(t, false, 1e-3)
	in.Prior = struct{ denoisers.Prior }{in.Prior}
	r, err := framework.AMP{}.Estimate(t.Context(), in.Problem, framework.Options{Save: framework.Save{Activity: true}})
	require.NoError(t, err)
	assert.Nil(t, r.Activity)
	require.Len(t, r.Diagnostics, 1)
	assert.Equal(t, framework.WarnNotSaved, r.Diagnostics[0].Code)
}

func TestStartGoesOn(t *testing.T) {
	for e, noises := range map[framework.Estimator][]float64{framework.AMP{}: {1e-3, 0}, framework.Unitary{}: {0}, framework.RealAMP{}: {0}, framework.Auto{}: {1e-3}} {
		for _, noise := range noises {
			in := drawSparse(t, false, noise)
			solve := func(p framework.Problem, o framework.Options) *framework.Result {
				r, err := e.Estimate(t.Context(), p, o)
				require.NoError(t, err)
				return r
			}
			near := func(want, got *framework.Result, what string) {
				assert.Less(t, instance.MSE(got.Mean, want.Mean), 1e-3*noise+1e-9, what)
				assert.Equal(t, want.Warnings, got.Warnings, what)
			}
			whole := solve(in.Problem, framework.Options{})
			again := solve(in.Problem, framework.Options{Start: whole})
			near(whole, again, "from the end")
			assert.LessOrEqual(t, again.Iterations, 3, again.Method)

			rest := solve(in.Problem, framework.Options{Start: solve(in.Problem, framework.Options{Iterations: 6})})
			near(whole, rest, "from halfway")
			assert.Less(t, rest.Iterations, whole.Iterations, rest.Method)

			near(whole, solve(in.Problem, framework.Options{Start: &framework.Result{Mean: whole.Mean}}), "without variances")
			wrong := &framework.Result{Mean: slices.Clone(whole.Mean), Variance: whole.Variance}
			slices.Reverse(wrong.Mean)
			near(whole, solve(in.Problem, framework.Options{Start: wrong}), "from a wrong start")

			if in.Prior, in.Noise, in.LearnNoise = nil, 0, true; noise > 0 && framework.AbilitiesOf(e).Learns {
				whole = solve(in.Problem, framework.Options{})
				again = solve(in.Problem, framework.Options{Start: whole})
				assert.Less(t, again.Iterations, whole.Iterations)
				assert.InEpsilon(t, instance.MSE(whole.Mean, in.X), instance.MSE(again.Mean, in.X), 0.1)
			}
		}
	}
}

func TestABatchSavesAndStartsEachColumn(t *testing.T) {
	in := drawSparse(t, false, 1e-3)
	b := framework.Batch{Problem: in.Problem, Estimator: framework.AMP{}, Columns: [][]complex128{in.Y, num.Map(in.Y, func(y complex128) complex128 { return -y })}}
	columns, err := b.Solve(t.Context(), framework.Options{Save: framework.Save{Cavity: true, Activity: true}})
	require.NoError(t, err)
	merged, _ := b.Merge(columns)
	assert.Equal(t, columns[1].CavityMean[5], merged.CavityMean[11])
	assert.Equal(t, columns[0].Activity[5], merged.Activity[10])
	again, err := b.Solve(t.Context(), framework.Options{Start: merged.Result})
	require.NoError(t, err)
	assert.Less(t, again[1].Iterations, columns[1].Iterations/3)
	_, err = b.Solve(t.Context(), framework.Options{Start: columns[0].Result})
	assert.ErrorContains(t, err, "the start has 300 entries, but x is 300×2")
}

func TestBadStarts(t *testing.T) {
	in := drawSparse(t, false, 1e-3)
	for want, start := range map[string]framework.Result{
		"has 2 entries, but x has 300": {Mean: make([]complex128, 2)},
		"2 means and 1 variances":      {Mean: make([]complex128, 2), Variance: []float64{1}},
		"the variance -1 at index 0":   {Mean: make([]complex128, 1), Variance: []float64{-1}},
		"NaN at index 0":               {Mean: []complex128{complex(math.NaN(), 0)}},
	} {
		_, err := framework.Solve(t.Context(), in.Problem, framework.Options{Start: &start})
		assert.ErrorContains(t, err, want)
	}
}
