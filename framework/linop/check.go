package linop

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"github.com/cbamp/cbamp/internal/base/num"
)

const (
	// checkTolerance is relative, and lets arithmetic in single precision pass.
	checkTolerance = 1e-4

	// |A|² may be a model. The sums of some of its rows and columns must each be
	// within a factor of lineSlack of the truth, and within meanSlack on average.
	checkedLines = 12
	lineSlack    = 3
	meanSlack    = 1.25
)

// The four products, as messages name them.
const (
	forwardName, squaredForwardName = "A x", "|A|² ν"
	adjointName, squaredAdjointName = "Aᴴ g", "(|A|²)ᵀ w"
)

// CheckAdjoint tests an operator on seeded random vectors, in about forty products.
// It returns nil if all of this holds, and otherwise names the likely slip:
//
//   - the four products are finite and linear, and leave their inputs alone;
//   - ⟨Ax, g⟩ = ⟨x, Aᴴg⟩, and likewise for |A|², to 1e-4 of their usual size;
//   - |A|² is nowhere negative, and sampled rows and columns of it add up to about
//     the squared norms of those of A;
//   - an operator that says it is real is so.
//
// The verdict does not depend on A's units. If a [Fallible] operator fails, that is the error.
func CheckAdjoint(a Operator) error { return check(a, true) }

func check(a Operator, withSquares bool) (err error) {
	if a == nil {
		return errors.New("there is no operator to check")
	}
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the operator panicked (%v); check that its dimensions are the right way round", cause)
		}
	}()
	rows, cols := a.Dims()
	if err := checkDims(rows, cols); err != nil {
		return err
	}
	c := &checker{rng: rand.New(rand.NewPCG(3, 4))}
	forward := product{name: forwardName, line: "column", call: a.Forward, in: cols, out: rows}
	adjoint := product{name: adjointName, line: "row", call: a.Adjoint, in: rows, out: cols}
	c.pair(forward, adjoint)
	if r, ok := a.(RealValued); ok && r.IsReal() {
		c.realValued(forward)
	}
	if withSquares {
		forward.name, forward.squared, adjoint.name, adjoint.squared = squaredForwardName, true, squaredAdjointName, true
		c.pair(forward, adjoint)
		c.fit(forward)
		c.fit(adjoint)
	}
	return cmp.Or(errOf(a), c.err)
}

// product is one of an operator's four. Those with |A|² pass their numbers as
// complex ones too, so that the same tests serve.
type product struct {
	name, line string
	call       func(out []complex128, outSquared []float64, in []complex128, inSquared []float64)
	in, out    int
	squared    bool
}

// checker keeps the first fault that it finds, since later ones follow from it.
type checker struct {
	rng *rand.Rand
	err error
}

func (c *checker) fail(format string, args ...any) {
	if c.err == nil {
		c.err = fmt.Errorf(format, args...)
	}
}

func (c *checker) draw(p product) []complex128 {
	x := make([]complex128, p.in)
	for i := range x {
		if p.squared {
			x[i] = complex(c.rng.ExpFloat64(), 0)
		} else {
			x[i] = complex(c.rng.NormFloat64(), c.rng.NormFloat64())
		}
	}
	return x
}

// both calls the operator with x as both inputs. The outputs start as NaN, which
// shows up any entry that is skipped or added to.
func (c *checker) both(p product, x []complex128) (out []complex128, outSquared []float64) {
	out, outSquared = slices.Repeat([]complex128{cmplx.NaN()}, p.out), slices.Repeat([]float64{math.NaN()}, p.out)
	in, inSquared := slices.Clone(x), make([]float64, p.in)
	for i := range x {
		inSquared[i] = math.Abs(real(x[i]))
	}
	p.call(out, outSquared, in, inSquared)
	for i := range x {
		if in[i] != x[i] || inSquared[i] != math.Abs(real(x[i])) {
			c.fail("computing %s or its counterpart for |A|² overwrote the input; work on a copy of it", p.name)
			break
		}
	}
	return out, outSquared
}

func (c *checker) apply(p product, x []complex128) []complex128 {
	out, outSquared := c.both(p, x)
	for k := range out {
		if p.squared {
			out[k] = complex(outSquared[k], 0)
		}
		if !num.Finite(out[k]) {
			c.fail("%s gave %s at index %d for a finite input; look for a division by zero, an overflow, or an output that is not overwritten",
				p.name, num.Defect(out[k]), k)
			break
		}
	}
	if p.squared && slices.Min(outSquared) < -checkTolerance*largest(out) {
		c.fail("%s is negative for a positive input; the entries of |A|² are squared moduli", p.name)
	}
	return out
}

// linear tests p(x + k·y) = p(x) + k·p(y), and returns x and p(x).
func (c *checker) linear(p product) (x, px []complex128) {
	k := 0.6 + 1.3i
	if p.squared {
		k = 1.7
	}
	x, y := c.draw(p), c.draw(p)
	px, py, got := c.apply(p, x), c.apply(p, y), c.apply(p, combine(x, k, y))
	misses := func(k complex128) bool {
		return largest(combine(combine(px, k, py), -1, got)) > checkTolerance*(largest(px)+largest(py))
	}
	switch {
	case !misses(k):
	case !misses(cmplx.Conj(k)):
		c.fail("%s is linear in the conjugate of its input; conjugate the matrix, not the input or the result", p.name)
	default:
		c.fail("%s is not linear; look for an offset, a dropped imaginary part, a modulus, or state kept between calls", p.name)
	}
	return x, px
}

