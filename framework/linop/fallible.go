package linop

import (
	"math"
	"math/cmplx"
	"sync/atomic"
)

// Fallible is an operator whose products can fail, as when another process computes
// them. What it writes from then on means nothing, so ask it before using a result.
type Fallible interface {
	// Err returns the first failure of a product so far, or nil if there was none.
	Err() error
}

func errOf(a Operator) error {
	if f, ok := a.(Fallible); ok {
		return f.Err()
	}
	return nil
}

// firstError keeps the first error that it is given. It is safe for concurrent use.
type firstError struct{ kept atomic.Pointer[error] }

func (f *firstError) keep(err error) {
	if err != nil {
		first := err // allocated only on failure
		f.kept.CompareAndSwap(nil, &first)
	}
}

func (f *firstError) get() error {
	if err := f.kept.Load(); err != nil {
		return *err
	}
	return nil
}

// setNaN marks the outputs of a failed product, so that they cannot pass for an answer.
func setNaN(out []complex128, outSquared []float64) {
	for k := range out {
		out[k], outSquared[k] = cmplx.NaN(), math.NaN()
	}
}
