package rotation

import (
	"errors"
	"fmt"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/linalg/gemm"
	"github.com/cbamp/cbamp/internal/solver/dense"
)

// A's largest entry must lie within 1/entryRange and entryRange, so that float64
// holds sums of squares.
const entryRange = 1e140

// read copies and vets the entries of a.
func read(e *gemm.Engine, a linop.Operator, width int) (gemm.Matrix, error) {
	m := dense.Copy(e, a, width)
	switch size, err := dense.Largest(e, m); {
	case err != nil:
		return m, err
	case size == 0:
		return m, errors.New("every entry of A is zero, so y says nothing about x")
	case size < 1/entryRange || size > entryRange:
		return m, fmt.Errorf("the largest entry of A is %.3g, outside the range %g to %g in which it can be rotated; change the data's units",
			size, 1/entryRange, entryRange)
	}
	return m, nil
}
