package framework_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/linop"
)

// With one unknown and a flat prior, the estimate is the mean of the measurements that were kept.
func TestCrossValidationPredictsEachRowOnceFromTheOtherFolds(t *testing.T) {
	const m = 23
	a, err := linop.NewRealDense(m, 1, slices.Repeat([]float64{1}, m))
	require.NoError(t, err)
	rng, y := rand.New(rand.NewPCG(1, 1)), make([]complex128, m)
	var sum float64
	for row := range y {
		y[row] = complex(rng.NormFloat64(), 0)
		sum += real(y[row])
	}
	batch := framework.Batch{Problem: framework.Problem{A: a, Y: y, Prior: denoisers.Gaussian{Var: 1e6, Real: true}, Noise: 1}, Estimator: framework.FullEP{}}
	folds, err := batch.CrossValidate(t.Context(), 4, framework.Options{})
	require.NoError(t, err)
	seen := make([]int, m)
	for _, fold := range folds {
		kept := sum
		for _, row := range fold.Rows {
			kept -= real(y[row])
			seen[row]++
		}
		for k, row := range fold.Rows {
			miss := real(y[row]) - kept/float64(m-len(fold.Rows))
			assert.InDelta(t, miss*miss, fold.Errors[k], 1e-4)
		}
	}
	assert.Equal(t, slices.Repeat([]int{1}, m), seen)

	_, err = batch.CrossValidate(t.Context(), m+1, framework.Options{})
	assert.ErrorContains(t, err, "one for each of the 23")
}
