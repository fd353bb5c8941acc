package denoisers

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAnAxisOfQAMIsTheListOfItsLevels(t *testing.T) {
	r := []complex128{0, 0.013 + 2i, -0.7, 1.22, -40}
	for _, order := range []int{4, 9, 1 << 16} {
		re, _, err := QAM{order}.Marginals()
		require.NoError(t, err)
		for _, s := range []float64{1e-5, 1e-2, 10} {
			sigma := slices.Repeat([]float64{s}, len(r))
			mean, variance, wantMean, wantVariance := slices.Clone(r), slices.Clone(sigma), slices.Clone(r), slices.Clone(sigma)
			require.NoError(t, re.Denoise(mean, variance, r, sigma))
			require.NoError(t, re.(pam).Discrete.Denoise(wantMean, wantVariance, r, sigma))
			for i := range r {
				assert.InDelta(t, real(wantMean[i]), real(mean[i]), 1e-12+1e-8*math.Sqrt(wantVariance[i]))
				assert.InDelta(t, wantVariance[i], variance[i], 1e-8*wantVariance[i]+1e-300)
			}
		}
	}
}
