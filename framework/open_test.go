package framework_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/cmplxs"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/test/testcase"
	"github.com/cbamp/cbamp/internal/test/testenv"
)

// These tests use public names alone, to show that outside code gets what built-in code does.

// wrapper hides everything of an estimator but Estimate.
type wrapper struct{ inner framework.Estimator }

func (w wrapper) Estimate(ctx context.Context, p framework.Problem, o framework.Options) (*framework.Result, error) {
	return w.inner.Estimate(ctx, p, o)
}

type overriding struct{ framework.AMP }

func (o overriding) Estimate(ctx context.Context, p framework.Problem, options framework.Options) (*framework.Result, error) {
	result, err := o.AMP.Estimate(ctx, p, options)
	result.Method = "mine"
	return result, err
}

func solveBatch(t *testing.T, e framework.Estimator, p framework.Problem, columns ...[]complex128) []framework.Column {
	outcomes, err := framework.Batch{Problem: p, Columns: columns, Estimator: e}.Solve(t.Context(), framework.Options{Threads: 1})
	require.NoError(t, err)
	for _, c := range outcomes {
		require.NoError(t, c.Err)
	}
	return outcomes
}

func smallImage(t *testing.T) framework.Problem {
	return observe(kSpace(t, 32, 32, denserAtTheCentre(rand.New(rand.NewPCG(1, 1)), 0.4)), phantom(32, 32), 0)
}

func TestABatchCallsEstimate(t *testing.T) {
	testenv.Long(t)
	p := smallImage(t)
	auto := inWavelet(t, "haar", 32, 32)
	for _, p.Prior = range []denoisers.Prior{unknownSparse, denoisers.Neighbors{}} {
		want := estimate(t, auto, p)
		for _, e := range []framework.Estimator{&auto, wrapper{auto}} {
			assert.Equal(t, want.Mean, solveBatch(t, e, p, p.Y, p.Y)[1].Mean)
		}
	}
	in := draw(t, 30, 60, sparse, 1e-4)
	assert.Equal(t, "mine", solveBatch(t, overriding{}, in.Problem, in.Y, in.Y)[0].Method)
}

func TestAWrappedEstimatorSolvesABatchJointly(t *testing.T) {
	rng := rand.New(rand.NewPCG(6, 6))
	support := rng.Perm(96)
	for _, a := range []linop.Operator{draw(t, 50, 96, sparse, 0).A, fourier(t, 96, rng.Perm(96)[:50])} {
		var columns [][]complex128
		var x []complex128
		for range 8 {
			x = normals(rng, 96, func(i int) float64 { return float64(support[i] / 70) })
			columns = append(columns, observe(a, x, 1e-4).Y)
		}
		p := framework.Problem{A: a, Prior: denoisers.Neighbors{}, Noise: 1e-4}
		got := solveBatch(t, wrapper{framework.Auto{}}, p, columns...)[7].Mean
		assert.Equal(t, solveBatch(t, nil, p, columns...)[7].Mean, got)
		assert.Less(t, nmse(got, x), -20.0)
	}
}

type embeddedFourier struct{ *linop.Fourier }

// turnedFourier has the methods of Fourier rows, and is none.
type turnedFourier struct{ *linop.Fourier }

func (f turnedFourier) Forward(z []complex128, v []float64, x []complex128, nu []float64) {
	f.Fourier.Forward(z, v, x, nu)
	cmplxs.Scale(1i, z)
}

type knownDensity struct {
	*linop.Fourier
	density float64
}

func (k knownDensity) Density() []float64 { return slices.Repeat([]float64{k.density}, len(k.Rows())) }

func TestAnOperatorThatEmbedsFourierRowsIsTakenForThem(t *testing.T) {
	p := smallImage(t)
	rows, haar := p.A.(*linop.Fourier), inWavelet(t, "haar", 32, 32)
	want := estimate(t, framework.Auto{}, p)
	require.NotNil(t, want.Wavelet)
	p.A = embeddedFourier{rows}
	assert.Equal(t, want.Mean, estimate(t, framework.Auto{}, p).Mean)

	p.A = turnedFourier{rows}
	assert.Equal(t, "vamp", estimate(t, haar, p).Method, "it is no Fourier record")
}

func TestAnOperatorMayGiveItsDensity(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	rows := fourier(t, 256, rng.Perm(256)[:128])
	p := observe(rows, clustered(rng, 256), 0)
	first := func(a linop.Operator) (power float64, err error) {
		p.A, p.Prior = a, denoisers.Neighbors{}
		_, err = framework.Auto{Windows: -1}.Estimate(t.Context(), p, framework.Options{Observer: func(it framework.Iteration) {
			if it.Number == 1 {
				power = num.Power(it.Mean)
			}
		}})
		return power, err
	}
	inferred, _ := first(rows)
	same, _ := first(knownDensity{rows, 0.5})
	other, _ := first(knownDensity{rows, 0.8})
	assert.Equal(t, inferred, same)
	assert.NotEqual(t, inferred, other)
	_, err := first(knownDensity{rows, 2})
	assert.ErrorContains(t, err, "density 2")
}

type callsCounted struct {
	denoisers.Prior
	calls *int
}

func (c callsCounted) Start(denoisers.Layout) (denoisers.Denoiser, error) {
	*c.calls = 0
	return watchedPrior{c.Prior, func() { *c.calls++ }}, nil
}

