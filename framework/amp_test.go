package framework_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/experiment/instance"
	"github.com/cbamp/cbamp/internal/test/testcase"
)

func TestIteratesEqualAnIndependentImplementation(t *testing.T) {
	for method, estimator := range map[string]framework.Estimator{"amp": framework.AMP{}, "real_amp": framework.RealAMP{}} {
		eachKernel(t, func(t *testing.T, kernel string) {
			assert.Equal(t, kernel, testcase.CheckIterates(t, estimator, method, nil).Kernel)
		})
		testcase.CheckIterates(t, estimator, method, func(a linop.Operator) linop.Operator { return struct{ linop.Operator }{a} })
	}
}

func TestGaussianFixedPointIsLinearMMSE(t *testing.T) {
	prior := denoisers.Gaussian{Mean: 0.5 - 1i, Var: 2}
	for _, shape := range [][2]int{{41, 83}, {130, 51}} {
		p := draw(t, shape[0], shape[1], prior, 0.05)
		want, err := instance.Genie(p)
		require.NoError(t, err)
		for _, damping := range []float64{0, 0.6} {
			result := solve(t, p.Problem, framework.Options{Tolerance: 1e-12, Damping: damping, Iterations: 2000})
			assert.Equal(t, framework.Converged, result.Status)
			assert.Less(t, distance(result.Mean, want), 1e-10, "%v, damping %g", shape, damping)
		}
	}
}

func TestExactDataStayExact(t *testing.T) {
	p := draw(t, 151, 301, sparse, 0)
	eachKernel(t, func(t *testing.T, _ string) {
		result := solve(t, p.Problem, framework.Options{Iterations: 500, RunAll: true})
		assert.Equal(t, 500, result.Iterations)
		assert.Less(t, instance.MSE(result.Mean, p.X), 1e-20)
		assert.Empty(t, result.Warnings)
	})
}

func TestAwkwardCasesComeNearTheGenie(t *testing.T) {
	for name, c := range map[string]struct{ variance, noise float64 }{
		"tiny": {1e-16, 1e-21}, "huge": {1e14, 1e21}, "column_scales": {1, 1e-5}, "zero_rows_columns": {1, 1e-5},
	} {
		result := solve(t, storedProblem(t, name, denoisers.BernoulliGaussian{Rho: 0.1, Var: c.variance}, c.noise), framework.Options{})
		x, genie := stored(t, name, "x").Entries(), stored(t, name, "genie").Entries()
		assert.Equal(t, framework.Converged, result.Status, name)
		assert.Less(t, 10*math.Log10(instance.MSE(result.Mean, x)/instance.MSE(genie, x)), 0.5, name)
	}
}

func TestUnmeasuredEntryKeepsItsPrior(t *testing.T) {
	for _, noise := range []float64{0, 1e-5} {
		result := solve(t, storedProblem(t, "zero_rows_columns", denoisers.BernoulliGaussian{Rho: 0.125, Mean: 0.5i, Var: 1}, noise), framework.Options{})
		assert.Equal(t, 0.0625i, result.Mean[5])
		assert.Equal(t, 0.125*1.25-0.0625*0.0625, result.Variance[5])
		assert.Contains(t, fmt.Sprint(result.Warnings), "2 of its 128 columns (first in column 5")
	}
}

func TestWhatAZeroRowMeasuresIsIgnored(t *testing.T) {
	for _, noise := range []float64{0, 1e-4} {
		p := draw(t, 60, 120, sparse, noise)
		clear(p.Entries[:120])
		want := solve(t, p.Problem, framework.Options{})
		p.Y[0] = 1e100
		assert.Equal(t, want, solve(t, p.Problem, framework.Options{}))
	}
}

type countingOperator struct {
	linop.Operator
	linop.Indexer
	products int
}

func (c *countingOperator) Forward(z []complex128, v []float64, x []complex128, nu []float64) {
	c.products++
	c.Operator.Forward(z, v, x, nu)
}

func TestOneSweepAnIteration(t *testing.T) {
	problem := draw(t, 370, 740, sparse, 1e-4).Problem
	counter := &countingOperator{Operator: problem.A, Indexer: problem.A.(linop.Indexer)}
	problem.A = counter
	for _, estimator := range []framework.Estimator{framework.AMP{}, framework.Auto{}} {
		counter.products = 0
		result, err := estimator.Estimate(t.Context(), problem, framework.Options{})
		require.NoError(t, err)
		assert.Equal(t, result.Iterations+2, counter.products, "two more probe the columns")
	}
}

func TestZeroMeasurementsGiveZero(t *testing.T) {
	for _, noise := range []float64{0, 1e-5} {
		for _, runAll := range []bool{false, true} {
			result := solve(t, storedProblem(t, "zero_y", sparse, noise), framework.Options{RunAll: runAll})
			assert.Equal(t, make([]complex128, 128), result.Mean)
			assert.Less(t, average(result.Variance), 1e-9)
			assert.Empty(t, result.Warnings)
		}
	}
}

