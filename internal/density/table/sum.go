package table

import (
	"math"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/density"
	"github.com/cbamp/cbamp/internal/density/poly"
)

const (
	// cutoff is how far, in its logarithm, a contribution may lie below the total and still count.
	cutoff = 22

	maxHalvings = 8
)

// radialSum integrates the posterior of one entry over s = |x|. With ρ = |R| and
// y = 2sρ/Σ, the likelihood averaged over the phase of x is
//
//	exp(−(s−ρ)²/Σ) · e^−y I₀(y),
//
// and the mean cosine of the angle from R to x is I₁(y)/I₀(y). On the real line,
// cosh and sinh stand for I₀ and I₁. In a signed table s and ρ are x and R themselves.
type radialSum struct {
	tilt
	bessel *poly.Bessel // nil on the real line
	signed bool

	// The sums are in units of exp(level − (refRadius−ρ)²/Σ), taken from the largest
	// piece so far, so that pieces are compared by small differences.
	refRadius, level float64
	moments
	logTotal float64
}

// moments are weighted sums of the part of x along R.
type moments struct {
	total  float64
	along  float64 // of that part
	first  float64 // of that part, less the reference radius
	second float64 // of |x − refRadius|²
}

// posterior is that of x, where x/scale has the distribution of the table.
func (t *Table) posterior(r complex128, sigma, scale float64) density.Posterior {
	modulus, direction := density.Polar(r, t.onLine)
	unit := t.unit * scale

	// Past these bounds the table resolves nothing more, and squares would overflow.
	exact := sigma / unit / unit
	noise := min(max(exact, 1e-80), 1e200)
	sum := radialSum{tilt: tilt{min(modulus/unit, 1e100), 1 / noise}, signed: t.signed}
	if exact > noise {
		sum.rho = min(modulus/sigma*unit*noise, 1e200)
	}
	if t.signed {
		sum.rho, modulus, direction = sum.rho*real(direction), real(r), 1
	} else if !t.onLine {
		sum.bessel = poly.Bessels()
	}
	sum.visit(t.root)

	logZ, variance := sum.level+sum.logTotal, sum.variance()*unit*unit
	if exact < noise {
		logRatio := math.Log(sigma) - 2*math.Log(unit) - math.Log(noise)
		logZ, variance = logZ+density.Dimensions(t.onLine)/2*logRatio, variance*math.Exp(logRatio)
	}
	miss := modulus - sum.refRadius*unit
	if t.rest != nil && t.rest.counts(math.Abs(sum.rho), sum.precision, sum.level+sum.logTotal+sum.rise(sum.refRadius, sum.rho)) {
		return t.rest.whole().posterior(r, sigma, scale)
	}
	return density.Posterior{
		Mean:     num.Scale(sum.along/sum.total*unit, direction),
		Variance: min(variance, math.MaxFloat64),
		LogZ:     logZ - miss*(miss/sigma),
		Evidence: logZ + sum.rise(sum.refRadius, 0),
	}
}

func (m *moments) variance() float64 {
	shift := m.first / m.total
	return max(m.second/m.total-shift*shift, 0)
}

