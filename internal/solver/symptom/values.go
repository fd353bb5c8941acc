// Package symptom finds, in y and in a residual, the signs that the measurements are more
// than Ax plus white Gaussian noise.
package symptom

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/cbamp/cbamp/likelihood"
)

// fewestRows is the least number in which any pattern is looked for.
const fewestRows = 16

// dimensions counts the complex dimensions of a measurement.
func dimensions(isReal bool) float64 {
	if isReal {
		return 0.5
	}
	return 1
}

// Quantized returns the quantiser that made y, if there is one and it matters: its error must
// not be lost beside the noise, nor far exceed miss, the power with which the other rows fail
// to predict a measurement. Whole numbers that are exact have no miss.
func Quantized(y []complex128, noise, miss float64, isReal bool) (likelihood.Likelihood, bool) {
	step := func(power float64) float64 { return math.Sqrt(6 * power / dimensions(isReal)) }
	least, most := step(noise/30), step(4*miss)
	if len(y) < fewestRows || closestGap(y[:min(len(y), 128)]) < least {
		return nil, false
	}
	guess, err := likelihood.Quantized{Real: isReal}.Guess(y)
	l, _ := guess.(likelihood.Quantized)
	if err != nil || l.Step < least || l.Step > most || l.ValidateData(y) != nil {
		return nil, false
	}
	if l.Step = round(l.Step, min(7+l.Bits/3, 12)); l.Bits == 1 && !l.Tread && round(l.Step, 3) == 2 {
		return likelihood.Sign{Real: isReal}, true
	}
	return l, true
}

// closestGap rules out most data at little cost.
func closestGap(y []complex128) float64 {
	parts := make([]float64, len(y))
	for a, v := range y {
		parts[a] = real(v)
	}
	slices.Sort(parts)
	gap := math.Inf(1)
	for a := 1; a < len(parts); a++ {
		if d := parts[a] - parts[a-1]; d > 1e-6*math.Abs(parts[a]) {
			gap = min(gap, d)
		}
	}
	return gap
}

// Clipped returns the limit at which the I and Q of y pile up, and the share of them that lie
// there; or a share of 0. A y that the model predicts almost exactly is not clipped.
func Clipped(y []complex128, miss float64, isReal bool) (likelihood.Likelihood, float64) {
	var top, next struct{ size, count float64 } // the two largest sizes
	for _, v := range y {
		for _, part := range [2]float64{real(v), imag(v)} {
			switch size := math.Abs(part); {
			case size < next.size:
			case size > top.size:
				next, top.size, top.count = top, size, 1
			case size == top.size:
				top.count++
			case size > next.size:
				next.size, next.count = size, 1
			default:
				next.count++
			}
		}
	}
	if next.size > top.size*(1-1e-3) && next.count > 2 { // a converter's range is a count short on one side
		top.count, next.count = top.count+next.count, 1
	}
	if len(y) < fewestRows || top.count < 4*max(next.count, 1) || next.size < top.size/2 || miss < 1e-6*top.size*top.size {
		return nil, 0
	}
	return likelihood.Clipped{Level: round(top.size, 6), Real: isReal}, top.count / (2 * dimensions(isReal) * float64(len(y)))
}

// Magnitudes reports a y that is real and never negative.
func Magnitudes(y []complex128) bool {
	return len(y) >= fewestRows && likelihood.Magnitude{}.ValidateData(y) == nil
}

func round(v float64, digits int) float64 {
	v, _ = strconv.ParseFloat(strconv.FormatFloat(v, 'g', digits, 64), 64)
	return v
}

// Format writes a number as a SPEC does, to two digits.
func Format(z complex128) string {
	if imag(z) == 0 {
		return fmt.Sprintf("%.2g", real(z))
	}
	return fmt.Sprintf("%.2g%+.2gi", real(z), imag(z))
}
