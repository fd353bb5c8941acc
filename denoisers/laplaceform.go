package denoisers

import (
	"math"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/density"
	"github.com/cbamp/cbamp/internal/density/poly"
)

// laplaceForm computes the posterior of a [Laplace], or of its real part.
//
// In units of √Σ it depends on a = |R|/√Σ and k = √Σ/2b alone. The mode is R
// shrunk by k, or zero if a < k.
type laplaceForm struct {
	scale  float64 // b
	onLine bool
	part   bool // the real part of the circular prior
}

// shrunk is a posterior along the direction of R.
type shrunk struct {
	mean, variance float64
	size           float64 // E|x|, for learning

	// z = factor · exp(−misfit), where misfit is k(2a−k) if a > k, and a² otherwise.
	factor float64
}

func (f laplaceForm) denoise(s spike, v vectors) (active, size float64) {
	for i, r := range v.r {
		p, modulus := f.posterior(r, v.sigma[i], s.present())
		on := s.store(&v, i, p)
		active, size = active+on, size+on*modulus
	}
	return active, size
}

func (f laplaceForm) logZ(logZ []float64, r []complex128, sigma []float64) error {
	if err := check(Laplace{Scale: f.scale}, len(r), len(logZ), len(sigma)); err != nil {
		return err
	}
	for i := range r {
		p, _ := f.posterior(r[i], sigma[i], true)
		if logZ[i] = p.LogZ; f.onLine {
			logZ[i] -= offLine(r[i], sigma[i])
		}
	}
	return nil
}

func (f laplaceForm) posterior(r complex128, sigma float64, withLogs bool) (p density.Posterior, size float64) {
	modulus, direction := density.Polar(r, f.onLine)
	unit, threshold := math.Sqrt(sigma), sigma/(2*f.scale)
	a, k, gap := modulus/unit, max(unit/(2*f.scale), 1e-150), (modulus-threshold)/unit

	// The limiting forms err by 1/gap², or by k. They spare the sums from overflow.
	const wide = 1e5
	var s shrunk
	switch {
	case gap > wide && (!f.part || a*k > wide*wide) || f.part && gap > 1e60:
		s = f.beyond(modulus, threshold, sigma, k)
	case gap < -wide || k > 1e30 && gap <= wide:
		s, gap = f.within(modulus, sigma), -1
	case f.onLine && !f.part:
		s = twoSided(a, k, gap).times(unit)
	case !f.onLine && k*(a+2) < 1:
		s = riceSeries(a, k).times(unit)
	default:
		const flat = 1e-40 // below this, only z changes, in proportion to k
		s = f.scaleMixture(a, max(k, flat), gap).times(unit)
		s.factor *= min(k/flat, 1)
	}
	p = density.Posterior{Mean: num.Scale(s.mean, direction), Variance: min(s.variance, math.MaxFloat64)}
	if withLogs {
		logFactor := math.Log(max(s.factor, math.SmallestNonzeroFloat64))
		p.LogZ, p.Evidence = logFactor-a*a, logFactor
		if gap > 0 {
			p.LogZ, p.Evidence = logFactor-(modulus-threshold/2)/f.scale, logFactor+gap*gap
		}
	}
	return p, s.size
}

func (s shrunk) times(unit float64) shrunk {
	return shrunk{s.mean * unit, s.variance * unit * unit, s.size * unit, s.factor}
}

// beyond is the posterior far above the threshold: a Gaussian about the mode.
func (f laplaceForm) beyond(modulus, threshold, sigma, k float64) shrunk {
	mode := modulus - threshold
	switch {
	case f.part:
		return shrunk{mode, sigma / 2, mode, k * math.Sqrt(2*mode/f.scale)}
	case f.onLine:
		return shrunk{mode, sigma / 2, mode, k * math.SqrtPi}
	}
	return shrunk{mode, sigma / 2 * (1 + mode/modulus), mode, 2 * k * k * math.Sqrt(mode/modulus)}
}

// within is the posterior far below the threshold: the prior, tilted by
// exp(2 Re(R*x)/Σ). With t = a/k, that has the mean value (1−t²)^(−shape).
func (f laplaceForm) within(modulus, sigma float64) shrunk {
	b, shape := f.scale, 1.5
	if f.onLine && !f.part {
		shape = 1
	}
	t := min(modulus/sigma*2*b, 1-0x1p-53)
	boost := 1 / ((1 - t) * (1 + t))
	spread := 2 * shape * boost
	return shrunk{b * spread * t, b * b * spread * (density.Dimensions(f.onLine) + 2*t*t*boost), b * (spread - 1), math.Pow(boost, shape)}
}

// riceSeries expands the circular prior in powers of k, for noise well below its
// scale. With M_n = E|a + w|^n, the moments of the Rice distribution,
//
//	z = 2k² Σ_n (−2k)^n M_n/n!,   M_(n+2) = (n+1+a²) M_n − (n/2)² M_(n−2).
//
// The moments follow from ∂/∂(a²) of that, and from ∇²M_n = n² M_(n−2).
func riceSeries(a, k float64) shrunk {
	a2 := a * a
	i0, i1, difference := poly.Bessels().At(a2 / 2)
	// M and its derivative at n−2, n−1, n and n+1, from n = 1 on.
	const h = math.SqrtPi / 2
	m0, m1, m2, m3 := 2*h*i0, 1.0, h*(i0+a2*(i0+i1)), 1+a2
	d0, d1, d2, d3 := -h*difference, 0.0, h/2*(i0+i1), 1.0
	z, slope, curvature, size := 1.0, 0.0, 0.0, m2
	for n, c := 1.0, -2*k; math.Abs(c*m2) > 1e-12 || n == 1; n, c = n+1, c*(-2*k/(n+1)) {
		z, slope, curvature, size = z+c*m2, slope+c*d2, curvature+c*n*n*m0, size+c*m3
		d0, d1, d2, d3 = d1, d2, d3, m2+(n+1+a2)*d2-n*n/4*d0
		m0, m1, m2, m3 = m1, m2, m3, (n+1+a2)*m2-n*n/4*m0
	}
	pull, beyond := a*slope/z, max(a-k, 0)
	return shrunk{a + pull, 1 + curvature/(4*z) - pull*pull, size / z, 2 * k * k * z * num.Decay(-min(a, k)*(a+beyond))}
}