// visit adds a cell by its rule, if the likelihood is smooth enough across it for
// what it weighs, and otherwise by its halves, the more promising first.
func (q *radialSum) visit(c *cell) {
	nearest := min(max(q.rho, c.lo), c.hi)
	var slack float64 // the log of the total over the most that the cell can add
	if q.total > 0 {
		slack = q.level + q.logTotal - c.logMass - q.rise(nearest, q.refRadius)
	}
	if slack > 0 && slack < 20*cutoff { // a faint but distant cell can still add to the variance
		apart := c.mean - q.refRadius
		slack -= math.Log(1 + min((c.spread+apart*apart)/q.variance(), 1e200))
	}
	if slack > cutoff {
		return
	}
	width := c.hi - c.lo
	fall := 2 * width * math.Abs((c.lo+c.hi)/2-q.rho) * q.precision
	roughness := width*width*q.precision/16 + fall*fall/256 // the rule errs by about 1e-9 · roughness^12
	switch {
	case c.hasRule() && (roughness < 1 || slack > 0 && roughness < 1+slack/8):
		var m moments
		rule := c.rule(q.bessel == nil)
		for j, s := range rule.s {
			q.add(&m, rule.w[j]*num.Decay(-q.rise(s, c.mean)), s, s-c.mean)
		}
		q.merge(m, c.mean, c.logMass)
	case c.leaf != nil:
		q.windows(*c.leaf, cutoff, maxHalvings, q.addWindow)
	case c.outer.logMass-c.inner.logMass+q.rise(q.likeliest(c.outer), q.likeliest(c.inner)) > 0:
		q.visit(c.outer)
		q.visit(c.inner)
	default:
		q.visit(c.inner)
		q.visit(c.outer)
	}
}

// likeliest guesses where in a cell the posterior lies.
func (q *radialSum) likeliest(c *cell) float64 {
	pull := 2 * c.spread * q.precision
	if pull > 1 {
		return min(max(q.rho, c.lo), c.hi)
	}
	return min(max(c.mean+(q.rho-c.mean)*pull/(1+pull), c.lo), c.hi)
}

func (q *radialSum) addWindow(w window) {
	width := w.to - w.from
	if !(width > 0) {
		return
	}
	size := w.half * width
	if q.bessel != nil {
		size *= w.refRadius
	}
	level := w.logp + math.Log(max(size, math.SmallestNonzeroFloat64))
	if q.total > 0 && q.level+q.logTotal-level-w.top-q.rise(w.refRadius, q.refRadius) > 10*cutoff {
		return
	}
	var m moments
	for _, span := range w.spans() {
		length := span[1] - span[0]
		for j := 0; length > 0 && j < len(legendre.x); j++ {
			t := span[0] + length*legendre.x[j]
			s, weight := w.refRadius+w.half*t, legendre.w[j]*(length/width)*num.Decay(-w.shape.At(t))
			if q.bessel != nil {
				weight *= s / w.refRadius
			}
			q.add(&m, weight, s, w.half*t)
		}
	}
	q.merge(m, w.refRadius, level)
}

// add counts the circle of radius s, which lies offset beyond the reference radius of m.
func (q *radialSum) add(m *moments, weight, s, offset float64) {
	y := 2 * s * q.rho * q.precision
	var even, odd, difference float64
	switch {
	case q.signed:
		even, odd = 1, 1
	case q.bessel != nil:
		even, odd, difference = q.bessel.At(y)
	default:
		difference = num.Decay(2 * y)
		if even, odd = (1+difference)/2, (1-difference)/2; y < 1e-3 {
			odd = y * (1 - y*(1-y*(2.0/3)))
		}
	}
	m.total += weight * even
	m.along += weight * odd * s
	m.first += weight * (even*offset - difference*s)
	m.second += weight * (even*offset*offset + 2*difference*s*(s-offset))
}

// merge adds a piece that has its own reference radius and level.
func (q *radialSum) merge(m moments, refRadius, level float64) {
	if !(m.total > 0) {
		return
	}
	level += math.Log(m.total)
	m = moments{1, m.along / m.total, m.first / m.total, m.second / m.total}
	lead := level - q.level + q.rise(refRadius, q.refRadius)
	if lead > 0 || q.total == 0 {
		m, q.moments = q.moments, m
		refRadius, q.refRadius, q.level = q.refRadius, refRadius, level
	}
	if w, shift := num.Decay(math.Abs(lead)), refRadius-q.refRadius; w > 0 {
		q.total += w * m.total
		q.along += w * m.along
		q.first += w * (m.first + shift*m.total)
		q.second += w * (m.second + shift*(2*m.first+shift*m.total))
	}
	q.logTotal = math.Log(q.total)
}
