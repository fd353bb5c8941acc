package stateevo_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework/stateevo"
)

// countedGrid counts the entries that it denoises.
type countedGrid struct {
	denoisers.Sparse
	entries *int
}

func (c countedGrid) Denoise(mean []complex128, variance []float64, r []complex128, sigma []float64) error {
	*c.entries += len(r)
	return c.Sparse.Denoise(mean, variance, r, sigma)
}

func TestVeryManyPointsAreNotIntegratedOneByOne(t *testing.T) {
	prior := countedGrid{denoisers.Sparse{Rho: 0.5, Slab: denoisers.QAM{Order: 400}}, new(int)}
	states, err := stateevo.Predict(t.Context(), stateevo.Model{Prior: prior, Alpha: 5}, 1)
	require.NoError(t, err)
	assert.InEpsilon(t, 0.057135, states[0].MSE, 0.005, "the integral over all 401 points, at a noise of 0.1")
	assert.Less(t, *prior.entries, 200_000)
}
