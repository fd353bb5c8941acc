package denoisers_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/num"
)

// outsideSlab is CN(0, Var), and learns by public names alone.
type outsideSlab struct{ denoisers.Gaussian }

func (outsideSlab) Guess(power, _ float64) (denoisers.Prior, error) {
	return outsideSlab{denoisers.Gaussian{Var: power}}, nil
}

func (outsideSlab) LearnWeighted(current denoisers.Prior, weights []float64, r []complex128, sigma []float64) (denoisers.Prior, error) {
	mean, variance := make([]complex128, len(r)), make([]float64, len(r))
	err := current.Denoise(mean, variance, r, sigma)
	var power float64
	for i, weight := range weights {
		power += weight * (variance[i] + num.Abs2(mean[i]))
	}
	return outsideSlab{denoisers.Gaussian{Var: power / floats.Sum(weights)}}, err
}

func TestAnOutsideSlabLearnsAsABuiltInOneDoes(t *testing.T) {
	p := noisy(t, parse(t, "bernoulli-gaussian:rho=0.2,var=3"), 500, 0.05)
	for _, rho := range []float64{0, 0.3} {
		learner := denoisers.Sparse{Rho: rho, Slab: outsideSlab{}}
		require.ErrorIs(t, learner.Validate(), denoisers.ErrIncomplete)
		want := p.teach(t, denoisers.Sparse{Rho: rho, Slab: denoisers.Gaussian{}}, 1, 4).(denoisers.Sparse)
		got := p.teach(t, learner, 1, 4).(denoisers.Sparse)
		assert.InEpsilon(t, want.Rho, got.Rho, 1e-9)
		assert.InEpsilon(t, want.Slab.(denoisers.Gaussian).Var, got.Slab.(outsideSlab).Var, 1e-9)
	}
	given := outsideSlab{denoisers.Gaussian{Var: 7}}
	assert.Equal(t, given, p.teach(t, denoisers.Sparse{Slab: given}, 1, 2).(denoisers.Sparse).Slab)
	assert.ErrorContains(t, denoisers.Sparse{Slab: foreign{}}.Validate(), "needs the method LearnWeighted")
}
