package model

import (
	"math"
	"slices"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/score"
)

// NoiseFloor is the least noise assumed of a measurement, relative to its
// signal power. Rounding leaves errors of about 1e-31 of that power; an
// iteration that took them for signal would drift away from an exact answer.
const NoiseFloor = 1e-26

// Observed is y as a model holds it.
type Observed struct {
	Values []complex128 // 0 where one is missing
	Noise  float64      // σ²

	// RowNoise is the least σ² of each row, and infinite for a missing one. It may be nil.
	RowNoise  []float64
	MeanNoise float64 // of the variances that were given row by row

	Scorer    score.Scorer // its likelihood is nil in a plain model
	Intercept bool
	Survey    score.Survey
	Signal    float64 // if not 0, the E|x|² that y implies; otherwise y's own power tells
	Stated    bool    // the problem names its likelihood, even if that is Gaussian

	// Measurements that a rotation left with noise alone: their power and number.
	RestPower, RestCount float64

	Whitened bool // the rows were rescaled or mixed, to have one noise and no intercept
}

// NewObserved sets the missing measurements aside.
func NewObserved(p Problem) Observed {
	y := Observed{Values: p.Y, Noise: p.Noise, Intercept: p.Intercept, Stated: p.Likelihood != nil}
	if p.RowNoise == nil && !(p.SkipNaN && slices.ContainsFunc(p.Y, func(v complex128) bool { return !num.Finite(v) })) {
		return y
	}
	y.Values, y.RowNoise = slices.Clone(p.Y), make([]float64, len(p.Y))
	copy(y.RowNoise, p.RowNoise)
	var present float64
	for a, noise := range y.RowNoise {
		if p.Missing(a) {
			y.Values[a], y.RowNoise[a] = 0, math.Inf(1)
		} else {
			present++
			y.MeanNoise += (noise - y.MeanNoise) / present
		}
	}
	return y
}

// Plain reports y = Ax + w. The noise may still differ from row to row.
func (y *Observed) Plain() bool { return y.Scorer.Likelihood == nil }

// Gaussian reports y = Ax + w, with or without an intercept.
func (y *Observed) Gaussian() bool { return y.Plain() || y.Scorer.Gaussian() }

// Missing reports a row that has no measurement.
func (y *Observed) Missing(a int) bool { return y.RowNoise != nil && y.RowNoise[a] > math.MaxFloat64 }

// ScaleFree reports a y that is the same whatever the scale of x.
func (y *Observed) ScaleFree() bool { return !y.Plain() && y.Survey.Power == 0 }

// Parts returns the real parts of y, and then the imaginary ones if asked, each with half the noise.
func (y Observed) Parts(imaginary bool) Observed {
	whole, rowNoise := y.Values, y.RowNoise
	y.Values = num.Map(whole, func(v complex128) complex128 { return complex(real(v), 0) })
	if imaginary {
		y.Values = append(y.Values, num.Map(whole, func(v complex128) complex128 { return complex(imag(v), 0) })...)
		rowNoise = slices.Concat(rowNoise, rowNoise)
	}
	if y.Noise, y.MeanNoise = y.Noise/2, y.MeanNoise/2; y.RowNoise != nil {
		y.RowNoise = num.Map(rowNoise, func(noise float64) float64 { return noise / 2 })
	}
	return y
}

func (y *Observed) givenNoise(a int) float64 {
	if y.RowNoise == nil {
		return y.Noise
	}
	return max(y.Noise, y.RowNoise[a])
}
