package stateevo

import (
	"math"
	"slices"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/solver/capability"
)

// isGrid reports whether a prior is made of points whose real and imaginary parts are
// independent, as a QAM symbol's are: each point weighs the product of its marginals' weights.
func isGrid(prior denoisers.Prior) bool {
	points, err := capability.Components(prior)
	if err != nil || slices.ContainsFunc(points, func(c denoisers.Component) bool { return c.Var > 0 }) {
		return false
	}
	re, im := map[float64]float64{}, map[float64]float64{}
	weights := make(map[complex128]float64, len(points))
	for _, c := range points {
		re[real(c.Mean)] += c.Weight
		im[imag(c.Mean)] += c.Weight
		weights[c.Mean] += c.Weight
	}
	if min(len(re), len(im)) < 2 || len(re)*len(im) != len(weights) {
		return false
	}
	for point, weight := range weights {
		if math.Abs(re[real(point)]*im[imag(point)]-weight) > 1e-12*weight {
			return false
		}
	}
	_, _, err = capability.Marginals(prior)
	return err == nil
}
