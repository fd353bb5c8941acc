package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/app/arrayio"
	"github.com/cbamp/cbamp/internal/experiment/instance"
	"github.com/cbamp/cbamp/internal/test/testenv"
)

// rescaled is a problem whose A grows from its first column's unit by a factor of spread.
type rescaled struct{ unitA, unitX, spread, offset, noise float64 }

// save returns the command that solves it.
func (r rescaled) save(t *testing.T) string {
	const rows, cols = 150, 300
	prior, noise := denoisers.BernoulliGaussian{Rho: 0.1, Var: r.unitX * r.unitX}, r.noise*(r.unitA*r.unitX)*(r.unitA*r.unitX)
	rng := rand.New(rand.NewPCG(8, 1))
	in, err := instance.Draw(rng, rows, cols, prior, 0)
	require.NoError(t, err)
	y := make([]complex128, rows)
	for a := range y {
		y[a] = complex(math.Sqrt(noise/2)*rng.NormFloat64(), math.Sqrt(noise/2)*rng.NormFloat64())
		for i, x := range in.X {
			e := &in.Entries[a*cols+i]
			*e = (*e + complex(r.offset, 0)) * complex(r.unitA*math.Pow(r.spread, float64(i)/cols), 0)
			y[a] += *e * x
		}
	}
	t.Chdir(t.TempDir())
	save(t, "A.npy", arrayio.FromComplex(in.Entries, rows, cols))
	save(t, "y.npy", arrayio.FromComplex(y, rows))
	save(t, "x.npy", arrayio.FromComplex(in.X, cols))
	return fmt.Sprintf("solve -A A.npy -y y.npy --truth x.npy --json --prior %s --noise %g ", prior, noise)
}

func TestSinglePrecisionEqualsDoubleInAnyUnits(t *testing.T) {
	for _, r := range []rescaled{
		{1, 1, 1, 0, 1e-4}, {1e30, 1e70, 1, 0, 1e-4}, {1e-30, 1e-70, 1, 0, 1e-4}, {1, 1e-10, 1, 0, 1e-4},
		{1, 1, 1e-6, 0, 1e-4}, {1, 1, 1e6, 0, 100}, {1, 1, 1, 0, 0.1},
	} {
		line := r.save(t)
		double, single := ampctl(t, line).json(t, 0), ampctl(t, line+"--precision single").json(t, 0)
		assert.Equal(t, []any{"double", "single"}, []any{double["precision"], single["precision"]})
		assert.InDelta(t, double["nmse_db"], single["nmse_db"], 0.05, r)
		assert.NotEqual(t, double["nmse_db"], single["nmse_db"], r)
		assert.Subset(t, single, map[string]any{"status": "converged", "damping": 0.0, "warnings": double["warnings"]}, r)
	}
}

// Rounding to 24 bits leaves errors of −152 dB in A. An offset makes auto turn to full EP.
func TestSinglePrecisionSettlesOnExactData(t *testing.T) {
	testenv.Thorough(t)
	for offset, limit := range map[float64]float64{0: -150, 0.1: -143} {
		line := rescaled{1, 1, 1, offset, 0}.save(t) + "--precision single "
		for stop, status := range map[string]string{"--tol 1e-14": "converged", "--tol 0 --iterations 400": "max-iterations"} {
			got := ampctl(t, line+stop).json(t, 0)
			assert.Subset(t, got, map[string]any{"status": status, "warnings": []any{}}, offset)
			assert.Less(t, got["nmse_db"], limit, offset)
		}
	}
}

func TestSinglePrecisionSaysWhenItHurtsOrDoesNothing(t *testing.T) {
	line := rescaled{1, 1, 1, 0, 1e-18}.save(t)
	assert.Contains(t, ampctl(t, line+"--precision single").stderr, "--precision double may be more accurate")
	got := ampctl(t, line+"--precision single --method real-amp")
	assert.Contains(t, got.stderr, "no effect, as --method real-amp works on a copy")
	assert.Equal(t, "double", got.json(t, 0)["precision"])
	assert.Contains(t, ampctl(t, line+"--precision half").stderr, `no precision is named "half"`)
}

func TestTheSummaryNamesSinglePrecision(t *testing.T) {
	line := rescaled{1, 1, 1, 0, 1e-4}.save(t) + "--json=false "
	assert.Contains(t, ampctl(t, line+"--precision single").stdout, "300 unknowns, A in single precision\n")
	assert.Contains(t, ampctl(t, line).stdout, "300 unknowns\n")
}