func TestUnitsDoNotMatter(t *testing.T) {
	for _, noise := range []float64{0, 1e-4} {
		p := draw(t, 60, 120, sparse, noise)
		want := solve(t, p.Problem, framework.Options{})
		for _, unit := range [][2]float64{{1e12, 1}, {1e-12, 1e-12}, {1, 1e50}, {1e-60, 1e-50}, {1e100, 1e-100}} {
			a, x := unit[0], unit[1]
			got := solve(t, framework.Problem{
				A: dense(t, 60, scaled(a, p.Entries)), Y: scaled(a*x, p.Y),
				Prior: denoisers.BernoulliGaussian{Rho: 0.1, Var: x * x}, Noise: noise * (a * x) * (a * x),
			}, framework.Options{})
			assert.Equal(t, want.Iterations, got.Iterations, unit)
			assert.Less(t, distance(scaled(1/x, got.Mean), want.Mean), 1e-12, unit)
			assert.InEpsilon(t, average(want.Variance), average(got.Variance)/(x*x), 1e-6, unit)
		}
	}
}

func TestExactRowsMayEachHaveTheirOwnUnit(t *testing.T) {
	p := draw(t, 60, 120, sparse, 0)
	for row := 1; row < 60; row++ {
		copy(p.Entries[row*120:], scaled(1e-20, p.Entries[row*120:][:120]))
		p.Y[row] *= 1e-20
	}
	assert.Less(t, distance(solve(t, p.Problem, framework.Options{RunAll: true}).Mean, p.X), 1e-12)
}

// realProblem has a real A and a sparse real x; the noise is real too, or circular.
func realProblem(t *testing.T, circular bool) (framework.Problem, []complex128) {
	const rows, cols, noise = 800, 1600, 0.01
	rng := rand.New(rand.NewPCG(3, 4))
	prior := denoisers.BernoulliGaussian{Rho: 0.2, Var: 1, Real: true}
	entries, x, y := make([]float64, rows*cols), make([]complex128, cols), make([]complex128, rows)
	require.NoError(t, prior.Sample(x, rng))
	for row := range y {
		y[row] = complex(math.Sqrt(noise)*rng.NormFloat64(), 0)
		if circular {
			y[row] = complex(real(y[row]), math.Sqrt(noise)*rng.NormFloat64()) / math.Sqrt2
		}
		for col := range x {
			entries[row*cols+col] = rng.NormFloat64() / 40
			y[row] += complex(entries[row*cols+col], 0) * x[col]
		}
	}
	a, err := linop.NewRealDense(rows, cols, entries)
	require.NoError(t, err)
	return framework.Problem{A: a, Y: y, Prior: prior, Noise: noise}, x
}

func TestVariancesMatchTheError(t *testing.T) {
	check := func(problem framework.Problem, x []complex128, warnings int) {
		result := solve(t, problem, framework.Options{})
		assert.InEpsilon(t, instance.MSE(result.Mean, x), average(result.Variance), 0.25)
		assert.Len(t, result.Warnings, warnings)
	}
	p := draw(t, 800, 1600, denoisers.BernoulliGaussian{Rho: 0.2, Mean: 1i, Var: 1}, 0.01)
	check(p.Problem, p.X, 0)
	problem, x := realProblem(t, false)
	check(problem, x, 0)
	problem, x = realProblem(t, true)
	check(problem, x, 1)
}

func TestThreadsChangeOnlyRounding(t *testing.T) {
	p := draw(t, 301, 603, sparse, 1e-4)
	want := solve(t, p.Problem, framework.Options{Threads: 1})
	for _, threads := range []int{2, 5, 1000} {
		got := solve(t, p.Problem, framework.Options{Threads: threads})
		assert.Less(t, distance(got.Mean, want.Mean), 1e-12)
		assert.Equal(t, got, solve(t, p.Problem, framework.Options{Threads: threads}))
	}
}

func TestIterationsDoNotAllocate(t *testing.T) {
	p := draw(t, 200, 400, sparse, 1e-4)
	allocations := func(iterations int) float64 {
		return testing.AllocsPerRun(3, func() {
			solve(t, p.Problem, framework.Options{Iterations: iterations, RunAll: true, Threads: 2, Observer: func(framework.Iteration) {}})
		})
	}
	// The runtime allocates now and then by itself, but not a hundred times.
	assert.InDelta(t, allocations(50), allocations(150), 10)
}

func BenchmarkIteration(b *testing.B) {
	for _, n := range []int{1000, 4000} {
		p := draw(b, n/2, n, sparse, 1e-4)
		b.Run(fmt.Sprint("N=", n), func(b *testing.B) {
			solve(b, p.Problem, framework.Options{Iterations: b.N, RunAll: true})
		})
	}
}
