package denoisers

import "math"

// enclosure holds every value of a term on a square, up to rounding. With u and v from
// −1 to 1 across the square, they also lie within slack of centre + du·u + dv·v, which lets
// the parts of a polynomial cancel.
type enclosure struct {
	lo, hi                float64
	centre, du, dv, slack float64
}

func between(a, b float64) enclosure {
	if math.IsNaN(a) || math.IsNaN(b) {
		a, b = math.Inf(-1), math.Inf(1)
	}
	return enclosure{lo: min(a, b), hi: max(a, b), centre: (a + b) / 2, slack: math.Abs(a-b) / 2}
}

func anything() enclosure { return between(math.Inf(-1), math.Inf(1)) }

func (e enclosure) radius() float64 { return math.Abs(e.du) + math.Abs(e.dv) + e.slack }

// sloped adds the linear form, and narrows the range to it.
func (e enclosure) sloped(centre, du, dv, slack float64) enclosure {
	s := enclosure{e.lo, e.hi, centre, du, dv, slack}
	reach := s.radius()
	if !(math.Abs(centre)+reach <= math.MaxFloat64) {
		return e
	}
	s.lo, s.hi = max(e.lo, centre-reach), min(e.hi, centre+reach)
	return s
}

func (e enclosure) times(f enclosure) enclosure {
	return corners(e, f, func(a, b float64) float64 {
		if a == 0 || b == 0 {
			return 0
		}
		return a * b
	}).sloped(e.centre*f.centre, e.centre*f.du+f.centre*e.du, e.centre*f.dv+f.centre*e.dv,
		math.Abs(e.centre)*f.slack+math.Abs(f.centre)*e.slack+e.radius()*f.radius())
}

// corners encloses a function that is monotone in each argument.
func corners(e, f enclosure, of func(a, b float64) float64) enclosure {
	a, b := of(e.lo, f.lo), of(e.hi, f.lo)
	if f.lo == f.hi {
		return between(a, b)
	}
	c, d := of(e.lo, f.hi), of(e.hi, f.hi)
	return between(min(a, b, c, d), max(a, b, c, d))
}

func (e enclosure) size() enclosure { return between(max(e.lo, -e.hi, 0), max(-e.lo, e.hi)) }

func (e enclosure) holdsZero() bool { return e.lo <= 0 && e.hi >= 0 }

// region is a square on which a formula is enclosed.
type region struct {
	x, y, half float64
	rough      bool // the formula may jump, bend or be singular in it
}

func (t *term) over(s *region) enclosure {
	switch t.op {
	case opConstant:
		return enclosure{lo: t.value, hi: t.value, centre: t.value}
	case opRe:
		return enclosure{s.x - s.half, s.x + s.half, s.x, s.half, 0, 0}
	case opIm:
		return enclosure{s.y - s.half, s.y + s.half, s.y, 0, s.half, 0}
	case opRadius, opPhase:
		return s.polar(t.op)
	}
	a := t.a.over(s)
	switch t.op {
	case opSquare:
		size, half := a.size(), a.radius()*a.radius()/2
		return between(size.lo*size.lo, size.hi*size.hi).sloped(a.centre*a.centre+half, 2*a.centre*a.du, 2*a.centre*a.dv, 2*math.Abs(a.centre)*a.slack+half)
	case opCall:
		return s.call(t.function, a)
	case opChoose:
		if !a.holdsZero() {
			return t.b.over(s)
		} else if a.lo == a.hi {
			return t.c.over(s)
		}
		b, c := t.b.over(s), t.c.over(s)
		return between(min(b.lo, c.lo), max(b.hi, c.hi))
	}
	return s.combine(t.op, a, t.b.over(s))
}

