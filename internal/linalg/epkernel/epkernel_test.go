package epkernel

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"
)

var all = [Lanes]bool{true, true, true, true}

// likelihood is exp(bᵀx − xᵀGx/2).
type likelihood struct {
	g *mat.SymDense
	b *mat.VecDense
}

// gaussian inverts the likelihood times a lane's sites.
func (l likelihood) gaussian(t *testing.T, b *Batch, lane int) (mean mat.VecDense, covariance mat.Dense) {
	precision, shift := mat.DenseCopyOf(l.g), mat.VecDenseCopyOf(l.b)
	for i, e := range b.Entries {
		precision.Set(i, i, precision.At(i, i)+e.SitePrecision[lane])
		shift.SetVec(i, shift.AtVec(i)+e.SiteShift[lane])
	}
	require.NoError(t, covariance.Inverse(precision))
	mean.MulVec(&covariance, shift)
	return mean, covariance
}

func random(t *testing.T, n, count int) (b *Batch, lanes [Lanes]likelihood) {
	rng, levels := rand.New(rand.NewPCG(uint64(n), uint64(count))), make([]float64, count)
	for k := range levels {
		levels[k] = 2*float64(k)/float64(count-1) - 1
	}
	b = New(n, levels, Rule{Keep: 0.3, Narrowest: 0.1, LeastPrecision: 0.2})
	for lane := range lanes {
		l := likelihood{mat.NewSymDense(n, nil), mat.NewVecDense(n, nil)}
		for range n {
			row := mat.NewVecDense(n, nil)
			for i := range n {
				row.SetVec(i, rng.NormFloat64()*math.Pow(3, float64(lane-1)))
			}
			l.g.SymRankOne(l.g, 1, row)
			l.b.AddScaledVec(l.b, row.AtVec(0)+rng.NormFloat64(), row)
		}
		for i := range n {
			b.Entries[i].SitePrecision[lane] = 2
		}
		mean, covariance := l.gaussian(t, b, lane)
		for k := range n * n {
			b.Entries[k/n].Mean[lane], b.Covariance[b.places[k]][lane] = mean.AtVec(k/n), covariance.At(k/n, k%n)
		}
		for k := range b.Prior {
			b.Prior[k][lane] = rng.NormFloat64()
		}
		lanes[lane] = l
	}
	return b, lanes
}

func TestASweepKeepsTheGaussianOfItsSitesAndEqualsThePortableOne(t *testing.T) {
	for _, size := range [][2]int{{2, 2}, {4, 3}, {10, 4}, {16, 32}} {
		n := size[0]
		b, lanes := random(t, n, size[1])
		twin, _ := random(t, n, size[1])
		b.Sweep(all)
		for i := 0; i < n; i += 2 {
			twin.updatePair(i, all)
		}
		for lane, l := range lanes {
			mean, covariance := l.gaussian(t, b, lane)
			for k := range n * n {
				require.InDelta(t, covariance.At(k/n, k%n), b.Covariance[b.places[k]][lane], 1e-11)
			}
			for i, e := range b.Entries {
				assert.InDelta(t, mean.AtVec(i), e.Mean[lane], 1e-10)
				assert.InEpsilon(t, twin.Entries[i].SitePrecision[lane], e.SitePrecision[lane], 1e-5)
				assert.InEpsilon(t, twin.Entries[i].CavityPrecision[lane], e.CavityPrecision[lane], 1e-5)
				assert.InDelta(t, twin.Entries[i].CavityShift[lane], e.CavityShift[lane], 1e-5*e.CavityPrecision[lane])
				assert.InDelta(t, twin.Entries[i].Mean[lane], e.Mean[lane], 1e-6)
			}
			assert.InDelta(t, twin.Unsettled(lane), b.Unsettled(lane), 1e-6)
		}
	}
}

func TestASweepStaysInItsMemoryAndItsLanes(t *testing.T) {
	b, _ := random(t, 6, 4)
	clean, _ := random(t, 6, 4)
	guard := filled(7)
	b.Covariance, b.weights = append(b.Covariance, guard), append(b.weights, guard)
	b.Entries = append(b.Entries, Entry{Mean: guard})[:6]
	b.Entries[3].Mean[1] = math.NaN()
	b.Sweep(all)
	clean.Sweep(all)
	assert.Equal(t, []Row{guard, guard}, []Row{b.Covariance[Places(6)], b.weights[4]})
	assert.Equal(t, Entry{Mean: guard}, b.Entries[:7][6])
	for _, lane := range []int{0, 2, 3} {
		assert.Equal(t, clean.Entries[5].SiteShift[lane], b.Entries[5].SiteShift[lane])
	}
}
