package expression

import (
	"math"

	"github.com/cbamp/cbamp/internal/base/num"
)

// Enclosure holds every value of a term on a square, up to rounding. With u and v from
// −1 to 1 across the square, they also lie within slack of centre + du·u + dv·v, which lets
// the parts of a polynomial cancel.
type Enclosure struct {
	Lo, Hi                float64
	centre, du, dv, slack float64
}

func between(a, b float64) Enclosure {
	if math.IsNaN(a) || math.IsNaN(b) {
		a, b = math.Inf(-1), math.Inf(1)
	}
	return Enclosure{Lo: min(a, b), Hi: max(a, b), centre: (a + b) / 2, slack: math.Abs(a-b) / 2}
}

func anything() Enclosure { return between(math.Inf(-1), math.Inf(1)) }

func (e Enclosure) radius() float64 { return math.Abs(e.du) + math.Abs(e.dv) + e.slack }

// sloped adds the linear form, and narrows the range to it.
func (e Enclosure) sloped(centre, du, dv, slack float64) Enclosure {
	s := Enclosure{e.Lo, e.Hi, centre, du, dv, slack}
	reach := s.radius()
	if !(math.Abs(centre)+reach <= math.MaxFloat64) {
		return e
	}
	s.Lo, s.Hi = max(e.Lo, centre-reach), min(e.Hi, centre+reach)
	return s
}

func (e Enclosure) times(f Enclosure) Enclosure {
	return corners(e, f, func(a, b float64) float64 {
		if a == 0 || b == 0 {
			return 0
		}
		return a * b
	}).sloped(e.centre*f.centre, e.centre*f.du+f.centre*e.du, e.centre*f.dv+f.centre*e.dv,
		math.Abs(e.centre)*f.slack+math.Abs(f.centre)*e.slack+e.radius()*f.radius())
}

// corners encloses a function that is monotone in each argument.
func corners(e, f Enclosure, of func(a, b float64) float64) Enclosure {
	a, b := of(e.Lo, f.Lo), of(e.Hi, f.Lo)
	if f.Lo == f.Hi {
		return between(a, b)
	}
	c, d := of(e.Lo, f.Hi), of(e.Hi, f.Hi)
	return between(min(a, b, c, d), max(a, b, c, d))
}

func (e Enclosure) size() Enclosure { return between(max(e.Lo, -e.Hi, 0), max(-e.Lo, e.Hi)) }

func (e Enclosure) holdsZero() bool { return e.Lo <= 0 && e.Hi >= 0 }

// Region is a square on which a formula is enclosed.
type Region struct {
	X, Y, Half float64
	Rough      bool // the formula may jump, bend or be singular in it
}

// Over encloses the term on a square, which it marks if the term is rough there.
func (t *Term) Over(s *Region) Enclosure {
	switch t.op {
	case opConstant:
		return Enclosure{Lo: t.value, Hi: t.value, centre: t.value}
	case opRe:
		return Enclosure{s.X - s.Half, s.X + s.Half, s.X, s.Half, 0, 0}
	case opIm:
		return Enclosure{s.Y - s.Half, s.Y + s.Half, s.Y, 0, s.Half, 0}
	case opRadius, opPhase:
		return s.polar(t.op)
	}
	a := t.a.Over(s)
	switch t.op {
	case opSquare:
		size, half := a.size(), a.radius()*a.radius()/2
		return between(size.Lo*size.Lo, size.Hi*size.Hi).sloped(a.centre*a.centre+half, 2*a.centre*a.du, 2*a.centre*a.dv, 2*math.Abs(a.centre)*a.slack+half)
	case opCall:
		return s.call(t.function, a)
	case opChoose:
		if !a.holdsZero() {
			return t.b.Over(s)
		} else if a.Lo == a.Hi {
			return t.c.Over(s)
		}
		b, c := t.b.Over(s), t.c.Over(s)
		return between(min(b.Lo, c.Lo), max(b.Hi, c.Hi))
	}
	return s.combine(t.op, a, t.b.Over(s))
}