func (s *region) polar(op operation) enclosure {
	x, y := between(s.x-s.half, s.x+s.half), between(s.y-s.half, s.y+s.half)
	atOrigin := x.holdsZero() && y.holdsZero()
	s.rough = s.rough || atOrigin
	switch {
	case op == opRadius:
		x, y = x.size(), y.size()
		return between(math.Sqrt(x.lo*x.lo+y.lo*y.lo), math.Sqrt(x.hi*x.hi+y.hi*y.hi))
	case atOrigin || x.lo < 0 && y.lo < 0 && y.hi > 0:
		s.rough = true
		return between(-math.Pi, math.Pi)
	case y.hi == 0:
		y.hi = math.Copysign(0, -1)
	}
	return corners(y, x, math.Atan2)
}

func (s *region) call(f *function, a enclosure) enclosure {
	// passes reports whether the range holds at + k·period for a whole number k.
	passes := func(at, period float64) bool { return !(math.Ceil((a.lo-at)/period) > (a.hi-at)/period) }
	switch f.form {
	case bounded:
		s.rough, a.lo = s.rough || a.lo <= f.from, max(a.lo, f.from)
	case folded, cupped:
		s.rough, a = s.rough || f.form == folded && a.lo < 0 && a.hi > 0, a.size()
	case stepped:
		s.rough = s.rough || f.at(a.lo) != f.at(a.hi)
	case tangent:
		if passes(math.Pi/2, math.Pi) {
			s.rough = true
			return anything()
		}
	case wave:
		if !(a.hi-a.lo < 2*math.Pi) {
			return between(-1, 1)
		}
		ends := between(f.at(a.lo), f.at(a.hi))
		return between(min(ends.lo, 1-2*truth(passes(f.from+math.Pi, 2*math.Pi))), max(ends.hi, 2*truth(passes(f.from, 2*math.Pi))-1))
	}
	return between(f.at(a.lo), f.at(a.hi))
}

func (s *region) combine(op operation, a, b enclosure) enclosure {
	var scratch point
	switch op {
	case opSubtract:
		b = enclosure{-b.hi, -b.lo, -b.centre, -b.du, -b.dv, b.slack}
		fallthrough
	case opAdd:
		return between(a.lo+b.lo, a.hi+b.hi).sloped(a.centre+b.centre, a.du+b.du, a.dv+b.dv, a.slack+b.slack)
	case opMultiply:
		return a.times(b)
	case opDivide:
		if s.rough = s.rough || b.holdsZero(); b.lo < 0 && b.hi >= 0 {
			return anything()
		}
		return a.times(between(1/math.Abs(b.lo)*math.Copysign(1, b.hi), 1/b.hi))
	case opPower:
		return s.power(a, b)
	case opLess, opAtMost:
		// Ranges that only touch do so on the square's edge, unless a term is flat there.
		touching := !s.rough && a.hi-a.lo+b.hi-b.lo > 0
		if touching && (a.hi == b.lo || a.lo == b.hi) {
			return between(truth(a.hi == b.lo), truth(a.hi == b.lo))
		}
		result := between(op.apply(&scratch, a.lo, b.hi), op.apply(&scratch, a.hi, b.lo))
		s.rough = s.rough || result.lo != result.hi
		return result
	case opMin, opMax:
		s.rough = s.rough || a.lo < b.hi && b.lo < a.hi
	case opAnd, opOr:
		a, b = a.size(), b.size()
	}
	return between(op.apply(&scratch, a.lo, b.lo), op.apply(&scratch, a.hi, b.hi))
}

func (s *region) power(base, exponent enclosure) enclosure {
	whole := exponent.lo == exponent.hi && exponent.lo == math.Trunc(exponent.lo)
	s.rough = s.rough || base.holdsZero() && !(whole && exponent.lo >= 0)
	switch {
	case !whole:
		base.lo = max(base.lo, 0)
	case math.Mod(exponent.lo, 2) == 0:
		base = base.size()
	case exponent.lo < 0 && base.lo < 0 && base.hi >= 0:
		return anything()
	}
	return corners(base, exponent, math.Pow)
}
