package linop_test

import (
	"fmt"
	"log"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/framework/linop"
)

func ExampleDense() {
	a, err := linop.NewDense(2, 2, []complex128{
		1, 2i,
		0, 3,
	})
	if err != nil {
		log.Fatal(err)
	}
	z, v := make([]complex128, 2), make([]float64, 2)
	a.Forward(z, v, []complex128{1, 1i}, []float64{1, 10})
	fmt.Println(z, v)
	// Output: [(-1+0i) (0+3i)] [41 90]
}

func TestBothSweepsGiveTheWorkedExample(t *testing.T) {
	dense, err := linop.NewDense(2, 3, []complex128{1, 2i, 0, 0, 3, 1 - 1i})
	require.NoError(t, err)
	for name, a := range map[string]linop.Operator{"own": dense, "fallback": struct{ linop.Operator }{dense}} {
		sweep, err := linop.NewSweep(a, 0)
		require.NoError(t, err)
		assert.Equal(t, name == "fallback", sweep.Kernel() == "operator")
		h, p := make([]complex128, 3), make([]float64, 3)
		// A x = (−1, 2+i) and |A|² ν = (5, 11) pass straight into the adjoint.
		sweep.Run(h, p, []complex128{1, 1i, 2}, []float64{1, 1, 1}, func(_ int, z complex128, v float64) (complex128, float64) { return z, v })
		sweep.Close()
		assert.Equal(t, []complex128{-1, 6 + 5i, 1 + 3i}, h, name)
		assert.Equal(t, []float64{5, 119, 22}, p, name)
	}
}

func TestIsRealGoesByValue(t *testing.T) {
	for want, last := range map[bool]complex128{true: 2, false: 1e-300i} {
		a, err := linop.NewDense(1, 2, []complex128{1, last})
		require.NoError(t, err)
		assert.Equal(t, want, a.IsReal())
	}
}

func TestBadShapes(t *testing.T) {
	_, err := linop.NewDense(2, 3, make([]complex128, 7))
	assert.EqualError(t, err, "7 entries do not make a 2×3 matrix")
	_, err = linop.NewRealDense(-1, -1, make([]float64, 1))
	assert.ErrorContains(t, err, "at least one row")
}
