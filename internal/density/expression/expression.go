// Package expression reads the formula of a log-density, evaluates it at a point, encloses it
// on a square, and recognises its symmetries.
package expression

import (
	"math"
	"slices"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/density"
)

// Term is a part of a formula, with its parameters filled in. A condition is 1 or 0.
type Term struct {
	op       operation
	value    float64   // of a constant
	function *function // of a call
	a, b, c  *Term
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

// Point is where a formula is evaluated, and what happened on the way.
type Point struct {
	Re, Im, R               float64
	Overflowed, underflowed bool

	// Branches is a hash of every decision taken. The formula is smooth where it is constant.
	Branches uint64
}

func (p *Point) decide(yes bool) float64 {
	p.Branches = p.Branches*0x9e3779b97f4a7c15 + 1
	if yes {
		p.Branches++
		return 1
	}
	return 0
}

// watch notes a result that left the range of float64, though its operands were in it.
func (p *Point) watch(result, a, b float64) float64 {
	if size := math.Abs(result); (size == 0 || size > math.MaxFloat64) && a != 0 && b != 0 && !math.IsInf(a, 0) && !math.IsInf(b, 0) {
		p.Overflowed, p.underflowed = p.Overflowed || size > 0, p.underflowed || size == 0
	}
	return result
}

// Evaluate returns NaN for an infinity that comes of overflow, which is not to be taken
// for the end of the support. It reports a NaN that is the formula's own fault.
func (t *Term) Evaluate(p *Point) (value float64, faulty bool) {
	value = t.At(p)
	if p.Overflowed && math.IsInf(value, 0) {
		return math.NaN(), false
	}
	return value, math.IsNaN(value) && !p.Overflowed && !p.underflowed
}

// At returns the value at p, and notes there what happened on the way.
func (t *Term) At(p *Point) float64 {
	switch t.op {
	case opConstant:
		return t.value
	case opRe:
		return p.Re
	case opIm:
		return p.Im
	case opRadius:
		return p.R
	case opPhase:
		return math.Atan2(p.Im, p.Re)
	}
	a := t.a.At(p)
	switch t.op {
	case opSquare:
		return p.watch(a*a, a, a)
	case opCall:
		result := t.function.at(a)
		switch t.function.form {
		case folded:
			p.decide(a < 0)
		case stepped:
			p.Branches = p.Branches*31 + math.Float64bits(result)
		}
		return p.watch(result, a, math.Abs(a)-1) // log(0), log(1) and log1p(−1) are exact
	case opChoose:
		if a != 0 {
			return t.b.At(p)
		}
		return t.c.At(p)
	}
	return t.op.apply(p, a, t.b.At(p))
}

func (op operation) apply(p *Point, a, b float64) float64 {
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
		return num.LogAdd(a, b)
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
		return num.Indicator(a != 0 && b != 0)
	}
	return num.Indicator(a != 0 || b != 0)
}

func (t *Term) operands() []*Term {
	return slices.DeleteFunc([]*Term{t.a, t.b, t.c}, func(t *Term) bool { return t == nil })
}

// turns appends the terms at whose zeros the formula may peak, bend or jump, inner ones first.
func (t *Term) turns(list []*Term) []*Term {
	for _, operand := range t.operands() {
		list = operand.turns(list)
	}
	switch t.op {
	case opAdd, opSubtract:
		return append(list, t)
	case opLess, opAtMost, opMin, opMax:
		return append(list, &Term{op: opSubtract, a: t.a, b: t.b})
	}
	return list
}

// Landmarks returns the radii at which a turn changes sign, on the side of the real line
// that has the given sign. A peak too narrow for any grid to hit is centred on one, as 5
// is the zero of r − 5.
func (t *Term) Landmarks(sign float64) (found []float64) {
	const most = 8 // a turn with more zeros oscillates, and hides nothing
	grid := density.Octaves(density.LeastRadius, density.GreatestRadius)
	for _, term := range t.turns(nil) {
		turn := func(r float64) float64 { return term.At(&Point{Re: sign * r, Im: sign * r, R: r}) }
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
