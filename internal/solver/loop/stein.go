package loop

import (
	"math"

	"github.com/cbamp/cbamp/internal/base/num"
)

// meanOnlyDrift is the step that ends a run under a function, whose every call may be costly, and whose estimate may jump.
const meanOnlyDrift = 0.05

// leastError is the share of ν below which Stein's estimate is not believed. It is a difference, and can be negative.
const leastError = 0.25

// stein serves a prior that gives a mean alone. Its ν is only Σ times its slope, which the iteration needs
// for the Onsager term. So V is not the error of Z, nor Σ that of R, and both errors are found here.
type stein struct {
	x *Posterior
	y *Measurements

	learnsNoise bool
	rowPowers   []float64 // Σ_i |A_ai|²
	sigma       []float64 // Σ, as the residual shows it
	errors      []float64 // E|x̂ − x|²; nil before the first iteration
}

func newStein(r *Run) *stein {
	return &stein{x: r.X, y: r.Y, learnsNoise: r.Model.LearnsNoise, sigma: make([]float64, len(r.X.Mean))}
}

func (s *stein) calibrate(rowPowers []float64, factor float64) {
	if s != nil {
		s.rowPowers = num.Map(rowPowers, func(power float64) float64 { return power / factor })
	}
}

// excess is the variance of R − x over Σ. As R − x̂ = Σ·Aᴴg, that is the power of g over the w that stands for it.
// It is 1 under a method that keeps no g, and reads Σ off the residual itself.
func (s *stein) excess() float64 {
	var scores, weights float64
	for a, power := range s.rowPowers {
		scores, weights = scores+num.Abs2(num.Scale(math.Sqrt(power), s.y.G[a])), weights+power*s.y.W[a]
	}
	if ratio := scores / weights; ratio > 0 && ratio <= math.MaxFloat64 {
		return ratio
	}
	return 1
}

func (s *stein) denoise() error {
	x, excess := s.x, s.excess()
	for i, sigma := range x.CavityVariance {
		s.sigma[i] = excess * sigma
	}
	// The vague Σ of an entry that is not measured would swamp the mean that the function is told.
	if len(x.Unmeasured) > 0 {
		for _, i := range x.Unmeasured {
			s.sigma[i] = 0
		}
		usual := num.Average(s.sigma) * float64(len(s.sigma)) / float64(len(s.sigma)-len(x.Unmeasured))
		for _, i := range x.Unmeasured {
			s.sigma[i] = usual
		}
	}
	if err := x.Prior.Denoise(x.NextMean, x.NextVariance, x.CavityMean, s.sigma); err != nil {
		return err
	}
	if s.errors == nil {
		s.errors = make([]float64, len(s.sigma))
	}
	for part := range x.Prior.Moments {
		s.estimateError(Span{part.From, part.To})
	}
	for i := range x.NextVariance {
		x.NextVariance[i] /= excess
	}
	for _, i := range x.Unmeasured {
		s.errors[i] = x.Prior.Variance
	}
	return nil
}

// estimateError is Stein's: E = mean |f − R|² − s + 2ν, with s the variance of R − x.
// By the bound of Cramér and Rao it is at least ν²/s.
func (s *stein) estimateError(part Span) {
	x := s.x
	var moved float64
	for i := part.From; i < part.To; i++ {
		moved += num.Abs2(x.NextMean[i]-x.CavityMean[i]) / float64(part.To-part.From)
	}
	noise, nu := num.Average(Within(part, s.sigma))/x.SigmaScale, num.Average(Within(part, x.NextVariance))
	estimate := max(moved-noise+2*nu, nu*max(nu/noise, leastError))
	for i := part.From; i < part.To; i++ {
		s.errors[i] = estimate
	}
}

// correct gives the checks the figures that they would have if ν were the error.
func (s *stein) correct(p *Progress) {
	if s == nil {
		return
	}
	y, estimate := s.y, num.Average(s.errors)
	if p.Variance = estimate * float64(len(s.errors)); s.learnsNoise || !y.Gaussian() {
		return
	}
	var chiSquare float64
	for a, power := range s.rowPowers {
		if w := y.W[a]; w > 0 {
			chiSquare += num.Abs2(num.Scale(1/w, y.G[a])) / (y.NoiseOf(a) + power*estimate)
		}
	}
	p.ChiSquare, p.Residual = chiSquare, y.Noise*p.Spare*chiSquare/y.Informed
}

// errorBars are the variances of the answer.
func (x *Posterior) errorBars() []float64 {
	if x.stein == nil || x.stein.errors == nil {
		return x.Variance
	}
	return x.stein.errors
}

// cavityError is the Σ that R really has.
func (x *Posterior) cavityError() []float64 {
	if x.stein == nil || x.stein.errors == nil {
		return x.CavityVariance
	}
	return x.stein.sigma
}
