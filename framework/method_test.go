package framework_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/test/testcase"
	"github.com/cbamp/cbamp/internal/test/testenv"
	"github.com/cbamp/cbamp/likelihood"
)

type startFunc func(*framework.State) (framework.Iterator, error)

func (f startFunc) Start(s *framework.State) (framework.Iterator, error) { return f(s) }

type iterateFunc func(r []complex128, sigma []float64) error

func (f iterateFunc) Iterate(r []complex128, sigma []float64) error { return f(r, sigma) }

// publicAMP is CB-AMP on the public contract, with its damping.
type publicAMP struct {
	*framework.State
	keep float64
	v    []float64
	mean []complex128
}

func (publicAMP) Abilities() framework.Abilities { return framework.Abilities{Likelihoods: true} }

func (publicAMP) Start(s *framework.State) (framework.Iterator, error) {
	return &publicAMP{State: s, v: make([]float64, len(s.Y)), mean: make([]complex128, len(s.Mean))}, nil
}

func (s *publicAMP) Damp(keep float64) { s.keep = keep }

func (s *publicAMP) Iterate(r []complex128, sigma []float64) error {
	err := s.Score(r, sigma, s.Mean, s.Variance, func(a int, sum complex128, v float64) (complex128, float64) {
		s.v[a] = (1-s.keep)*v + s.keep*s.v[a]
		return sum - num.Scale(s.v[a], s.G[a]), s.v[a]
	})
	for i := range r {
		s.mean[i], sigma[i] = num.Scale(1-s.keep, s.Mean[i])+num.Scale(s.keep, s.mean[i]), 1/sigma[i]
		r[i] = s.mean[i] + num.Scale(sigma[i], r[i])
	}
	return err
}

var ownAMP = framework.Loop{Name: "own", Method: publicAMP{}}

// residualAMP is AMP as it is usually written, which predicts no row and damps nothing.
type residualAMP struct{ prepared *atomic.Int64 }

func (m residualAMP) Prepare(_ context.Context, a linop.Operator, _ int) (any, error) {
	m.prepared.Add(1)
	rows, cols := a.Dims()
	norms := make([]float64, rows)
	a.Forward(make([]complex128, rows), norms, make([]complex128, cols), slices.Repeat([]float64{1}, cols))
	return floats.Sum(norms) / float64(cols), nil
}

func (residualAMP) Start(s *framework.State) (framework.Iterator, error) {
	z, norm, last := make([]complex128, len(s.Y)), s.Prepared.(float64), math.Inf(1)
	return iterateFunc(func(r []complex128, sigma []float64) error {
		onsager := floats.Sum(s.Variance) / last / float64(len(z))
		s.Sweep.Run(r, sigma, s.Mean, s.Variance, func(a int, sum complex128, _ float64) (complex128, float64) {
			z[a] = s.Y[a] - sum + num.Scale(onsager, z[a])
			return z[a], 0
		})
		last = num.Power(z) / norm
		for i := range r {
			r[i], sigma[i] = s.Mean[i]+num.Scale(1/norm, r[i]), last
		}
		return nil
	}), nil
}

func TestAMethodOnThePublicContractHasThePublishedIterates(t *testing.T) {
	assert.Equal(t, "own", testcase.CheckIterates(t, ownAMP, "amp", nil).Method)
}

func TestAMethodGetsAllThatAMPDoes(t *testing.T) {
	plain := draw(t, 80, 120, sparse, 1e-4).Problem
	offset, coupled, wrong := plain, untold(plain, denoisers.Markov{}), plain
	offset.Y, offset.Intercept = num.Map(plain.Y, func(y complex128) complex128 { return y + 2 }), true
	wrong.Prior = denoisers.BernoulliGaussian{Rho: 0.1, Var: 1e-4}
	for name, p := range map[string]framework.Problem{
		"learned": untold(plain, nil), "intercept": offset, "coupled": coupled, "wrong prior": wrong,
		"clipped": testcase.Clipped.Draw(t, 1, 120, true, nil).Problem, "magnitudes": testcase.Magnitude.Draw(t, 1, 100, false, nil).Problem,
		"unequal rows": testcase.Unequal.Draw(t, 1, 120, false, nil).Problem,
	} {
		options := framework.Options{Damping: 0.5, Iterations: 30}
		want := solve(t, p, options)
		got, err := ownAMP.Estimate(t.Context(), p, options)
		require.NoError(t, err, name)
		assert.Less(t, distance(got.Mean, want.Mean), 1e-6, name)
		assert.InEpsilon(t, want.Noise, got.Noise, 1e-6, name)
		assert.Equal(t, codes(want), codes(got), name)
	}
}

