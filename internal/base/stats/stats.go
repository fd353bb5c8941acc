// Package stats summarises the results of independent trials.
package stats

import (
	"math"

	"gonum.org/v1/gonum/mathext"
)

// Mean is a running mean and spread, by Welford's method. Its zero value is empty.
type Mean struct {
	Count   int
	Value   float64
	squares float64
}

// Add takes in one trial.
func (m *Mean) Add(x float64) {
	m.Count++
	step := x - m.Value
	m.Value += step / float64(m.Count)
	m.squares += step * (x - m.Value)
}

// Spread is the standard deviation of one trial, and 0 for fewer than two.
func (m Mean) Spread() float64 { return math.Sqrt(m.squares / float64(max(m.Count-1, 1))) }

// Error is the standard error of the mean.
func (m Mean) Error() float64 { return m.Spread() / math.Sqrt(float64(max(m.Count, 1))) }

// Interval is the 95% confidence interval of the mean, by Student's t.
func (m Mean) Interval() (low, high float64) {
	freedom := float64(max(m.Count-1, 1))
	half := m.Error() * math.Sqrt(freedom*(1/mathext.InvRegIncBeta(freedom/2, 0.5, 0.05)-1))
	return m.Value - half, m.Value + half
}

// Decibels returns 10 log₁₀ of a power. Zero gets the lowest finite figure.
func Decibels(power float64) float64 { return 10 * math.Log10(max(power, 0x1p-1022)) }

// Power undoes Decibels.
func Power(decibels float64) float64 { return math.Pow(10, decibels/10) }

// Wilson returns the 95% score interval of a chance of success.
func Wilson(successes, trials int) (low, high float64) {
	const z = 1.959963984540054
	lower := func(k, n float64) float64 {
		if k == 0 {
			return 0
		}
		return (k + z*z/2 - z*math.Sqrt(k*(n-k)/n+z*z/4)) / (n + z*z)
	}
	return lower(float64(successes), float64(trials)), 1 - lower(float64(trials-successes), float64(trials))
}
