package reproduce

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

const (
	searchSteps = 3000
	highestRate = 1.5

	// lapse is the chance allowed for an outcome that the curve does not explain,
	// so that one odd trial cannot mislead the search.
	lapse = 0.002
)

// The widths that the transition may have, in α.
var widths = floats.LogSpan(make([]float64, 14), 0.001, 0.1)

// search locates the α at which half the trials succeed. It takes the chance of
// success to be logistic in α, and keeps the posterior of that curve's centre and
// width on a grid, from a flat start: it is not told the prediction.
type search struct {
	logLikelihood [][searchSteps]float64 // by width, then centre
}

func newSearch() *search { return &search{make([][searchSteps]float64, len(widths))} }

func centre(step int) float64 { return highestRate * (float64(step) + 0.5) / searchSteps }

func (s *search) observe(alpha float64, success bool) {
	sign := -1.0
	if success {
		sign = 1
	}
	for w, width := range widths {
		for step := range searchSteps {
			s.logLikelihood[w][step] += math.Log(lapse + (1-2*lapse)/(1+math.Exp(sign*(centre(step)-alpha)/width)))
		}
	}
}

// posterior returns the quantile function of the centre, and a typical width.
func (s *search) posterior() (quantile func(float64) float64, width float64) {
	top := math.Inf(-1)
	for w := range widths {
		top = max(top, floats.Max(s.logLikelihood[w][:]))
	}
	mass := make([]float64, searchSteps)
	var logWidth float64
	for w := range widths {
		for step, l := range s.logLikelihood[w] {
			weight := math.Exp(l - top)
			mass[step], logWidth = mass[step]+weight, logWidth+weight*math.Log(widths[w])
		}
	}
	total := floats.Sum(mass)
	return func(q float64) float64 {
		step, left := 0, q*total
		for ; step < searchSteps-1 && left > mass[step]; step++ {
			left -= mass[step]
		}
		return highestRate * (float64(step) + min(left/mass[step], 1)) / searchSteps
	}, math.Exp(logWidth / total)
}

// propose spreads trials over where the centre may be, and a little to each side,
// from which the width is learned.
func (s *search) propose(count int) (rates []float64) {
	quantile, width := s.posterior()
	for k := range count {
		q := (float64(k) + 0.5) / float64(count)
		rates = append(rates, quantile(q)+(2*q-1)*width)
	}
	return rates
}

func (s *search) estimate() Estimate {
	quantile, _ := s.posterior()
	return Estimate{quantile(0.5), quantile(0.025), quantile(0.975)}
}
