package framework

import (
	"errors"
	"fmt"
	"math"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/num"
)

const (
	// noiseFloor is the least noise assumed of a measurement, relative to its
	// signal power. Rounding leaves errors of about 1e-31 of that power; an
	// iteration that took them for signal would drift away from an exact answer.
	noiseFloor = 1e-26

	// Powers must lie within 1/powerRange and powerRange, so that float64 holds
	// them after they are multiplied by noiseFloor, summed or inverted.
	powerRange = 1e250
)

// model is a problem in the form that the iteration uses. A run works on a copy.
type model struct {
	method string
	a      linop.Operator
	y      []complex128
	noise  float64 // σ²
	prior  denoisers.Prior

	// precision is that of the problem's A, which a copy inherits; see [linop.Rounded].
	precision float64

	// Real AMP gives the second half of x a prior of its own.
	secondPrior denoisers.Prior

	// sigmaScale is 2 in a real model, whose cavity variance s is Σ = 2s to a
	// denoiser, and 1 otherwise.
	sigmaScale float64

	// noiseShare is the part of the problem's noise that is in y: ½ if y holds
	// real or imaginary parts alone.
	noiseShare float64

	// Measurements that a rotation left with noise alone: their power and number.
	restPower, restCount float64

	learner    denoisers.Learner // nil if the prior is fixed
	learnNoise bool
	growing    bool // the prior is the default mixture, and may yet get more parts

	orthogonalRows func() bool // set if anything is learned

	warnings []string
}

func newModel(method string, p Problem) model {
	m := model{method: method, a: p.A, y: p.Y, noise: p.Noise, prior: p.Prior, sigmaScale: 1, noiseShare: 1, precision: precisionOf(p.A)}
	if p.realSignal() {
		m.sigmaScale = 2
		if !num.AllReal(p.Y) {
			m.y, m.noise, m.noiseShare = realParts(p.Y), p.Noise/2, 0.5
			m.warnings = []string{"A and the prior are real, so the imaginary part of y is taken to be noise alone."}
		}
	}
	return m
}

func precisionOf(a linop.Operator) float64 {
	if r, ok := a.(linop.Rounded); ok && r.Precision() > 0 {
		return min(r.Precision(), 1)
	}
	return 0
}

func realParts(y []complex128) []complex128 {
	parts := make([]complex128, len(y))
	for a := range y {
		parts[a] = complex(real(y[a]), 0)
	}
	return parts
}

// powers are the sums, over the rows of A that are not zero, of |A_ai|² and |y_a|².
type powers struct {
	a, y, rows float64
	heard      bool // some y_a is not zero
}

// measure checks A and sums its rows, given each row's Σ_i |A_ai|² times a factor.
func (m *model) measure(rowPowers []float64, factor float64) (p powers, err error) {
	for row, v := range rowPowers {
		if !(v >= 0 && v <= math.MaxFloat64) {
			return p, badRow(m.a, row, v)
		}
		if v > 0 {
			p = powers{p.a + v/factor, p.y + num.Abs2(m.y[row]), p.rows + 1, p.heard || m.y[row] != 0}
		}
	}
	if p.a == 0 {
		return p, errors.New("every entry of A is zero, or vanishes in double precision when squared and weighted by the prior, so y says nothing about x")
	}
	if err := inRange("A", p.a); err != nil || !p.heard {
		return p, err
	}
	if err := inRange("y", p.y); err != nil {
		return p, err
	}
	return p, inRange("the x that y implies", p.y/p.a)
}

func inRange(what string, power float64) error {
	if power >= 1/powerRange && power <= powerRange {
		return nil
	}
	return fmt.Errorf("the power of %s is %.3g, outside the range %g to %g that double precision allows; change the data's units",
		what, power, 1/powerRange, powerRange)
}

func badRow(a linop.Operator, row int, v float64) error {
	var err error
	if _, ok := a.(linop.Indexer); ok {
		linop.Entries(a).NonZeros(row, func(col int, e complex128) {
			if err == nil && !num.Finite(e) {
				err = num.BadEntry(e, row, col)
			}
		})
	}
	if err != nil {
		return err
	}
	return fmt.Errorf("row %d of A (counting from 0), squared and weighted by the prior's variance, adds up to %g; change the data's units", row, v)
}
