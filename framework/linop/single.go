package linop

import "fmt"

var _ Rounded = (*Dense)(nil)

// Rounded is an operator whose products may be coarser than double precision. The
// estimators then assume at least that much noise, and ignore steps that it could cause.
type Rounded interface {
	// Precision bounds the typical error of an entry of Ax, relative to its typical
	// size. It is 0 for double precision.
	Precision() float64
}

// singlePrecision is the most that rounding changes an entry by. The kernel sees to
// it that its sums add no more where that would show.
const singlePrecision = 0x1p-24

// NewSingle returns a copy of a in single precision, in half the memory and with
// sweeps up to twice as fast. It keeps no reference to a or its entries. Making
// it uses at most that many threads; 0 means one for each core.
//
// Rows and columns are scaled as they are stored, so any units will do. An entry
// below 1e-12 of the largest in its column may become zero.
func NewSingle(a *Dense, threads int) (*Dense, error) {
	m, err := a.m.Narrow(threads)
	if err != nil {
		return nil, fmt.Errorf("a copy of A in single precision: %w", err)
	}
	return &Dense{m}, nil
}

// Precision implements [Rounded].
func (d *Dense) Precision() float64 {
	if d.m.IsNarrow() {
		return singlePrecision
	}
	return 0
}
