package table

import (
	"math"

	"gonum.org/v1/gonum/integrate/quad"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/density/poly"
)

// legendre is the Gauss–Legendre rule on [0, 1].
var legendre = func() (rule struct{ x, w [16]float64 }) {
	quad.Legendre{}.FixedLocations(rule.x[:], rule.w[:], 0, 1)
	return rule
}()

// window is the part of a panel in which logp(s) − (s−ρ)²/Σ is near a maximum.
// Radii in it are s = refRadius + half·t, and are kept as t, because a window can be
// narrower than an ulp of its reference radius.
type window struct {
	refRadius, half float64
	from, to        float64   // the range of t, which holds 0
	logp            float64   // at the reference radius
	shape           poly.Poly // the exponent, less its value at the reference radius
	top             float64   // a bound on shape; if 0, the reference radius is its peak
}

// tilt is the factor exp(−(s−ρ)²/Σ). Its zero value is flat.
type tilt struct {
	rho       float64
	precision float64 // 1/Σ
}

// rise returns the log of the factor at s, less that at base.
func (k tilt) rise(s, base float64) float64 {
	return (s - base) * ((k.rho - s) + (k.rho - base)) * k.precision
}

// windows calls use for each window of a panel, cut where the exponent has fallen
// by depth. A panel is halved until the exponent is mild, monotone or concave.
func (k tilt) windows(p panel, depth float64, halvings int, use func(window)) {
	mid, half := (p.lo+p.hi)/2, (p.hi-p.lo)/2
	w := window{refRadius: mid, half: half, from: -1, to: 1, logp: p.logp[0], shape: p.logp}
	bend := half * half * k.precision
	w.shape[0] = 0
	w.shape[1] += 2 * half * (k.rho - mid) * k.precision
	w.shape[2] -= bend

	var size, slope, curvature float64 // bounds on the higher terms and their derivatives
	for n := 3; n < len(w.shape); n++ {
		c := math.Abs(w.shape[n])
		size, slope, curvature = size+c, slope+float64(n)*c, curvature+float64(n*(n-1))*c
	}
	c1, c2 := w.shape[1], w.shape[2]
	var peak float64
	switch {
	case math.Abs(c1) < 5 && math.Abs(c2) < 2 && size < 0.5:
		w.top = math.Abs(c1) + math.Abs(c2) + size + 1e-9
		use(w)
		return
	case math.Abs(c1) > 1.2*(2*math.Abs(c2)+slope):
		peak = math.Copysign(1, c1)
	case -2*c2 > 1.2*curvature:
		peak = w.shape.Peak()
	case halvings == 0:
		peak = math.Copysign(1, c1)
	default:
		left, right := panel{lo: p.lo, hi: mid, logp: p.logp}, panel{lo: mid, hi: p.hi, logp: p.logp}
		left.logp.Move(-0.5, 0.5)
		right.logp.Move(0.5, 0.5)
		k.windows(left, depth, halvings-1, use)
		k.windows(right, depth, halvings-1, use)
		return
	}

	w.refRadius, w.from, w.to, w.shape = mid+half*peak, -1-peak, 1-peak, p.logp
	w.shape.Move(peak, 1)
	w.logp, w.shape[0] = w.shape[0], 0
	w.shape[2] -= bend
	switch peak {
	case -1:
		w.refRadius = p.lo
		w.shape[1] = min(w.shape[1]+2*half*(k.rho-p.lo)*k.precision, 0)
	case 1:
		w.refRadius = p.hi
		w.shape[1] = max(w.shape[1]+2*half*(k.rho-p.hi)*k.precision, 0)
	default:
		// Under a tilt narrower than an ulp, the reference radius must be ρ itself.
		w.refRadius = k.refine(w.refRadius, w.shape[1]/half, bend > 1e6*math.Abs(w.shape[2]+bend))
		w.shape[1] = 0
	}
	w.from, w.to = w.shape.Reach(w.from, depth), w.shape.Reach(w.to, depth)
	use(w)
}

// refine returns the mode from the slope of logp, if that is as good as constant.
func (k tilt) refine(mode, slope float64, straight bool) float64 {
	if near := k.rho + slope/(2*k.precision); straight && math.Abs(near) > math.Abs(k.rho)/2 {
		return near
	}
	return mode
}

// spans returns the ranges of t that each take one Gauss–Legendre rule. One may be empty.
func (w *window) spans() [2][2]float64 {
	if w.top > 0 {
		return [2][2]float64{{w.from, w.to}}
	}
	return [2][2]float64{{w.from, 0}, {0, w.to}}
}

// mostPoints is for two spans, each in two pieces.
const mostPoints = 4 * len(legendre.x)

// points sets n offsets from the reference radius, and weights that add up to total, for the
// measure of a window with no tilt.
func (w *window) points(onLine bool, offsets, weights *[mostPoints]float64) (n int, total, logMass float64) {
	const pieces = 2
	for _, span := range w.spans() {
		width := (span[1] - span[0]) / pieces
		for piece := 0.0; width > 0 && piece < pieces; piece++ {
			share := width / (w.to - w.from)
			for j, x := range &legendre.x {
				at := span[0] + width*(piece+x)
				weight := legendre.w[j] * share * num.Decay(-w.shape.At(at))
				if !onLine {
					weight *= 1 + w.half/w.refRadius*at
				}
				offsets[n], weights[n], total = w.half*at, weight, total+weight
				n++
			}
		}
	}
	if logMass = w.logp + math.Log(total*(w.to-w.from)) + math.Log(w.half); !onLine {
		logMass += math.Log(w.refRadius)
	}
	return n, total, logMass
}
