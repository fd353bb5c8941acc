package framework

import (
	"fmt"
	"math"
	"slices"

	"github.com/cbamp/cbamp/internal/num"
)

// maxSurprise is ten times what the model predicts. Even a single measurement
// exceeds it by chance less than once in 500.
const maxSurprise = 10

// doubts gives the reasons to distrust a run that did not diverge.
func (s *messages) doubts(iterations int, change, tolerance float64) (warnings []string) {
	// Real AMP has two unknowns for each column of A; the first stands for both.
	cols := s.parts[0].to
	if n, _ := slices.BinarySearch(s.unmeasured, cols); n > 0 {
		warnings = append(warnings, fmt.Sprintf(
			"A is zero in %d of its %d columns (first in column %d, counting from 0). Those entries of x are not measured, and keep the prior's mean and variance.",
			n, cols, s.unmeasured[0]))
	}
	if change > tolerance {
		warnings = append(warnings, fmt.Sprintf(
			"The estimate had not settled after %d iterations: its last relative change was %.2g, above %g. Allow more iterations, try damping, or check the prior and the noise.",
			iterations, change, tolerance))
	}
	if surprise := s.surprise(); surprise > maxSurprise {
		warnings = append(warnings, fmt.Sprintf(
			"The residual has %.3g times the power that the model predicts, so the variances are too small. Check that the noise and the prior are large enough, and in the data's units.",
			surprise))
	}
	return warnings
}

// surprise is the mean of |y_a − Z_a|²/(σ²+V_a), which is near 1 if the model is true.
func (s *messages) surprise() float64 {
	var sum, rows float64
	for a, weight := range s.weight {
		if weight > 0 && !math.IsInf(s.noise[a], 1) {
			sum, rows = sum+num.Abs2(num.Scale(1/math.Sqrt(weight), s.g[a])), rows+1
		}
	}
	return sum / max(rows, 1)
}
