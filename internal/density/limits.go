package density

import "fmt"

// A density is looked for between these radii.
const (
	LeastRadius    = 1e-150
	GreatestRadius = 1e150
)

// NoDensity is the log-density below which it counts as zero.
const NoDensity = -1e280

// MostVariance is where float64 can still multiply and add variances.
const MostVariance = 1e280

// Octaves returns lo, its doublings, and hi.
func Octaves(lo, hi float64) (grid []float64) {
	for r := lo; r < hi; r *= 2 {
		grid = append(grid, r)
	}
	return append(grid, hi)
}

// HasDensity reports whether logp is that of a density which is neither zero nor undefined.
func HasDensity(logp float64) bool { return logp > NoDensity && logp < -NoDensity }

// Undefined reports whether logp is NaN, or as good as +Inf.
func Undefined(logp float64) bool { return !(logp < -NoDensity) }

// LevelError refuses a logp whose highest value is so far from zero.
func LevelError(level float64) error {
	return fmt.Errorf("logp peaks at %.3g, so rounding hides its shape; take that constant out of the formula", level)
}
