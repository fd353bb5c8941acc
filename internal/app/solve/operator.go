package solve

import (
	"errors"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/app/arrayio"
)

// checkOperator lets the SPEC of --operator stand for A in every later message.
func (s *Settings) checkOperator() error {
	switch {
	case s.Operator == "":
		return nil
	case s.Matrix != "" || s.Fourier != "":
		return errors.New("give one of -A, --fourier and --operator, not several")
	case s.Transpose:
		return errors.New("--transpose applies to a stored matrix, not to an operator")
	}
	s.Matrix = s.Operator
	return nil
}

// flattened lets an operator's y be an image or a sinogram. With so few entries it could not be a batch.
func (s *Settings) flattened(a linop.Operator, y arrayio.Array) arrayio.Array {
	if rows, _ := a.Dims(); s.Operator != "" && len(y.Shape) == 2 && y.Shape[0]*y.Shape[1] == rows && !y.IsVector() {
		y.Shape = []int{rows}
	}
	return y
}
