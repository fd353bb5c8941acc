package stateevo

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/capability"
)

const (
	batchDraws = 1 << 19
	mostDraws  = 1 << 24 // to weigh a point by counting
	keptDraws  = 1 << 21
	mostPoints = 256
)

// source is the true prior: Gaussians and points, which can be integrated over,
// and draws that stand for the rest.
type source struct {
	components []component
	draws      []complex128 // by rising modulus
	drawWeight float64      // of all of them together
	drawn      bool         // the source is an estimate
}

// component is a Gaussian with independent axes, or a point.
type component struct {
	weight         float64
	mean, variance [2]float64
}

func newSource(ctx context.Context, prior denoisers.Prior, seed uint64, most int) (*source, error) {
	components, err := capability.Components(prior)
	if errors.Is(err, errors.ErrUnsupported) {
		s, err := drawSource(ctx, prior, rand.New(rand.NewPCG(seed, 0)), most)
		if err != nil {
			return nil, fmt.Errorf("state evolution needs draws from the true prior: %w", err)
		}
		return s, nil
	}
	s := &source{}
	for _, c := range components {
		variance := [2]float64{c.Var / 2, c.Var / 2}
		if capability.IsReal(prior) {
			variance = [2]float64{c.Var, 0}
		}
		s.components = append(s.components, component{c.Weight, [2]float64{real(c.Mean), imag(c.Mean)}, variance})
	}
	return s, err
}

// drawSource takes values that recur to be points. Their errors are rare events at
// low noise, which only quadrature finds.
func drawSource(ctx context.Context, prior denoisers.Prior, rng *rand.Rand, most int) (*source, error) {
	s, x := &source{drawn: true}, make([]complex128, batchDraws)
	var points []complex128
	var weights []float64
	counts, total, rest := map[complex128]int{}, 0, 0
	for total < most && (len(s.draws) < keptDraws || len(points) > 0 && weights == nil) {
		if err := cmp.Or(ctx.Err(), capability.Sample(prior, x, rng)); err != nil {
			return nil, err
		}
		if total == 0 {
			points = recurring(x)
			weights = weigh(prior, points)
			for _, point := range points {
				counts[point] = 0
			}
		}
		var zeros int
		_, spike := counts[0]
		for _, z := range x {
			if spike && z == 0 {
				zeros++
			} else if _, isPoint := counts[z]; isPoint {
				counts[z]++
			} else if rest++; len(s.draws) < keptDraws {
				s.draws = append(s.draws, z)
			}
		}
		if total += len(x); spike {
			counts[0] += zeros
		}
		if weights != nil && (rest == 0 || total >= 2*keptDraws && rest > batchDraws/4) {
			break
		}
	}

	s.drawWeight = 1
	for k, point := range points {
		weight := float64(counts[point]) / float64(total)
		// Log z gives the weight exactly, unless the count contradicts it.
		if weights != nil && math.Abs(weights[k]-weight) <= 6*math.Sqrt(weight*(1-weight)/float64(total))+1e-9 {
			weight = weights[k]
		}
		s.components, s.drawWeight = append(s.components, component{weight: weight, mean: [2]float64{real(point), imag(point)}}), s.drawWeight-weight
	}
	s.drawWeight = max(s.drawWeight, 0)
	sortByModulus(s.draws)
	return s, nil
}

// recurring returns the values that are drawn often, or none if there are too many.
func recurring(x []complex128) (points []complex128) {
	const often = 4
	counts := map[complex128]int{}
	for _, z := range x[:len(x)/8] {
		if counts[z]++; counts[z] == often {
			points = append(points, z)
		}
	}
	if len(points) > mostPoints {
		return slices.DeleteFunc(points, func(z complex128) bool { return counts[z] < len(x)/8/mostPoints*2 })
	}
	return points
}

// weigh returns the probability of each point, which is z there as Σ → 0, or nil
// if the prior has no log z.
func weigh(prior denoisers.Prior, points []complex128) []float64 {
	normalizer, ok := prior.(denoisers.Normalizer)
	if !ok || len(points) == 0 {
		return nil
	}
	_, variance := prior.Moments()
	weights := make([]float64, len(points))
	if normalizer.LogZ(weights, points, slices.Repeat([]float64{1e-20 * variance}, len(points))) != nil {
		return nil
	}
	for k := range weights {
		weights[k] = math.Exp(weights[k])
	}
	return weights
}

func sortByModulus(x []complex128) {
	slices.SortFunc(x, func(a, b complex128) int { return cmp.Compare(num.Abs2(a), num.Abs2(b)) })
}

// along returns the source of Re x for axis 0, and of Im x for axis 1.
func (s *source) along(axis int) *source {
	part := &source{drawWeight: s.drawWeight, drawn: s.drawn}
	for _, b := range s.components {
		b.mean, b.variance = [2]float64{b.mean[axis]}, [2]float64{b.variance[axis]}
		if k := slices.IndexFunc(part.components, func(o component) bool { return o.mean == b.mean && o.variance == b.variance }); k >= 0 {
			part.components[k].weight += b.weight
		} else {
			part.components = append(part.components, b)
		}
	}
	for _, z := range s.draws {
		part.draws = append(part.draws, complex([2]float64{real(z), imag(z)}[axis], 0))
	}
	sortByModulus(part.draws)
	return part
}