// scaleMixture uses that the circular prior is CN(0, τΣ) with τ ~ Gamma(3/2, 1/k²).
// With τ = s², s = sinh u and c = cosh u, the posterior of u is in proportion to
//
//	s² c^(1−2d) exp(−(kc − a/c)²),
//
// which is even and analytic, so the trapezoid rule converges exponentially. Then,
// with g = s²/c², f_a = R E g and f_c = dΣ E g + |R|² Var g.
func (f laplaceForm) scaleMixture(a, k, gap float64) shrunk {
	var s0, below float64 // s where the exponent peaks; k² − a² if that is at 0
	if gap > 0 {
		s0 = math.Sqrt(gap / k)
	} else {
		below = -gap * (k + a)
	}
	c0 := math.Sqrt(1 + s0*s0)
	h := 1 / math.Sqrt(17+30*k+3.3*below+10.4*k*max(gap, 0))

	// Start near the mode, at a multiple of h unless the origin is out of reach.
	u0 := math.Asinh(s0)
	from := u0
	if k*max(a, k) < 1 {
		from = math.Log(2 / k)
	}
	index := max(math.Round(from/h), 1)
	offset := index*h - u0
	if index > 1e4 {
		offset = 0
	}

	// s − s0 is built from expm1(±(u − u0)), as the peak can be narrower than an ulp of u0.
	rising, falling, overC0 := (c0+s0)/2, 0.5/(c0+s0), 1/(c0*c0)
	up, grow := math.Expm1(offset), math.Expm1(h)
	down, fade := 1/(1+up)-1, -grow/(1+grow)
	if up < 1 {
		down = -up / (1 + up)
	}
	var total, gain, first, second, tau float64
	for _, outwards := range [...]bool{true, false} {
		e, d, steps, de, dd := up, down, 1e4, grow, fade
		if !outwards {
			de, dd, steps = fade, grow, min(index-1, steps)
			e, d = e+(1+e)*de, d+(1+d)*dd
		}
		for ; steps > 0; steps-- {
			ds, c := rising*e-falling*d, c0+rising*e+falling*d
			s2, rise, over := (s0+ds)*(s0+ds), ds*(2*s0+ds), 1/c
			over2 := over * over
			w := s2 * num.Decay((k*k*rise+below)*(rise*over2))
			if !f.onLine {
				w *= over
			}
			dg := rise * over2 * overC0 * a
			total, gain, tau = total+w, gain+w*s2*over2, tau+w*s2
			first, second = first+w*dg, second+w*dg*dg
			if !(w > 2e-10*total) {
				break
			}
			e, d = e+(1+e)*de, d+(1+d)*dd
		}
	}
	gain, first = gain/total, first/total
	return shrunk{
		mean:     a * gain,
		variance: density.Dimensions(f.onLine)/2*gain + max(second/total-first*first, 0),
		size:     max(k*tau/total-0.5/k, a*gain), // equate ∂ log z/∂b in the two forms of the prior
		factor:   4 / math.SqrtPi * k * k * (k * h * total),
	}
}

// twoSided is the posterior on the real line: a truncated Gaussian on each side of zero.
func twoSided(a, k, gap float64) shrunk {
	near, nearMean, nearVariance := halfLine(-gap)
	far, farMean, farVariance := halfLine(k + a)
	if gap > 0 {
		far *= num.Decay(gap * gap)
	}
	p, q := near/(near+far), far/(near+far)
	apart := nearMean + farMean
	s := shrunk{p*nearMean - q*farMean, p*nearVariance + q*farVariance + p*q*apart*apart, p*nearMean + q*farMean, k * (near + far)}
	if a < 1e-5*max(k, 1) { // the two sides cancel, but the slope of the mean is known
		s.mean = 2 * a * s.variance
	}
	return s
}

// halfLine returns the integral, mean and variance of exp(−u² − 2uy) over u > 0,
// the integral being divided by the greatest value of the integrand.
func halfLine(y float64) (mass, mean, variance float64) {
	if y < 4 {
		mass = math.SqrtPi / 2 * math.Erfc(y)
		edge := math.Exp(-y * y)
		mean = edge/(2*mass) - y
		variance = 0.5 - mean*edge/(2*mass)
		if y > 0 {
			mass /= edge
		}
		return mass, mean, variance
	}
	// The ratios of successive moments obey r_n = (n/2)/(y + r_(n+1)).
	var ratio float64
	for n := 6 + math.Floor(80/y); n > 1; n-- {
		ratio = n / 2 / (y + ratio)
	}
	mean = 0.5 / (y + ratio)
	return 0.5 / (y + mean), mean, mean * (ratio - mean)
}
