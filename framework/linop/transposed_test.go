package linop_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/linalg/kernel"
)

func TestATransposeEqualsTheMatrixWrittenOut(t *testing.T) {
	for _, cols := range []int{3, 11} {
		byRows, byColumns, x, nu := make([]complex128, 2*cols), make([]complex128, 2*cols), make([]complex128, cols), make([]float64, cols)
		for k := range byRows { // whole numbers, whose sums are exact
			byRows[k] = complex(float64(k%5), float64(k%3-1))
			byColumns[k%cols*2+k/cols], x[k%cols], nu[k%cols] = byRows[k], complex(1, float64(k)), float64(k)
		}
		written, err := linop.NewDense(2, cols, byRows)
		require.NoError(t, err)
		stored, err := linop.NewDense(cols, 2, byColumns)
		require.NoError(t, err)
		transposed, err := linop.NewTransposed(stored)
		require.NoError(t, err)
		products := func(a linop.Operator) []any {
			sweep, err := linop.NewSweep(a, 0)
			require.NoError(t, err)
			defer sweep.Close()
			h, p := make([]complex128, cols), make([]float64, cols)
			sweep.Run(h, p, x, nu, func(_ int, z complex128, v float64) (complex128, float64) { return z, v })
			return []any{h, p}
		}
		assert.Equal(t, products(written), products(transposed))
		assert.Equal(t, written.At(1, 2), transposed.At(1, 2))
		entries, inPlace := kernel.StoredIn(transposed)
		require.Equal(t, cols > 3, inPlace)
		assert.True(t, !inPlace || entries.At(1, 2) == written.At(1, 2))

		single, err := linop.NewSingle(stored, 1)
		require.NoError(t, err)
		_, err = linop.NewTransposed(single)
		assert.ErrorContains(t, err, "double precision")
	}
}
