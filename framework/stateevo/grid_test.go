package stateevo

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/cbamp/cbamp/denoisers"
)

func TestAGridIsKnownByItsPoints(t *testing.T) {
	corners := []complex128{0, 1, 2i, 1 + 2i}
	for _, c := range []struct {
		prior denoisers.Prior
		grid  bool
	}{
		{denoisers.QAM{Order: 65536}, true},
		{&denoisers.QAM{Order: 9 * 4}, true},
		{denoisers.Discrete{Points: corners, Weights: []float64{1, 2, 3, 6}}, true},
		{denoisers.Discrete{Points: corners, Weights: []float64{1, 2, 3, 5}}, false},
		{denoisers.PSK{Order: 4}, false},
		{denoisers.Sparse{Rho: 0.5, Slab: denoisers.QAM{Order: 4}}, false},
		{denoisers.GaussianMixture{Weights: []float64{1, 1, 1, 1}, Means: corners, Vars: []float64{1, 1, 1, 2}}, false},
	} {
		assert.Equal(t, c.grid, isGrid(c.prior), "%v", c.prior)
	}
}
