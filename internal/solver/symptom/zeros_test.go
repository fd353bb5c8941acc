package symptom

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/framework/linop"
)

func TestOnlyZerosThatStandOutAreMissing(t *testing.T) {
	const rows = 400
	a, err := linop.NewRealDense(rows, 1, slices.Repeat([]float64{1}, rows))
	require.NoError(t, err)
	rng := rand.New(rand.NewPCG(1, 1))
	for name, c := range map[string]struct {
		value   func() float64
		missing bool
	}{
		"dropped":           {func() float64 { return float64(rng.IntN(8)) * rng.NormFloat64() }, true},
		"dropped integers":  {func() float64 { return float64(rng.IntN(2)) * math.Round(30*rng.NormFloat64()) }, true},
		"integers":          {func() float64 { return math.Round(5 * rng.NormFloat64()) }, false},
		"rare events":       {func() float64 { return float64(rng.IntN(10) / 9) }, false},
		"zeros to rounding": {func() float64 { return []float64{0, 1e-17, 1}[rng.IntN(3)] * rng.NormFloat64() }, false},
	} {
		y := make([]complex128, rows)
		for k := range y {
			y[k] = complex(c.value(), 0)
		}
		assert.Equal(t, c.missing, Zeros(a, y, []complex128{1}) != nil, name)
	}
}
