package expression

import (
	"math"
	"slices"

	"github.com/cbamp/cbamp/internal/base/num"
)

// IsRadial reports whether the term depends on |x| alone, as −re² − im² does.
func (t *Term) IsRadial() bool {
	excess, ok := t.ellipticity()
	return ok && excess == 0
}

// ellipticity returns c if the term is c·re² plus a function of r.
func (t *Term) ellipticity() (c float64, ok bool) {
	switch t.op {
	case opRe, opIm, opPhase:
		return 0, false
	case opSquare, opMultiply:
		axis, first := t.a.multiple()
		other, second := axis, first
		if t.op == opMultiply {
			other, second = t.b.multiple()
		}
		if axis == other && (axis == opRe || axis == opIm) {
			return first * second * (2*num.Indicator(axis == opRe) - 1), true // im² = r² − re²
		}
	}
	var of [3]float64
	for k, operand := range t.operands() {
		if of[k], ok = operand.ellipticity(); !ok {
			return 0, false
		}
	}
	switch {
	case t.op == opAdd || t.op == opSubtract:
		return t.op.apply(nil, of[0], of[1]), true
	case t.op == opMultiply && t.a.op == opConstant:
		return t.a.value * of[1], true
	case (t.op == opMultiply || t.op == opDivide) && t.b.op == opConstant:
		return t.op.apply(new(Point), of[0], t.b.value), true
	}
	return 0, of == [3]float64{}
}

// multiple writes the term as a constant times another, whose operation it returns.
func (t *Term) multiple() (operation, float64) {
	switch {
	case t.op == opMultiply && t.a.op == opConstant:
		op, factor := t.b.multiple()
		return op, factor * t.a.value
	case (t.op == opMultiply || t.op == opDivide) && t.b.op == opConstant:
		op, factor := t.a.multiple()
		return op, t.op.apply(new(Point), factor, t.b.value)
	}
	return t.op, 1
}

// uses reports whether any of the given variables is in the term.
func (t *Term) uses(variables ...operation) bool {
	return slices.Contains(variables, t.op) || slices.ContainsFunc(t.operands(), func(t *Term) bool { return t.uses(variables...) })
}

// Separate writes the term as one in re plus one in im, if it can.
func (t *Term) Separate() (ofRe, ofIm *Term, ok bool) {
	switch {
	case !t.uses(opIm, opRadius, opPhase):
		return t, Constant(0), true
	case !t.uses(opRe, opRadius, opPhase):
		return Constant(0), t, true
	case t.op == opChoose && t.c.op == opConstant && math.IsInf(t.c.value, -1):
		if t.a.op == opAnd {
			return (&Term{op: opChoose, a: t.a.a, b: &Term{op: opChoose, a: t.a.b, b: t.b, c: t.c}, c: t.c}).Separate()
		}
		if x, y, ok := t.b.Separate(); ok && !t.a.uses(opIm, opRadius, opPhase) {
			return &Term{op: opChoose, a: t.a, b: x, c: t.c}, y, true
		} else if ok && !t.a.uses(opRe, opRadius, opPhase) {
			return x, &Term{op: opChoose, a: t.a, b: y, c: t.c}, true
		}
	case t.op == opSquare:
		if op, factor := t.a.multiple(); op == opRadius {
			along := func(axis operation) *Term {
				return &Term{op: opSquare, a: binary(opMultiply, Constant(factor), &Term{op: axis})}
			}
			return along(opRe), along(opIm), true
		}
	case t.op == opMultiply && t.a.op == opConstant:
		return (&Term{op: opMultiply, a: t.b, b: t.a}).Separate()
	case (t.op == opMultiply || t.op == opDivide) && t.b.op == opConstant:
		if x, y, ok := t.a.Separate(); ok {
			return binary(t.op, x, t.b), binary(t.op, y, t.b), true
		}
	case t.op == opAdd || t.op == opSubtract:
		x, y, first := t.a.Separate()
		if u, v, second := t.b.Separate(); first && second {
			return binary(t.op, x, u), binary(t.op, y, v), true
		}
	}
	return nil, nil, false
}