// pair tests that two products are linear, and each other's adjoint.
func (c *checker) pair(forward, adjoint product) {
	x, ax := c.linear(forward)
	g, ag := c.linear(adjoint)
	// Inner products of random vectors are of about this size, and their rounding
	// errors in proportion. Positive vectors add up to more.
	want, got := inner(ax, g), inner(x, ag)
	slack := checkTolerance * (norm(ax) + norm(ag) + cmplx.Abs(want))
	if c.err != nil || cmplx.Abs(want-got) <= slack {
		return
	}
	x2 := c.draw(forward)
	want2, got2, ratio := inner(c.apply(forward, x2), g), inner(x2, ag), cmplx.Conj(got/want)
	fault := adjoint.name + " is not the adjoint of " + forward.name
	switch {
	case largest(ax) == 0 || largest(ag) == 0:
		c.fail("%s: one of them gives only zeros; write into the first argument, and do not replace the slice", fault)
	case !forward.squared && cmplx.Abs(inner(conjugate(ax), g)-inner(conjugate(x), ag)) <= slack:
		c.fail("%s, but its plain transpose: a conjugate is missing", fault)
	case cmplx.Abs(want2*cmplx.Conj(ratio)-got2) <= checkTolerance*(cmplx.Abs(got)+cmplx.Abs(got2)):
		c.fail("%s, but %s times it: a scale factor is wrong, as when an inverse transform stands in for the adjoint", fault, spell(ratio))
	default:
		c.fail("%s: inner products that should agree are %.4g and %.4g; check the conjugates, and the order of the entries and of the steps",
			fault, want, got)
	}
}

// spell leaves out a part that is only rounding.
func spell(z complex128) string {
	switch small := checkTolerance * cmplx.Abs(z); {
	case math.Abs(imag(z)) <= small:
		return fmt.Sprintf("%.6g", real(z))
	case math.Abs(real(z)) <= small:
		return fmt.Sprintf("%.6gi", imag(z))
	}
	return fmt.Sprintf("%.6g", z)
}

func (c *checker) realValued(forward product) {
	x := c.draw(forward)
	z := c.apply(forward, combine(x, 1, conjugate(x)))
	if largest(combine(z, -1, conjugate(z))) > checkTolerance*largest(z) {
		c.fail("the operator says that it is real, but A x is complex for a real x")
	}
}

// fit compares sums of rows or columns of |A|² with the squared norms of those of A.
func (c *checker) fit(p product) {
	if c.err != nil {
		return
	}
	// A fast transform leaves rounding errors in a line that should be zero.
	z, _ := c.both(p, c.draw(product{in: p.in}))
	negligible := math.Pow(checkTolerance*checkTolerance*norm(z), 2) / float64(p.in)
	var logs []float64
	for _, k := range c.rng.Perm(p.in)[:min(p.in, checkedLines)] {
		unit := make([]complex128, p.in)
		unit[k] = 1
		line, squares := c.both(p, unit)
		want, got := math.Pow(norm(line), 2), sum(squares)
		if max(want, got) <= negligible {
			continue
		}
		if !(got <= lineSlack*want && want <= lineSlack*got) {
			c.fail("|A|² does not fit A: its %s %d adds up to %.4g, but the squared moduli in that %[1]s of A add up to %.4[4]g; "+
				"a scale factor or a square is missing", p.line, k, got, want)
		}
		logs = append(logs, math.Log(got/want))
	}
	if mean := sum(logs) / float64(len(logs)); math.Abs(mean) > math.Log(meanSlack) {
		c.fail("|A|² does not fit A: it is about %.3g times too large; a scale factor or a square is missing", math.Exp(mean))
	}
}

// combine returns x + k·y.
func combine(x []complex128, k complex128, y []complex128) []complex128 {
	out := make([]complex128, len(x))
	for i := range out {
		out[i] = x[i] + k*y[i]
	}
	return out
}

func conjugate(x []complex128) []complex128 {
	out := make([]complex128, len(x))
	for i := range out {
		out[i] = cmplx.Conj(x[i])
	}
	return out
}

// inner returns Σ x_i y*_i.
func inner(x, y []complex128) (total complex128) {
	for i := range x {
		total += x[i] * cmplx.Conj(y[i])
	}
	return total
}

func largest(x []complex128) (size float64) {
	for _, z := range x {
		size = max(size, math.Abs(real(z)), math.Abs(imag(z)))
	}
	return size
}

// norm returns ‖x‖, without overflow or underflow.
func norm(x []complex128) float64 {
	size, total := largest(x), 0.0
	if size == 0 {
		return 0
	}
	for _, z := range x {
		total += num.Abs2(complex(real(z)/size, imag(z)/size))
	}
	return size * math.Sqrt(total)
}
