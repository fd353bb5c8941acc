package table_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/internal/density/table"
)

func TestTheRestIsTabulatedOnlyWhenAPosteriorNeedsIt(t *testing.T) {
	var calls int
	bulk, err := table.Bulk(&table.Fitter{Logp: func(r float64) float64 {
		calls++
		return -r * r
	}})
	require.NoError(t, err)
	gaussian, before := table.Unbounded(bulk, 1), calls
	assert.Less(t, before, 1500, "a whole table takes over 30,000")
	check := func(r, sigma float64) {
		got := gaussian.Posterior(complex(r, 0), sigma)
		assert.InEpsilon(t, r/(1+sigma), real(got.Mean), 1e-7)
		assert.InEpsilon(t, sigma/(1+sigma), got.Variance, 1e-7)
	}
	check(1e-4, 1e-8)
	check(20, 1e-3)
	check(1, 1e9)
	assert.Equal(t, before, calls)
	check(1e-15, 1e-30)
	check(1e6, 1)
	assert.Greater(t, calls, before)
}