func (s *Region) polar(op operation) Enclosure {
	x, y := between(s.X-s.Half, s.X+s.Half), between(s.Y-s.Half, s.Y+s.Half)
	atOrigin := x.holdsZero() && y.holdsZero()
	s.Rough = s.Rough || atOrigin
	switch {
	case op == opRadius:
		x, y = x.size(), y.size()
		return between(math.Sqrt(x.Lo*x.Lo+y.Lo*y.Lo), math.Sqrt(x.Hi*x.Hi+y.Hi*y.Hi))
	case atOrigin || x.Lo < 0 && y.Lo < 0 && y.Hi > 0:
		s.Rough = true
		return between(-math.Pi, math.Pi)
	case y.Hi == 0:
		y.Hi = math.Copysign(0, -1)
	}
	return corners(y, x, math.Atan2)
}

func (s *Region) call(f *function, a Enclosure) Enclosure {
	// passes reports whether the range holds at + k·period for a whole number k.
	passes := func(at, period float64) bool { return !(math.Ceil((a.Lo-at)/period) > (a.Hi-at)/period) }
	switch f.form {
	case bounded:
		s.Rough, a.Lo = s.Rough || a.Lo <= f.from, max(a.Lo, f.from)
	case folded, cupped:
		s.Rough, a = s.Rough || f.form == folded && a.Lo < 0 && a.Hi > 0, a.size()
	case stepped:
		s.Rough = s.Rough || f.at(a.Lo) != f.at(a.Hi)
	case tangent:
		if passes(math.Pi/2, math.Pi) {
			s.Rough = true
			return anything()
		}
	case wave:
		if !(a.Hi-a.Lo < 2*math.Pi) {
			return between(-1, 1)
		}
		ends := between(f.at(a.Lo), f.at(a.Hi))
		return between(min(ends.Lo, 1-2*num.Indicator(passes(f.from+math.Pi, 2*math.Pi))), max(ends.Hi, 2*num.Indicator(passes(f.from, 2*math.Pi))-1))
	}
	return between(f.at(a.Lo), f.at(a.Hi))
}

func (s *Region) combine(op operation, a, b Enclosure) Enclosure {
	var scratch Point
	switch op {
	case opSubtract:
		b = Enclosure{-b.Hi, -b.Lo, -b.centre, -b.du, -b.dv, b.slack}
		fallthrough
	case opAdd:
		return between(a.Lo+b.Lo, a.Hi+b.Hi).sloped(a.centre+b.centre, a.du+b.du, a.dv+b.dv, a.slack+b.slack)
	case opMultiply:
		return a.times(b)
	case opDivide:
		if s.Rough = s.Rough || b.holdsZero(); b.Lo < 0 && b.Hi >= 0 {
			return anything()
		}
		return a.times(between(1/math.Abs(b.Lo)*math.Copysign(1, b.Hi), 1/b.Hi))
	case opPower:
		return s.power(a, b)
	case opLess, opAtMost:
		// Ranges that only touch do so on the square's edge, unless a term is flat there.
		touching := !s.Rough && a.Hi-a.Lo+b.Hi-b.Lo > 0
		if touching && (a.Hi == b.Lo || a.Lo == b.Hi) {
			return between(num.Indicator(a.Hi == b.Lo), num.Indicator(a.Hi == b.Lo))
		}
		result := between(op.apply(&scratch, a.Lo, b.Hi), op.apply(&scratch, a.Hi, b.Lo))
		s.Rough = s.Rough || result.Lo != result.Hi
		return result
	case opMin, opMax:
		s.Rough = s.Rough || a.Lo < b.Hi && b.Lo < a.Hi
	case opAnd, opOr:
		a, b = a.size(), b.size()
	}
	return between(op.apply(&scratch, a.Lo, b.Lo), op.apply(&scratch, a.Hi, b.Hi))
}

func (s *Region) power(base, exponent Enclosure) Enclosure {
	whole := exponent.Lo == exponent.Hi && exponent.Lo == math.Trunc(exponent.Lo)
	s.Rough = s.Rough || base.holdsZero() && !(whole && exponent.Lo >= 0)
	switch {
	case !whole:
		base.Lo = max(base.Lo, 0)
	case math.Mod(exponent.Lo, 2) == 0:
		base = base.size()
	case exponent.Lo < 0 && base.Lo < 0 && base.Hi >= 0:
		return anything()
	}
	return corners(base, exponent, math.Pow)
}
