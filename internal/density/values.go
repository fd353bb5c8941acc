package density

import (
	"fmt"
	"math"
)

// LeftOut returns the indices of the values that are to be learned.
func LeftOut(values []float64) (free []int) {
	for k, value := range values {
		if math.IsNaN(value) {
			free = append(free, k)
		}
	}
	return free
}

// OrElse returns a value, unless it is left to be learned.
func OrElse(value, start float64) float64 {
	if math.IsNaN(value) {
		return start
	}
	return value
}

// StartRange fills in the ends that are NaN, wide enough for a flat density of that power.
func StartRange(lo, hi, power float64) (float64, float64) {
	reach := 2 * math.Sqrt(power)
	lo = OrElse(lo, min(-reach, OrElse(hi, 0)-reach))
	return lo, OrElse(hi, max(reach, lo+reach))
}

// OrderError refuses the ends of a support that is empty.
func OrderError(lo, hi float64) error {
	return fmt.Errorf("min must be below max, but they are %g and %g", lo, hi)
}
