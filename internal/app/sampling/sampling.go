// Package sampling makes a partial Fourier problem of a user's files: which rows were
// measured, what was measured there, and whether the files seem to follow other
// conventions than those stated. Its messages name the flags of ampctl solve.
package sampling

import (
	"fmt"
	"math/cmplx"
	"slices"
	"strings"

	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/app/arrayio"
	"github.com/cbamp/cbamp/internal/base/num"
)

// Conventions are how the user says that the rows are numbered.
type Conventions struct {
	Centered   bool // the zero frequency is in the middle of the array
	IndexBase  int  // 0 or 1; it does not affect a mask
	BaseStated bool // IndexBase is the user's word, and not the default
}

// Input is an array, and what to call it in a message.
type Input struct {
	arrayio.Array
	Name string
}

// Problem is an operator with its measurements.
type Problem struct {
	A        *linop.Fourier
	Y        arrayio.Array // M entries, or M×K
	Shape    []int         // of the estimate
	Warnings []framework.Warning
}

// ParseShape reads the size of a transform, such as 1e3 or 256x128.
func ParseShape(text string) (shape []int, err error) {
	parts := strings.Split(strings.NewReplacer("X", "x", "×", "x").Replace(text), "x")
	for _, part := range parts {
		length, err := num.ParseCount(part)
		if err != nil || length < 1 || len(parts) > 3 {
			break
		}
		shape = append(shape, length)
	}
	switch {
	case len(shape) < len(parts):
		return nil, fmt.Errorf("--fourier must be a length such as 1024, or two or three such as 256x128, each a whole number from 1 to 1e12, not %q", text)
	case entries(shape) > 1e12:
		return nil, fmt.Errorf("--fourier %s has more entries than any machine can hold", text)
	}
	return shape, nil
}

// New builds the problem for a transform of the given shape. y holds the samples, as M or
// M×K, or else whole spectra: flat or in that shape, with a last axis for a batch.
func New(shape []int, c Conventions, rows Rows, y Input) (*Problem, error) {
	for _, in := range []Input{rows.Input, y} {
		if entries(in.Shape) == 0 {
			return nil, fmt.Errorf("%s: the array is empty: its shape is %s", in.Name, in.Size())
		}
	}
	indices, warnings, err := rows.indices(shape, c, y.Array)
	if err != nil {
		return nil, err
	}
	p, newOperator := &Problem{Warnings: warnings}, linop.NewFourier
	if c.Centered {
		newOperator = linop.NewCenteredFourier
	}
	if p.A, err = newOperator(shape, indices); err != nil {
		return nil, err
	}
	if err := p.setSamples(shape, indices, y); err != nil {
		return nil, fmt.Errorf("%w, but --rows (%s) names %d rows, and a whole spectrum is %s", err, rows.Name, len(indices), describe(shape))
	}
	if warning := originWarning(shape, c.Centered, indices, p.Y.Entries()); warning != "" {
		p.Warnings = append(p.Warnings, framework.Warning{Code: "fourier-origin", Message: warning})
	}
	return p, nil
}

// setSamples takes y for samples wherever its shape allows that. Its error describes y.
func (p *Problem) setSamples(shape, indices []int, y Input) error {
	m, n := p.A.Dims()
	p.Y, p.Shape = y.Array, shape
	k, last := 1, 1
	if len(y.Shape) > 0 {
		last = y.Shape[len(y.Shape)-1]
	}
	switch stack := slices.Concat(shape, []int{last}); {
	case y.IsVector() && entries(y.Shape) == float64(m):
		return nil
	case Fills(y.Array, shape) && (len(y.Shape) != 2 || y.IsVector() || y.Shape[0] != m):
	case len(y.Shape) == 2 && y.Shape[0] == m:
		p.Shape = []int{n, last}
		return nil
	case len(y.Shape) == 2 && y.Shape[0] == n:
		k, p.Shape = last, []int{n, last}
	case y.IsVector():
		return fmt.Errorf("y (%s) has %.0f entries", y.Name, entries(y.Shape))
	case Fills(y.Array, stack):
		k, p.Shape = last, stack
	default:
		return fmt.Errorf("y (%s) is %s", y.Name, y.Size())
	}
	whole, samples := y.Entries(), make([]complex128, 0, m*k)
	for _, row := range indices {
		samples = append(samples, whole[row*k:][:k]...)
	}
	p.Y = arrayio.FromComplex(samples, m, k)
	if countData(whole) > countData(samples) {
		p.Warnings = append(p.Warnings, framework.Warning{Code: "whole-spectrum", Message: fmt.Sprintf("y holds a whole spectrum, of which only the %d entries that --rows names are used.", m)})
	}
	return nil
}

// countData leaves out the zeros and NaNs with which a spectrum is filled where it was not measured.
func countData(values []complex128) (count int) {
	for _, z := range values {
		if z != 0 && !cmplx.IsNaN(z) {
			count++
		}
	}
	return count
}

// Fills reports whether an array is a whole signal or spectrum: flat, or in the
// given shape. Axes of length 1 do not count.
func Fills(a arrayio.Array, shape []int) bool {
	return entries(a.Shape) == entries(shape) && (a.IsVector() || slices.Equal(squeeze(a.Shape), squeeze(shape)))
}

func squeeze(shape []int) []int {
	return slices.DeleteFunc(slices.Clone(shape), func(length int) bool { return length == 1 })
}

func entries(shape []int) float64 {
	n := 1.0
	for _, length := range shape {
		n *= float64(length)
	}
	return n
}

func describe(shape []int) string { return arrayio.Array{Shape: shape}.Size() }
