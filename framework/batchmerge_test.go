package framework_test

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/linop"
)

func TestMergeSumsUpABatch(t *testing.T) {
	a, err := linop.NewRealDense(1, 2, []float64{1, 1})
	require.NoError(t, err)
	batch := framework.Batch{Problem: framework.Problem{A: a}, Columns: [][]complex128{{1}, {9}, {3}}}
	weak := &framework.Result{Mean: []complex128{1, 0}, Variance: []float64{1, 1}, Status: framework.MaxIterations, Iterations: 7, Noise: 1}
	strong := &framework.Result{Mean: []complex128{0, 3i}, Variance: []float64{2, 2}, Status: framework.Converged, Iterations: 3, Noise: 2}
	weak.Warn(framework.Warning{Code: "a", Message: "first"}, framework.Warning{Code: "a", Message: "again"})
	strong.Warn(framework.Warning{Code: "b", Message: "first"}, framework.Warning{Code: "a", Message: "in other words"})
	broken := errors.New("broken")

	merged, strongest := batch.Merge([]framework.Column{{Result: weak}, {Err: broken}, {Result: strong}})
	assert.Equal(t, 2, strongest)
	assert.ErrorIs(t, merged.Err, broken)
	assert.ErrorContains(t, merged.Err, "1 of 3 columns failed")
	want := &framework.Result{
		Mean: []complex128{1, 0, 0, 0, 0, 3i}, Variance: []float64{1, 4, 2, 1, 4, 2}, Status: framework.Failed, Iterations: 7, Noise: 2,
	}
	want.Warn(framework.Warning{Code: "a", Message: "In columns 0, 2 of y (counting from 0; the figures are the first's): first"},
		framework.Warning{Code: "b", Message: "In column 2 of y (counting from 0; the figures are the first's): first"})
	assert.Equal(t, want, merged.Result)
	assert.Len(t, strong.Diagnostics, 2, "the columns are left as they were")

	merged, _ = batch.Merge([]framework.Column{{Err: broken}, {Err: broken}, {Err: broken}})
	assert.Equal(t, broken, merged.Err)
	assert.Equal(t, framework.Failed, merged.Status)
	merged, _ = batch.Merge([]framework.Column{{Result: weak}})
	assert.ErrorContains(t, merged.Err, "3 columns")
}
