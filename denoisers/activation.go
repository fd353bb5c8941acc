package denoisers

import (
	"math"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/density"
)

// activation is a layer's φ.
type activation struct {
	apply func(u complex128) complex128

	// observe is given u ~ N(z, v), with v > 0, and r = φ(u) plus noise of variance s, which may be infinite.
	observe func(z complex128, v float64, r complex128, s float64) unit

	// gain is E|φ(u)|²/E|u|² for a u of mean zero, or 0 if φ has no scale.
	gain float64
}

// unit is what is known of one φ(u).
type unit struct {
	mean     complex128
	variance float64
	score    complex128 // g = ∂ log p(r)/∂z
	weight   float64    // w = −∂g/∂z
}

var activations = map[string]activation{
	"linear": {func(u complex128) complex128 { return u }, observeLinear, 1},
	"relu":   {func(u complex128) complex128 { return complex(max(real(u), 0), 0) }, observeReLU, 0.5},
	"sign":   {func(u complex128) complex128 { return complex(math.Copysign(1, real(u)), 0) }, observeSign, 0},
}

func (a activation) posterior(z complex128, v float64, r complex128, s float64) unit {
	if v < tinyVariance {
		return unit{mean: a.apply(z)}
	}
	return a.observe(z, v, r, s)
}

func observeLinear(z complex128, v float64, r complex128, s float64) unit {
	w := 1 / (v + s)
	return unit{z + num.Scale(v*w, r-z), v / (1 + v/s), num.Scale(w, r-z), w}
}

// side is a unit that is known to have u on one side of zero, with the log of its share of p(r).
type side struct {
	unit
	logMass float64
}

// flatSide is the side whose sign is given, where φ is a constant.
func flatSide(sign, value, z, v, r, s float64) side {
	sd := math.Sqrt(v)
	shift, loss := density.NormalTail(-sign * z / sd)
	return side{unit{complex(value, 0), 0, complex(sign*shift/sd, 0), loss / v}, density.LogNormalTail(-sign*z/sd) + value*(r-value/2)/s}
}

func observeSign(z complex128, v float64, r complex128, s float64) unit {
	return eitherSide(flatSide(1, 1, real(z), v, real(r), s), flatSide(-1, -1, real(z), v, real(r), s))
}

// observeReLU has, above zero, the posterior of a linear unit cut off at zero.
func observeReLU(z complex128, v float64, r complex128, s float64) unit {
	u := observeLinear(z, v, r, s)
	m, sd, follows := real(u.mean), math.Sqrt(u.variance), u.variance/v // the last is ∂m/∂z
	shift, loss := density.NormalTail(-m / sd)
	above := side{
		unit{complex(max(m+sd*shift, 0), 0), u.variance * max(1-loss, 0), u.score + complex(follows*shift/sd, 0), u.weight + follows*loss/v},
		density.LogNormalTail(-m/sd) + (math.Log(follows)+num.Abs2(r)/s-num.Abs2(r-z)*u.weight)/2,
	}
	return eitherSide(above, flatSide(-1, 0, real(z), v, real(r), s))
}

func eitherSide(a, b side) unit {
	p, q := logistic(a.logMass - b.logMass)
	between := func(x, y complex128) float64 { return dot(num.Scale(p, x-y), num.Scale(q, x-y)) }
	return unit{
		num.Scale(p, a.mean) + num.Scale(q, b.mean), p*a.variance + q*b.variance + between(a.mean, b.mean),
		num.Scale(p, a.score) + num.Scale(q, b.score), p*a.weight + q*b.weight - between(a.score, b.score),
	}
}
