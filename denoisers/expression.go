package denoisers

import (
	"math"
	"slices"
)

// term is a part of a formula, with its parameters filled in. A condition is 1 or 0.
type term struct {
	op       operation
	value    float64   // of a constant
	function *function // of a call
	a, b, c  *term
}

type operation uint8

const (
	opConstant operation = iota
	opRe                 // x on the real line
	opIm
	opRadius
	opPhase
	opCall
	opSquare
	opChoose // a ? b : c
	opAdd
	opSubtract
	opMultiply
	opDivide
	opPower
	opLogAdd // log(e^a + e^b)
	opMin
	opMax
	opLess
	opAtMost
	opAnd
	opOr
)

// point is where a formula is evaluated, and what happened on the way.
type point struct {
	re, im, r               float64
	overflowed, underflowed bool

	// branches is a hash of every decision taken. The formula is smooth where it is constant.
	branches uint64
}

func (p *point) decide(yes bool) float64 {
	p.branches = p.branches*0x9e3779b97f4a7c15 + 1
	if yes {
		p.branches++
		return 1
	}
	return 0
}

// watch notes a result that left the range of float64, though its operands were in it.
func (p *point) watch(result, a, b float64) float64 {
	if size := math.Abs(result); (size == 0 || size > math.MaxFloat64) && a != 0 && b != 0 && !math.IsInf(a, 0) && !math.IsInf(b, 0) {
		p.overflowed, p.underflowed = p.overflowed || size > 0, p.underflowed || size == 0
	}
	return result
}

// evaluate returns NaN for an infinity that comes of overflow, which is not to be taken
// for the end of the support. It reports a NaN that is the formula's own fault.
func (t *term) evaluate(p *point) (value float64, faulty bool) {
	value = t.at(p)
	if p.overflowed && math.IsInf(value, 0) {
		return math.NaN(), false
	}
	return value, math.IsNaN(value) && !p.overflowed && !p.underflowed
}

func (t *term) at(p *point) float64 {
	switch t.op {
	case opConstant:
		return t.value
	case opRe:
		return p.re
	case opIm:
		return p.im
	case opRadius:
		return p.r
	case opPhase:
		return math.Atan2(p.im, p.re)
	}
	a := t.a.at(p)
	switch t.op {
	case opSquare:
		return p.watch(a*a, a, a)
	case opCall:
		result := t.function.at(a)
		switch t.function.form {
		case folded:
			p.decide(a < 0)
		case stepped:
			p.branches = p.branches*31 + math.Float64bits(result)
		}
		return p.watch(result, a, math.Abs(a)-1) // log(0), log(1) and log1p(−1) are exact
	case opChoose:
		if a != 0 {
			return t.b.at(p)
		}
		return t.c.at(p)
	}
	return t.op.apply(p, a, t.b.at(p))
}

func (op operation) apply(p *point, a, b float64) float64 {
	switch op {
	case opAdd:
		return a + b
	case opSubtract:
		return a - b
	case opMultiply:
		return p.watch(a*b, a, b)
	case opDivide:
		return p.watch(a/b, a, b)
	case opPower:
		return p.watch(math.Pow(a, b), a, b)
	case opLogAdd:
		return logAdd(a, b)
	case opMin:
		p.decide(a < b)
		return min(a, b)
	case opMax:
		p.decide(a < b)
		return max(a, b)
	case opLess:
		return p.decide(a < b)
	case opAtMost:
		return p.decide(a <= b)
	case opAnd:
		return truth(a != 0 && b != 0)
	}
	return truth(a != 0 || b != 0)
}

func truth(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

func (t *term) operands() []*term {
	return slices.DeleteFunc([]*term{t.a, t.b, t.c}, func(t *term) bool { return t == nil })
}

// turns appends the terms at whose zeros the formula may peak, bend or jump, inner ones first.
func (t *term) turns(list []*term) []*term {
	for _, operand := range t.operands() {
		list = operand.turns(list)
	}
	switch t.op {
	case opAdd, opSubtract:
		return append(list, t)
	case opLess, opAtMost, opMin, opMax:
		return append(list, &term{op: opSubtract, a: t.a, b: t.b})
	}
	return list
}

// landmarks returns the radii at which a turn changes sign, on the side of the real line
// that has the given sign. A peak too narrow for any grid to hit is centred on one, as 5
// is the zero of r − 5.
func (t *term) landmarks(sign float64) (found []float64) {
	const most = 8 // a turn with more zeros oscillates, and hides nothing
	grid := octaves(leastRadius, greatestRadius)
	for _, term := range t.turns(nil) {
		turn := func(r float64) float64 { return term.at(&point{re: sign * r, im: sign * r, r: r}) }
		var zeros []float64
		last := turn(grid[0])
		for k := 1; k < len(grid) && len(zeros) <= most; k++ {
			next := turn(grid[k])
			if last < 0 && next >= 0 || last > 0 && next <= 0 {
				lo, hi := grid[k-1], grid[k]
				for mid := (lo + hi) / 2; lo < mid && mid < hi; mid = (lo + hi) / 2 {
					if math.Copysign(1, last)*turn(mid) > 0 {
						lo = mid
					} else {
						hi = mid
					}
				}
				zeros = append(zeros, hi)
			}
			last = next
		}
		if len(zeros) <= most {
			found, grid = append(found, zeros...), append(grid, zeros...)
			slices.Sort(grid)
		}
	}
	return found
}