func TestACoupledPriorIsCalledOnceAnIteration(t *testing.T) {
	in, calls := draw(t, 160, 256, sparse, 1e-4), 0
	in.Prior = callsCounted{sparse, &calls}
	result := auto(t, in.Problem)
	assert.Equal(t, result.Iterations, calls)
	assert.Less(t, nmse(result.Mean, in.X), -30.0)
}

func TestAPriorWithTwoMethodsIsWarnedOfTooFewMeasurements(t *testing.T) {
	for _, cols := range []int{60, 300} {
		for _, prior := range []denoisers.Prior{denoisers.BernoulliGaussian{Rho: 0.25, Var: 1e-20}, denoisers.Gaussian{Var: 1}} {
			p := draw(t, cols/5, cols, prior, 0).Problem
			_, variance := prior.Moments()
			p.Prior, p.Noise = struct{ denoisers.Prior }{prior}, 1e-4*variance
			assert.Equal(t, variance < 1, slices.Contains(codes(solve(t, p, framework.Options{Damping: 0.5})), framework.WarnUndersampled), "%v, %d", prior, cols)
		}
	}
}

// unlike is Gaussian, with a mean and a variance for each entry.
type unlike struct {
	mean     []complex128
	variance []float64
}

func (u unlike) Moments() (complex128, float64) {
	return 0, num.Average(u.variance) + num.Power(u.mean)
}

func (u unlike) EntryMoments(mean []complex128, variance []float64) error {
	if len(mean) != len(u.mean) {
		return errors.New("another length")
	}
	copy(mean, u.mean)
	copy(variance, u.variance)
	return nil
}

func (u unlike) Denoise(mean []complex128, variance []float64, r []complex128, sigma []float64) error {
	for i := range r {
		gain := u.variance[i] / (u.variance[i] + sigma[i])
		mean[i], variance[i] = u.mean[i]+num.Scale(gain, r[i]-u.mean[i]), gain*sigma[i]
	}
	return nil
}

func TestARunStartsFromEachEntrysMoments(t *testing.T) {
	in := draw(t, 40, 80, denoisers.Gaussian{Var: 1}, 1e-6)
	for row := range 40 {
		in.Entries[row*80+7] = 0
	}
	in.A.Forward(in.Y, make([]float64, 40), in.X, make([]float64, 80))
	prior := unlike{in.X, num.Map(num.Counting(80), func(k float64) float64 { return 1e-6 * k })}
	in.Prior = prior
	first := solve(t, in.Problem, framework.Options{Iterations: 1})
	assert.Less(t, distance(first.Mean, in.X), 1e-12)
	assert.Equal(t, prior.variance[7], first.Variance[7], "which is not measured")

	in.Prior = unlike{in.X[1:], prior.variance[1:]}
	_, err := framework.Solve(t.Context(), in.Problem, framework.Options{})
	assert.ErrorContains(t, err, "another length")
}

type failing struct {
	linop.Operator
	products *atomic.Int64 // that are left
}

var errProduct = errors.New("the instrument is offline")

func (f failing) Forward(z []complex128, v []float64, x []complex128, nu []float64) {
	if f.Operator.Forward(z, v, x, nu); f.products.Add(-1) < 0 {
		z[0], v[0] = complex(math.NaN(), 0), math.NaN()
	}
}

func (f failing) Err() error {
	if f.products.Load() < 0 {
		return errProduct
	}
	return nil
}

func TestAFailedProductIsReported(t *testing.T) {
	in := draw(t, 60, 100, sparse, 1e-4)
	for _, e := range []framework.Estimator{framework.Auto{}, framework.AMP{}, ownAMP} {
		for _, products := range []int64{0, 3} {
			p, a := in.Problem, failing{in.A, new(atomic.Int64)}
			a.products.Store(products)
			p.A = a
			result, err := e.Estimate(t.Context(), p, framework.Options{})
			require.ErrorIs(t, err, errProduct)
			assert.ErrorContains(t, err, "the operator failed")
			assert.True(t, result == nil || result.Status == framework.Failed)
		}
	}
}

func TestTheRegistryRefusesWhatItCouldNotLookUp(t *testing.T) {
	r := framework.Builtin()
	require.NoError(t, r.Register("mine", overriding{}))
	for name, e := range map[string]framework.Estimator{"amp": overriding{}, "My method": overriding{}, "": overriding{}, "other": nil} {
		assert.Error(t, r.Register(name, e), name)
	}
	found, err := r.Lookup("Mine")
	require.NoError(t, err)
	assert.Equal(t, overriding{}, found)
	_, err = r.Lookup("mien")
	assert.ErrorContains(t, err, "mine")
}

func TestAdviceNamesNoFlagUntilItIsWorded(t *testing.T) {
	in := testcase.Clipped.Draw(t, 1, 200, false, nil)
	in.Likelihood = nil
	w := warning(solve(t, in.Problem, framework.Options{Damping: 0.5}), framework.WarnClipped)
	assert.NotContains(t, w.Message, "--")
	assert.Contains(t, w.Worded(func(a framework.Advice) string { return fmt.Sprintf("<%s|%s>", a.Setting, a.Value) }), "<likelihood|clipped:level=0.2>")
}
