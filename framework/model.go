package framework

import (
	"errors"
	"fmt"
	"math"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/capability"
)

// Powers must lie within 1/powerRange and powerRange, so that float64 holds
// them after they are multiplied by noiseFloor, summed or inverted.
const powerRange = 1e250

// model is a problem in the form that a run starts from.
type model struct {
	method     string // for the Result
	a          linop.Operator
	matrix     *matrixCache // of the problem's A
	rotated    bool
	unrotated  *model // what it was before that
	y          observed
	prior      denoisers.Prior
	learning   learning
	warnings   []Warning
	stopsEarly bool // see stopping.Rule
	seed       int  // of the random start of a phase-blind run

	// replaced, if set, is shown Auto's first run, and reports whether another model of x has taken over.
	replaced func(first attempt) bool

	// precision is that of the problem's A, which a copy inherits; see [linop.Rounded].
	precision float64

	// sigmaScale is 2 in a real model, whose cavity variance s is Σ = 2s to a
	// denoiser, and 1 otherwise.
	sigmaScale float64

	// noiseShare is the part of the problem's noise that is in y: ½ if y holds
	// real or imaginary parts alone.
	noiseShare float64
}

// newModel takes a problem whose only fault may be that something is left out, and guesses that.
func newModel(p Problem, matrix *matrixCache) (model, error) {
	complete, unnamed, y := p.validatePrior() == nil && !p.LearnNoise, p.Prior == nil, newObserved(p)
	if unnamed {
		p.Prior = mixture(1, num.AllReal(y.values) && capability.IsReal(p.A))
	}
	m := model{method: "amp", a: p.A, matrix: matrix, y: y, prior: p.Prior, sigmaScale: 1, noiseShare: 1, precision: precisionOf(p.A)}
	if p.realSignal() {
		if m.sigmaScale = 2; !num.AllReal(y.values) {
			m.y, m.noiseShare = y.parts(false), 0.5
			m.warnings = []Warning{{WarnImaginaryPart, "A and the prior are real, so the imaginary part of y is taken to be noise alone."}}
		}
	}
	if err := m.setLikelihood(p.Likelihood); complete || err != nil {
		return m, err
	}
	err := m.guess(p.LearnNoise)
	m.takePriorScale()
	m.learning.grows = unnamed && m.learning.prior != nil
	return m, err
}

func (m model) orthogonalRows() bool { return m.rotated || m.matrix.orthogonalRows() }

func precisionOf(a linop.Operator) float64 {
	if r, ok := a.(linop.Rounded); ok && r.Precision() > 0 {
		return min(r.Precision(), 1)
	}
	return 0
}

// powers are the sums, over the rows of A that are neither zero nor missing, of |A_ai|² and |y_a|².
// Where the model has a power for x, y is the power of Ax + w that this implies.
type powers struct {
	a, y, rows float64
	nonZero    bool // some y_a is not zero
}

// measure checks A and sums its rows, given each row's Σ_i |A_ai|² times a factor.
func (m model) measure(rowPowers []float64, factor float64) (p powers, err error) {
	for row, v := range rowPowers {
		if !(v >= 0 && v <= math.MaxFloat64) {
			return p, badRow(m.a, row, v)
		}
		if v > 0 && !m.y.missing(row) {
			p = powers{p.a + v/factor, p.y + num.Abs2(m.y.values[row]), p.rows + 1, p.nonZero || m.y.values[row] != 0}
		}
	}
	if m.y.signal > 0 && p.nonZero {
		p.y = m.y.signal*p.a + m.y.noise*p.rows
	}
	if p.a == 0 {
		return p, errors.New("every entry of A is zero, or vanishes in double precision when squared and weighted by the prior, so y says nothing about x")
	}
	if err := inRange("A", p.a); err != nil || !p.nonZero {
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
