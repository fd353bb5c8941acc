package mimo

import (
	"math/cmplx"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/solver/capability"
)

func TestAGridIsKnownByItsPointsAndGivesTheirPosterior(t *testing.T) {
	for spec, isGrid := range map[string]bool{
		"qam:order=16": true, "qam:order=9": true, "psk:order=4": true, "discrete:points=[3+1i,-1+3i,1-3i,-3-1i]": true,
		"psk:order=16": false, "qam:order=4,rho=0.5": false, "discrete:points=[-3,-1,1,3]": false, "discrete:points=[0,1,1i,1+1i]": false,
		"discrete:points=[1,1i,-1,-1i],weights=[0.4,0.2,0.2,0.2]": false, "gaussian:var=1": false,
	} {
		parsed, err := denoisers.ParseSpec(spec)
		require.NoError(t, err)
		prior, err := denoisers.Builtin().Build(parsed)
		require.NoError(t, err)
		parts, err := capability.Components(prior)
		require.NoError(t, err)
		grid, found := GridOf(parts)
		if require.Equal(t, isGrid, found, spec); !found {
			continue
		}
		wantMean, wantVariance := make([]complex128, 1), make([]float64, 1)
		require.NoError(t, prior.Denoise(wantMean, wantVariance, []complex128{0.3 - 0.2i}, []float64{0.5}))
		mean, variance, err := grid.Posterior(t.Context(), []complex128{2i}, []complex128{0.4 + 0.6i}, 2)
		require.NoError(t, err)
		assert.InDelta(t, 0, cmplx.Abs(mean[0]-wantMean[0]), 1e-9, spec)
		assert.InEpsilon(t, wantVariance[0], variance[0], 1e-9, spec)
	}
}
