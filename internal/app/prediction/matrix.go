package prediction

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/cbamp/cbamp/framework/stateevo"
	"github.com/cbamp/cbamp/internal/app/arrayio"
	"github.com/cbamp/cbamp/internal/app/solve"
	"github.com/cbamp/cbamp/internal/experiment/instance"
	"github.com/cbamp/cbamp/internal/solver/capability"
)

// usualSize is the N of a kind of matrix.
const usualSize = 1000

// SetSpectrum gives a model the singular values of a stored matrix, or of a kind with n columns.
// For the first, the model's Alpha and n may be 0. It may return a warning.
func SetSpectrum(ctx context.Context, m *stateevo.Model, matrix string, n int) (warning string, err error) {
	isReal := m.IsReal()
	if isFile(matrix) {
		return "", readSpectrum(ctx, m, matrix, n)
	}
	kind, err := instance.ParseEnsemble(matrix)
	if err != nil {
		return "", fmt.Errorf("there is no file of that name, and %w", err)
	} else if !(m.Alpha > 0) || m.Alpha > 1e9 {
		return "", errors.New("a kind of matrix needs --alpha, the number of its rows for each column, which must be positive")
	}
	n = cmp.Or(n, usualSize)
	if m.Spectrum, err = kind.Spectrum(ctx, instance.Rows(m.Alpha, n), n, isReal, m.Seed); !kind.Invariant() {
		warning = fmt.Sprintf("The right singular vectors of the matrix %s are not random, so a solve may end far from this prediction.", kind)
	}
	return warning, err
}

// isFile tells a file from a kind, whose name has no dot or slash.
func isFile(text string) bool {
	name, _, _ := strings.Cut(text, ":")
	_, err := os.Stat(arrayio.ParseRef(text).Path)
	_, unknown := instance.ParseEnsemble(text)
	return unknown != nil && (err == nil || arrayio.Shared(text) != nil || name == "-" || strings.ContainsAny(name, `./`) || strings.Contains(text, `\`))
}

func readSpectrum(ctx context.Context, m *stateevo.Model, name string, n int) error {
	a, err := arrayio.Options{Sparse: true, Matrix: true}.Read(arrayio.ParseRef(name))
	if err != nil {
		return fmt.Errorf("cannot read A: %w", err)
	} else if len(a.Shape) != 2 {
		return fmt.Errorf("the matrix A (%s) must have two dimensions, but is %s", name, a.Size())
	}
	operator, err := solve.Operator(a)
	switch {
	case err != nil:
		return err
	case n != 0 && n != a.Shape[1] || m.Alpha != 0 && instance.Rows(m.Alpha, a.Shape[1]) != a.Shape[0]:
		return fmt.Errorf("the matrix A (%s) is %s, which --alpha or --n contradicts; leave them out", name, a.Size())
	case m.IsReal() && !capability.IsReal(operator):
		return fmt.Errorf("the matrix A (%s) is complex, but a real prior is predicted only for a real one; stack its real and imaginary parts as rows, and halve the noise", name)
	}
	m.Alpha = float64(a.Shape[0]) / float64(a.Shape[1])
	m.Spectrum, err = stateevo.SpectrumOf(ctx, operator)
	return err
}
