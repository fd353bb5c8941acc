package plugins

import (
	"io"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/test/testenv"
)

// startRun returns a function that makes one iteration of a fresh run, at R = 1, 2, … and Σ = 1.
func startRun(t *testing.T, prior denoisers.Prior, layout denoisers.Layout) func() []complex128 {
	require.Implements(t, (*denoisers.Coupled)(nil), prior)
	d, err := prior.(denoisers.Coupled).Start(layout)
	require.NoError(t, err)
	if c, ok := d.(io.Closer); ok {
		t.Cleanup(func() { assert.NoError(t, c.Close()) })
	}
	r := num.Map(num.Counting(layout.Batch*num.Product(layout.Shape)), func(k float64) complex128 { return complex(k, 0) })
	return func() []complex128 {
		mean := make([]complex128, len(r))
		require.NoError(t, d.Denoise(mean, make([]float64, len(r)), r, slices.Repeat([]float64{1}, len(r))))
		return mean
	}
}

func startedPrior(t *testing.T, path, spec string) denoisers.Prior {
	p, err := Start(t.Context(), Config{Path: path})
	require.NoError(t, err)
	t.Cleanup(func() { p.Close() })
	prior, err := parse(p, spec)
	require.NoError(t, err)
	return prior
}

func TestACoupledGoPluginKeepsAStateForEachRun(t *testing.T) {
	prior, layout := startedPrior(t, self(t), relay("neighbors")), denoisers.Layout{Shape: []int{150, 220}, Batch: 2} // more than one message
	local, first, second := startRun(t, denoisers.Neighbors{}, layout), startRun(t, prior, layout), startRun(t, prior, layout)
	one, two := local(), local()
	require.NotEqual(t, one, two)
	assert.Equal(t, [][]complex128{one, one, two, two}, [][]complex128{first(), second(), first(), second()})
	assert.ErrorIs(t, prior.Denoise(nil, nil, nil, nil), denoisers.ErrCoupled)
}

func TestACoupledPythonPluginKeepsAStateForEachRun(t *testing.T) {
	testenv.PluginPython(t)
	prior, layout := startedPrior(t, "examples/smooth_power.py", "smooth-power:reach=1"), denoisers.Layout{Shape: []int{3, 4}, Batch: 2}
	first, second := startRun(t, prior, layout), startRun(t, prior, layout)
	one := first()
	const around = (2*2 + 4*4 + 5*5 + 9*9) / 4.0 // the powers beside, below and, wrapping round, above the first entry
	assert.InDelta(t, around/(around+1), real(one[0]), 1e-15)
	assert.NotEqual(t, one, first())
	assert.Equal(t, one, second())
}
