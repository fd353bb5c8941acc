// Package testcase gives the tests of every estimator the same stored problems.
package testcase

import (
	"math"
	"math/cmplx"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/app/arrayio"
	"github.com/cbamp/cbamp/internal/base/stats"
	"github.com/cbamp/cbamp/internal/experiment/instance"
)

// Path returns the file of a stored problem.
func Path(name string) string {
	_, source, _, _ := runtime.Caller(0)
	return filepath.Join(filepath.Dir(source), "testdata", name+".npz")
}

// Array returns one variable of a stored problem.
func Array(t testing.TB, name, variable string) arrayio.Array {
	t.Helper()
	a, err := arrayio.Read(arrayio.Ref{Path: Path(name), Variable: variable}, false)
	require.NoError(t, err)
	return a
}

// Case is a stored problem with its true prior and noise.
type Case struct {
	instance.Instance
	Genie []complex128 // the linear MMSE estimate that is told the support, or nil
}

// Load reads a stored problem.
func Load(t testing.TB, name string) (c Case) {
	t.Helper()
	stored := Array(t, name, "A")
	a, err := linop.NewDense(stored.Shape[0], stored.Shape[1], stored.Entries())
	require.NoError(t, err)
	c.A, c.Entries, c.Y, c.X = a, stored.Entries(), Array(t, name, "y").Entries(), Array(t, name, "x").Entries()
	c.Prior, c.Noise = denoisers.BernoulliGaussian{Rho: 0.1, Var: 1}, 1e-5
	switch name {
	case "zero_y":
		return c
	case "iterates":
		c.Prior, c.Noise = denoisers.BernoulliGaussian{Rho: 0.2, Mean: 0.5 - 0.25i, Var: 0.8}, 1e-3
		return c
	case "tiny":
		c.Prior, c.Noise = denoisers.BernoulliGaussian{Rho: 0.1, Var: 1e-16}, 1e-21
	case "huge":
		c.Prior, c.Noise = denoisers.BernoulliGaussian{Rho: 0.1, Var: 1e14}, 1e21
	}
	c.Genie = Array(t, name, "genie").Entries()
	return c
}

// AboveGenie returns by how many decibels an estimate's error exceeds the genie's.
func (c Case) AboveGenie(estimate []complex128) float64 {
	return stats.Decibels(instance.MSE(estimate, c.X) / instance.MSE(c.Genie, c.X))
}

// CheckIterates requires eight iterates to equal, to 1e-10, those that an
// independent implementation of the method stored. Wrap, if set, disguises A.
func CheckIterates(t testing.TB, estimator framework.Estimator, method string, wrap func(linop.Operator) linop.Operator) *framework.Result {
	t.Helper()
	problem := Load(t, "iterates").Problem
	if wrap != nil {
		problem.A = wrap(problem.A)
	}
	means, variances := Array(t, "iterates", method+"_mean").Entries(), Array(t, "iterates", method+"_variance").Words
	compare := func(number int, mean []complex128, variance []float64) {
		for i := range mean {
			k := (number-1)*len(mean) + i
			require.LessOrEqual(t, cmplx.Abs(mean[i]-means[k]), 1e-10*(cmplx.Abs(means[k])+math.Sqrt(variances[k])))
			require.InEpsilon(t, variances[k], variance[i], 1e-10)
		}
	}
	var seen []int
	result, err := estimator.Estimate(t.Context(), problem, framework.Options{Iterations: 8, RunAll: true, Observer: func(it framework.Iteration) {
		compare(it.Number, it.Mean, it.Variance)
		seen = append(seen, it.Number)
	}})
	require.NoError(t, err)
	require.Equal(t, []int{1, 2, 3, 4, 5, 6, 7, 8}, seen)
	require.Equal(t, framework.MaxIterations, result.Status)
	require.Len(t, result.Mean, len(means)/8)
	compare(8, result.Mean, result.Variance)
	return result
}
