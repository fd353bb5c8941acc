package main

import (
	"math"
	"math/rand/v2"

	"github.com/cbamp/cbamp/denoisers"
)

// Marginals lets real AMP use the prior. Both parts are distributed alike.
func (p ring) Marginals() (re, im denoisers.Prior, err error) { return marginal{p}, marginal{p}, nil }

// marginal is the real part of a ring: zero, or a·cos θ.
type marginal struct{ of ring }

func (marginal) IsReal() bool { return true }

func (s marginal) Moments() (mean complex128, variance float64) {
	_, whole := s.of.Moments()
	return 0, whole / 2
}

func (s marginal) Sample(x []complex128, rng *rand.Rand) error {
	err := s.of.Sample(x, rng)
	for i := range x {
		x[i] = complex(real(x[i]), 0)
	}
	return err
}

func (s marginal) Denoise(mean []complex128, variance []float64, r []complex128, sigma []float64) error {
	a := s.of.radius
	for i := range r {
		logRatio, m, v := cosine(math.Abs(real(r[i]))/a, max(sigma[i]/a/a, 1e-300))
		off, on := s.of.chances(logRatio)
		mean[i], variance[i] = complex(math.Copysign(on*a*m, real(r[i])), 0), on*a*a*(v+off*m*m)
	}
	return nil
}

// cosine returns the posterior of x = cos θ for R ≥ 0: the log of its likelihood
// over that of x = 0, its mean and its variance. It applies the midpoint rule to the
// angles that matter, measured from the likeliest so that a narrow peak keeps its digits.
func cosine(r, sigma float64) (logRatio, mean, variance float64) {
	const points, depth = 96, 40
	peak := min(r, 1)
	gap, angle, sin := r-peak, math.Acos(peak), math.Sqrt((1-peak)*(1+peak))

	// The likelihood falls by e^depth within this reach in x, and within this width in θ.
	reach := min(depth*(sigma/(gap+math.Hypot(gap, math.Sqrt(depth)*math.Sqrt(sigma)))), 2)
	width := 2 * reach / (sin + math.Sqrt(sin*sin+2*reach))
	low, high := max(-2.5*width, -angle), min(2.5*width, math.Pi-angle)

	var total, first, second float64
	for k := range points {
		s, c := math.Sincos((low + (float64(k)+0.5)/points*(high-low)) / 2)
		u := -2 * s * (sin*c + peak*s) // x − peak
		weight := math.Exp(-u * (u - 2*gap) / sigma)
		total, first, second = total+weight, first+weight*u, second+weight*u*u
	}
	first /= total
	return peak*(2*r-peak)/sigma + math.Log(total/points*(high-low)/math.Pi), peak + first, second/total - first*first
}
