package link

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/mimo"
	"github.com/cbamp/cbamp/internal/test/testenv"
)

func errorsOf(t *testing.T, b *Block, detector string) Outcome {
	o, err := b.Detect(t.Context(), detector, mimo.DefaultBranches)
	require.NoError(t, err)
	return o
}

func TestChannelsHaveTheirCorrelation(t *testing.T) {
	b := Setting{3, 4, 4, 0.7, 0}.Draw(rand.New(rand.NewPCG(1, 1)), 4000)
	for at := range 12 {
		var sum complex128
		for k := 0; k < len(b.H); k += 12 {
			sum += b.H[k+at] * cmplx.Conj(b.H[k+11])
		}
		assert.InDelta(t, math.Pow(0.7, float64(2-at/4+3-at%4)), real(sum)/1000, 0.05)
	}
}

// On one Rayleigh antenna QPSK has the bit error rate (1 − √(γ/(2+γ)))/2.
func TestIntervalsHoldTheRateOfTheTextbook(t *testing.T) {
	rng, want, held := rand.New(rand.NewPCG(2, 2)), (1-math.Sqrt(10.0/12))/2, 0
	for range 100 {
		if _, low, high := errorsOf(t, Setting{1, 1, 4, 0, 10}.Draw(rng, 500), LMMSE).Bits.Rate(500, 2); low < want && want < high {
			held++
		}
	}
	assert.InDelta(t, 95, held, 4)

	// Errors that come eight together say no more than the vectors' count does.
	_, low, high := Count{80, 640}.Rate(1000, 8)
	assert.InDeltaSlice(t, []float64{0.0054, 0.0183}, []float64{low, high}, 1e-4)
}

func TestSphereFindsWhatEnumerationFinds(t *testing.T) {
	for _, s := range []Setting{{2, 2, 16, 0, 8}, {3, 4, 4, 0.8, 10}, {1, 2, 16, 0, 30}} {
		b, levels := s.Draw(rand.New(rand.NewPCG(3, 3)), 50), mimo.Levels(s.side())
		sphere, found, tried := mimo.NewSphere(s.Antennas, s.Streams, s.side()), make([]int, 2*s.Streams), make([]int, 2*s.Streams)
		for k := range 50 {
			v := b.Vector(k)
			cost := func(decision []int) (sum float64) {
				for a, r := range v.Y {
					for i := range s.Streams {
						r -= v.H[a*s.Streams+i] * complex(levels[decision[2*i]], levels[decision[2*i+1]])
					}
					sum += num.Abs2(r)
				}
				return sum
			}
			_, err := sphere.Decide(found, v, 1000)
			require.NoError(t, err)
			for word := range 256 {
				for i := range tried {
					tried[i], word = word%len(levels), word/len(levels)
				}
				require.LessOrEqual(t, cost(found), cost(tried))
			}
			_, err = sphere.Decide(found, v, 2)
			assert.ErrorIs(t, err, mimo.ErrTooHard)
		}
	}
}

func TestBranchingIsNearMaximumLikelihood(t *testing.T) {
	for _, c := range []struct {
		Setting
		vectors int
	}{{Setting{4, 4, 16, 0, 20}, 3000}, {Setting{8, 8, 64, 0, 26}, 6000}, {Setting{16, 16, 16, 0, 18}, 1000}} {
		t.Run("", func(t *testing.T) {
			if c.Streams > 4 {
				testenv.Thorough(t)
			}
			b := c.Draw(rand.New(rand.NewPCG(4, 4)), c.vectors)
			best, branching, plain := errorsOf(t, b, ML).Symbols.Errors, errorsOf(t, b, Branching).Symbols.Errors, errorsOf(t, b, EP).Symbols.Errors
			t.Log(best, branching, plain)
			assert.Less(t, branching, 1.5*best)
			assert.Greater(t, plain, 2*best)
		})
	}
}
