package framework_test

import (
	"context"
	"math"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/experiment/instance"
	"github.com/cbamp/cbamp/internal/test/testcase"
)

// altering is an outside estimator that changes the answer of CB-AMP.
type altering func(*framework.Result)

func (alter altering) Estimate(ctx context.Context, p framework.Problem, o framework.Options) (*framework.Result, error) {
	result, err := framework.AMP{}.Estimate(ctx, p, o)
	alter(result)
	return result, err
}

func TestAnOutsideAnswerIsComparedWithY(t *testing.T) {
	missing := draw(t, 100, 200, sparse, 1e-4).Problem
	missing.Y[3], missing.SkipNaN = complex(math.NaN(), 0), true
	for name, p := range map[string]framework.Problem{
		"plain":     draw(t, 100, 200, sparse, 1e-4).Problem,
		"exact":     draw(t, 100, 200, sparse, 0).Problem,
		"missing":   missing,
		"unequal":   testcase.Unequal.Draw(t, 0, 200, false, nil).Problem,
		"quantized": testcase.Quantized.Draw(t, 0, 200, true, nil).Problem,
	} {
		for factor, want := range map[float64][]framework.WarningCode{1 + 1e-9: nil, 0.7: {framework.WarnLargeResidual}} {
			e := framework.Checked{Estimator: altering(func(r *framework.Result) { r.Mean = scaled(factor, r.Mean) })}
			assert.Equal(t, want, codes(estimate(t, e, p)), name)
		}
	}
	_, err := framework.Checked{Estimator: altering(func(r *framework.Result) { r.Mean = nil })}.Estimate(t.Context(), missing, framework.Options{})
	assert.ErrorContains(t, err, "returned 0 means and 200 variances, but A has 200 columns")
}

func TestABatchChecksAnOutsideEstimator(t *testing.T) {
	p := draw(t, 100, 200, sparse, 1e-4).Problem
	shrinking := altering(func(r *framework.Result) { r.Mean = scaled(0.7, r.Mean) })
	columns, err := framework.Batch{Problem: p, Columns: [][]complex128{p.Y, p.Y}, Estimator: shrinking}.Solve(t.Context(), framework.Options{})
	require.NoError(t, err)
	assert.Equal(t, []framework.WarningCode{framework.WarnLargeResidual}, codes(columns[1].Result))
}

// forwardCounter counts forward products.
type forwardCounter struct {
	linop.Operator
	passes *atomic.Int64
}

func (c forwardCounter) Forward(z []complex128, v []float64, x []complex128, nu []float64) {
	c.passes.Add(1)
	c.Operator.Forward(z, v, x, nu)
}

func TestTheCheckOfAGoodRunOfAMPTakesNoPass(t *testing.T) {
	for _, p := range []framework.Problem{draw(t, 150, 300, sparse, 1e-4).Problem, draw(t, 150, 300, sparse, 0).Problem, untold(draw(t, 150, 300, sparse, 1e-4).Problem, unknownSparse)} {
		passes := func(e framework.Estimator) int64 {
			own, count := p, new(atomic.Int64)
			own.A = forwardCounter{p.A, count}
			estimate(t, e, own)
			return count.Load()
		}
		alone := passes(framework.AMP{})
		assert.Equal(t, alone, passes(framework.Unchecked{}))
		assert.Equal(t, alone, passes(framework.Checked{Estimator: framework.AMP{}}))
		assert.Equal(t, alone+1, passes(framework.Checked{Estimator: framework.Unchecked{}}))
	}
}

// overshooting returns three times its cavity, with no variance.
type overshooting struct{ denoisers.Gaussian }

func (overshooting) Denoise(mean []complex128, variance []float64, r []complex128, _ []float64) error {
	copy(mean, scaled(3, r))
	clear(variance)
	return nil
}

func TestADivergenceThatThePriorCausedDoesNotBlameTheMatrix(t *testing.T) {
	p := draw(t, 100, 200, sparse, 1e-4).Problem
	p.Prior = struct{ denoisers.Prior }{overshooting{denoisers.Gaussian{Var: 0.1}}}
	_, err := framework.AMP{}.Estimate(t.Context(), p, framework.Options{})
	require.ErrorIs(t, err, framework.ErrDiverged)
	assert.ErrorContains(t, err, "a prior or a noise that does not suit y")
	assert.NotContains(t, err.Error(), "entries of A")

	_, err = framework.AMP{}.Estimate(t.Context(), lines(t, 256, instance.Stream(1, "band").Perm(64)[:56]).Problem, framework.Options{})
	assert.ErrorContains(t, err, "correlated columns")
}

func TestARunThatEndsAtItsLimitSaysSo(t *testing.T) {
	p := untold(draw(t, 60, 120, sparse, 1e-3).Problem, unknownSparse)
	for _, e := range []framework.Estimator{framework.AMP{}, framework.FullEP{}} {
		needed := estimate(t, e, p).Iterations
		for limit, want := range map[int]bool{needed - 1: true, needed: false} {
			result, err := e.Estimate(t.Context(), p, framework.Options{Iterations: limit, Threads: 1})
			require.NoError(t, err)
			assert.Equal(t, want, slices.Contains(codes(result), framework.WarnUnsettled), "%T", e)
		}
	}
}