func TestAMethodThatPredictsNoRowIsLearnedForAndChecked(t *testing.T) {
	method := residualAMP{new(atomic.Int64)}
	e, in := framework.Loop{Method: method}, draw(t, 150, 250, sparse, 1e-4)
	p := untold(in.Problem, unknownSparse)
	for _, c := range solveBatch(t, wrapper{e}, p, in.Y, in.Y, in.Y) {
		assert.InDelta(t, nmse(solve(t, in.Problem, framework.Options{}).Mean, in.X), nmse(c.Mean, in.X), 1)
		assert.InEpsilon(t, 1e-4, c.Noise, 0.3)
		assert.Empty(t, c.Warnings)
	}
	assert.EqualValues(t, 1, method.prepared.Load())

	p.Y, p.Intercept = num.Map(in.Y, func(y complex128) complex128 { return y + 2 }), true
	assert.InDelta(t, 2, real(estimate(t, e, p).Intercept), 0.01)

	in.Noise = 1e-7
	assert.Contains(t, codes(estimate(t, e, in.Problem)), framework.WarnLargeResidual)

	in.Likelihood = likelihood.Outliers{Rate: 0.1, Var: 1}
	_, err := e.Estimate(t.Context(), in.Problem, framework.Options{})
	assert.ErrorContains(t, err, "only Gaussian noise")
}

// A gradient step that is too long overshoots further each time.
func TestTheLoopDampsAMethodThatDoesNot(t *testing.T) {
	in := draw(t, 100, 10, denoisers.Gaussian{Var: 1}, 1e-4)
	e := framework.Loop{Method: startFunc(func(s *framework.State) (framework.Iterator, error) {
		return iterateFunc(func(r []complex128, sigma []float64) error {
			s.Sweep.Run(r, sigma, s.Mean, s.Variance, func(a int, sum complex128, _ float64) (complex128, float64) { return s.Y[a] - sum, 1 })
			for i, norm := range sigma {
				r[i], sigma[i] = s.Mean[i]+num.Scale(3/norm, r[i]), s.Noise/norm
			}
			return nil
		}), nil
	})}
	_, err := e.Estimate(t.Context(), in.Problem, framework.Options{})
	require.ErrorIs(t, err, framework.ErrDiverged)
	result, err := e.Estimate(t.Context(), in.Problem, framework.Options{Damping: 0.7})
	require.NoError(t, err)
	assert.Less(t, nmse(result.Mean, in.X), -40.0)
}

func TestAFaultyMethodIsBlamed(t *testing.T) {
	slip, p := errors.New("a slip"), draw(t, 10, 20, sparse, 1e-4).Problem
	for want, method := range map[string]framework.Method{
		"is not set":              nil,
		"no iterator":             startFunc(func(*framework.State) (framework.Iterator, error) { return nil, nil }),
		"could not start: a slip": startFunc(func(*framework.State) (framework.Iterator, error) { return nil, slip }),
		"the method failed in iteration 1: a slip": startFunc(func(*framework.State) (framework.Iterator, error) {
			return iterateFunc(func([]complex128, []float64) error { return slip }), nil
		}),
	} {
		_, err := framework.Loop{Method: method}.Estimate(t.Context(), p, framework.Options{})
		assert.ErrorContains(t, err, want)
	}
}

func TestABasisGoesWithAnyMethodLikelihoodAndIntercept(t *testing.T) {
	testenv.Long(t)
	t.Parallel()
	rng := rand.New(rand.NewPCG(8, 8))
	haar, image, record := inWavelet(t, "haar", 32, 32), phantom(32, 32), decay(t, rng, 512)
	for basis, c := range map[string]struct {
		auto framework.Auto
		a    linop.Operator
		x    []complex128
	}{
		"wavelet": {haar, kSpace(t, 32, 32, denserAtTheCentre(rng, 0.5)), image},
		"windows": {framework.Auto{Windows: 64}, fourier(t, 512, rng.Perm(512)[:300]), record},
	} {
		plain := observe(c.a, c.x, 1e-4)
		corrupted, offset := plain, plain
		outliers := likelihood.Outliers{Rate: 0.03, Var: 4}
		corrupted.Y, corrupted.Likelihood = slices.Clone(plain.Y), outliers
		require.NoError(t, outliers.Sample(corrupted.Y, plain.Y, rand.New(rand.NewPCG(9, 9))))
		offset.Y, offset.Intercept = num.Map(plain.Y, func(y complex128) complex128 { return y + 1 }), true
		in := func(e framework.Estimator) framework.Estimator {
			return framework.InBasis{Estimator: e, Windows: c.auto.Windows, Wavelet: c.auto.Wavelet}
		}
		for name, r := range map[string]*framework.Result{
			"amp": estimate(t, in(framework.AMP{}), plain), "own": estimate(t, in(ownAMP), plain),
			"outliers": estimate(t, c.auto, corrupted), "intercept": estimate(t, c.auto, offset),
		} {
			assert.Less(t, nmse(r.Mean, c.x), nmse(zeroFilling(plain), c.x)-6, "%s, %s", basis, name)
			assert.Equal(t, c.auto.Windows, r.Windows)
			assert.NotContains(t, codes(r), framework.WarnCoherent, "%s, %s", basis, name)
		}
	}
}
