package loop

import (
	"math"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/internal/base/num"
)

// A run under a function, whose every call may be costly, ends at a step of meanOnlyDrift. It also ends once Σ has
// not fallen to someFall of its least for so many undamped iterations, and lies within mostRise of that.
const (
	meanOnlyDrift = 0.05
	someFall      = 0.98
	patience      = 10
	mostRise      = 1.5
)

// leastError is the share of ν below which Stein's estimate is not believed. It is a difference, and can be negative.
const leastError = 0.25

// mostShortfall is the factor by which chance can leave that estimate too small.
const mostShortfall = 2

// stein serves a prior that gives a mean alone. Its ν is only Σ times its slope, which the iteration needs
// for the Onsager term. So V is not the error of Z, nor Σ that of R, and both errors are found here.
type stein struct {
	x *Posterior
	y *Measurements

	learnsNoise bool
	rowPowers   []float64 // Σ_i |A_ai|²
	errors      []float64 // E|x̂ − x|²; nil before the first iteration

	level, least float64 // the mean Σ, now and at its lowest
	leastAt      int     // the iteration of that
}

func newStein(r *Run) *stein {
	return &stein{x: r.X, y: r.Y, learnsNoise: r.Model.LearnsNoise}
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
	x, sigma := s.x, s.x.CavityVariance
	// Σ becomes true, and g and w shrink as it grows, which leaves R and the next Onsager term as they were.
	excess := s.excess()
	floats.Scale(excess, sigma)
	floats.Scale(1/excess, s.y.W)
	cmplxs.ScaleReal(1/excess, s.y.G)

	// The vague Σ of an entry that is not measured would swamp the mean that the function is told.
	for _, i := range x.Unmeasured {
		sigma[i] = 0
	}
	s.level = num.Average(sigma) * float64(len(sigma)) / float64(len(sigma)-len(x.Unmeasured))
	for _, i := range x.Unmeasured {
		sigma[i] = s.level
	}
	if err := x.Prior.Denoise(x.NextMean, x.NextVariance, x.CavityMean, sigma); err != nil {
		return err
	}
	if s.errors == nil {
		s.errors = make([]float64, len(sigma))
	}
	for part := range x.Prior.Moments {
		s.estimateError(Span{part.From, part.To})
	}
	for _, i := range x.Unmeasured {
		s.errors[i], sigma[i] = x.Prior.Variance, x.vagueSigma()
	}
	return nil
}

// stalled reports a Σ that has stopped falling, and has not risen far. The estimate of many a function never comes to rest.
func (s *stein) stalled(p *Progress, keep Damper) bool {
	if s.leastAt == 0 || s.level < someFall*s.least {
		s.least, s.leastAt = s.level, p.Iterations+1
	}
	return float64(p.Iterations+1-s.leastAt)*float64(1-keep) >= patience && s.level < mostRise*s.least
}

// estimateError is Stein's: E = mean |f − R|² − s + 2ν, with s the variance of R − x.
// By the bound of Cramér and Rao it is at least ν²/s.
func (s *stein) estimateError(part Span) {
	x := s.x
	var moved float64
	for i := part.From; i < part.To; i++ {
		moved += num.Abs2(x.NextMean[i]-x.CavityMean[i]) / float64(part.To-part.From)
	}
	noise, nu := num.Average(Within(part, x.CavityVariance))/x.SigmaScale, num.Average(Within(part, x.NextVariance))
	estimate := max(moved-noise+2*nu, nu*max(nu/noise, leastError))
	for i := part.From; i < part.To; i++ {
		s.errors[i] = estimate
	}
}

// correct gives the stopping rule and the checks the figures that they would have if ν were the error.
func (s *stein) correct(p *Progress, keep Damper) {
	if s == nil {
		return
	}
	if s.stalled(p, keep) {
		p.Drift = min(p.Drift, meanOnlyDrift)
	}
	if s.y.Gaussian() {
		s.compareResidual(p)
	}
	p.Variance = floats.Sum(s.errors)
}

// compareResidual uses E|y_a − Z_a|² = σ² + E·Σ_i |A_ai|², where E is the error.
func (s *stein) compareResidual(p *Progress) {
	y, estimate := s.y, num.Average(s.errors)
	var miss, noise, power, total float64 // means over the rows, of which the surest count most
	for a, rowPower := range s.rowPowers {
		if w := y.W[a] * y.MeanPower(); w > 0 {
			miss, noise, power, total = miss+w*s.miss(a), noise+w*y.NoiseOf(a), power+w*rowPower, total+w
		}
	}
	if total == 0 {
		return
	}
	if s.learnsNoise { // under a steep function V exceeds the whole miss, and EM alone would take the noise to 0
		y.Noise = min(max(y.Noise, (miss-power*estimate)/total, leastError*miss/total), y.MeanPower())
		return
	}
	// The residual may show, beyond chance, that Stein's estimate fell short. A greater gap is for the checks to report.
	if shortfall := (miss*(1-2*math.Sqrt(s.x.SigmaScale/y.Informed)) - noise) / (power * estimate); shortfall > 1 {
		floats.Scale(min(shortfall, mostShortfall), s.errors)
		estimate *= min(shortfall, mostShortfall)
	}
	p.ChiSquare = 0
	for a, rowPower := range s.rowPowers {
		if y.W[a] > 0 {
			p.ChiSquare += s.miss(a) / (y.NoiseOf(a) + rowPower*estimate)
		}
	}
	p.Residual = y.Noise * p.Spare * p.ChiSquare / y.Informed
}

// miss is |y_a − Z_a|².
func (s *stein) miss(a int) float64 { return num.Abs2(num.Scale(1/s.y.W[a], s.y.G[a])) }

// errorBars are the variances of the answer.
func (x *Posterior) errorBars() []float64 {
	if x.stein == nil || x.stein.errors == nil {
		return x.Variance
	}
	return x.stein.errors
}
