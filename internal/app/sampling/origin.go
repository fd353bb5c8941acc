package sampling

import (
	"math"
	"slices"

	"github.com/cbamp/cbamp/internal/base/num"
)

// Both tests below use the concentration of some weights about an origin o along an
// axis: their mean of cos(2π(k − o)/N). It is 1 if all are at o, and 0 if they are even.
const (
	// significance is how many standard deviations a concentration must be above 0.
	significance = 4

	// The concentration of the energy is x's correlation between neighbours. Summed over
	// the axes it reaches 0.5 for two adjacent spikes, which are no sign of a convention.
	leastEnergyConcentration = 0.65

	// The first rows of a record that was cut short reach 0.22 about its middle.
	leastMaskConcentration = 0.25

	// shortestAxis is the least length whose middle and ends can be told apart.
	shortestAxis = 4
)

// originWarning returns a warning if the data gather where the other convention has
// its zero frequency. y is M×K in row-major order. The energy overrules the mask.
func originWarning(shape []int, centered bool, rows []int, y []complex128) string {
	energy := profiles(shape, rows, energies(y, len(rows)))
	var evidence string
	switch {
	case len(energy) == 0 || energyGathers(energy, centered, len(rows)):
		return ""
	case energyGathers(energy, !centered, len(rows)):
		evidence = "The energy of y sits"
	case maskGathers(profiles(shape, rows, slices.Repeat([]float64{1}, len(rows))), !centered):
		evidence = "The measured rows sit"
	default:
		return ""
	}
	if centered {
		return evidence + " at the ends or corners of the array, but --centered puts the zero frequency in the middle. " +
			"If the spectrum is stored as fft returns it, with no fftshift, the estimate is wrong: leave out --centered."
	}
	return evidence + " in the middle of the array, but the zero frequency was taken to be its first entry. " +
		"If the centre of k-space is stored in the middle, as by fftshift or BART, the estimate is wrong: add --centered."
}

// energies returns each row's sum of |y|², relative to the largest entry so that no unit overflows.
func energies(y []complex128, rows int) []float64 {
	var largest float64
	for _, z := range y {
		if num.Finite(z) {
			largest = max(largest, math.Abs(real(z)), math.Abs(imag(z)))
		}
	}
	sums, columns := make([]float64, rows), len(y)/rows
	for k, z := range y {
		if z != 0 && num.Finite(z) {
			sums[k/columns] += num.Abs2(complex(real(z)/largest, imag(z)/largest))
		}
	}
	return sums
}

// profile is the weight at each index along an axis.
type profile []float64

// profiles returns one for each axis that is long enough.
func profiles(shape, rows []int, weights []float64) (all []profile) {
	stride := 1
	for _, length := range slices.Backward(shape) {
		if length >= shortestAxis {
			p := make(profile, length)
			for a, row := range rows {
				p[row/stride%length] += weights[a]
			}
			all = append(all, p)
		}
		stride *= length
	}
	return all
}

// concentration is about the middle or the first index. Its score is in standard
// deviations over all orders of the profile, and so counts a whole line of a mask once.
func (p profile) concentration(middle bool) (value, score float64) {
	n, origin := float64(len(p)), 0
	if middle {
		origin = len(p) / 2
	}
	var total, squares, moment float64
	for k, weight := range p {
		if weight != 0 {
			total, squares = total+weight, squares+weight*weight
			moment += weight * math.Cos(2*math.Pi*float64(k-origin)/n)
		}
	}
	spread := squares - total*total/n
	if spread <= 0 {
		return 0, 0
	}
	return moment / total, moment / math.Sqrt(spread*n/2/(n-1))
}

// energyGathers asks it of every axis, as a convention holds for them all. For m samples
// of a white spectrum, the concentration along an axis has a variance of 1/m.
func energyGathers(axes []profile, middle bool, m int) bool {
	d := float64(len(axes))
	least := max(leastEnergyConcentration, significance*math.Sqrt(d/float64(m))) / d
	return !slices.ContainsFunc(axes, func(p profile) bool {
		value, _ := p.concentration(middle)
		return value <= least
	})
}

// maskGathers asks it of one axis or of all together, as a mask of whole lines is even along them.
func maskGathers(axes []profile, middle bool) bool {
	var values, scores float64
	for _, p := range axes {
		value, score := p.concentration(middle)
		if value > leastMaskConcentration && score > significance {
			return true
		}
		values, scores = values+value, scores+score
	}
	return values > leastMaskConcentration && scores > significance*math.Sqrt(float64(len(axes)))
}
