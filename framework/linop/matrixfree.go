package linop

import (
	"errors"
	"fmt"
	"sync"
)

var _ interface {
	Operator
	RealValued
	Fallible
} = (*MatrixFree)(nil)

// Products describes an M×N matrix by functions. Each writes its first argument,
// which starts as zeros, leaves its second unchanged, and keeps neither.
type Products struct {
	Forward func(z, x []complex128) // z = A x
	Adjoint func(h, g []complex128) // h = Aᴴ g

	// Give both of these or neither. Without them, |A|² is found by probing A.
	SquaredForward func(v, nu []float64) // v = |A|² ν
	SquaredAdjoint func(p, w []float64)  // p = (|A|²)ᵀ w

	// Real says that every entry of A is real. The vectors may still be complex.
	Real bool

	// Concurrent says that the functions may run at the same time, for solves that
	// share the operator. Otherwise calls take turns, and may share scratch space.
	Concurrent bool
}

// FallibleProducts is [Products] for functions that can fail.
type FallibleProducts struct {
	Forward, Adjoint               func(out, in []complex128) error
	SquaredForward, SquaredAdjoint func(out, in []float64) error
	Real, Concurrent               bool
}

// MatrixFree is an operator made of the caller's functions. Any number of solves may
// share one.
type MatrixFree struct {
	rows, cols int
	products   FallibleProducts
	failed     firstError
	turn       sync.Mutex
}

// NewMatrixFree returns the operator that the functions describe, if it passes
// [CheckAdjoint].
//
// Where the products with |A|² are missing, it calls the others to find them. A
// matrix of up to 2¹⁸ entries gets its exact |A|². A larger one gets the model
// |A_ai|² ≈ ‖row a‖²·‖column i‖²/‖A‖², which suits a matrix whose power is spread out,
// however its rows and columns are scaled, but not a sparse or banded one. The norms
// are exact if one side is at most 1024 long, and otherwise come from 256 products
// with seeded random vectors.
func NewMatrixFree(rows, cols int, products Products) (*MatrixFree, error) {
	return NewFallibleMatrixFree(rows, cols, FallibleProducts{
		Forward: infallible(products.Forward), Adjoint: infallible(products.Adjoint),
		SquaredForward: infallible(products.SquaredForward), SquaredAdjoint: infallible(products.SquaredAdjoint),
		Real: products.Real, Concurrent: products.Concurrent,
	})
}

func infallible[T any](f func(out, in []T)) func(out, in []T) error {
	if f == nil {
		return nil
	}
	return func(out, in []T) error {
		f(out, in)
		return nil
	}
}

// NewFallibleMatrixFree is [NewMatrixFree] for functions that can fail. Once one has,
// none is called again: [MatrixFree.Err] returns the error, and every product is NaN.
func NewFallibleMatrixFree(rows, cols int, products FallibleProducts) (*MatrixFree, error) {
	switch {
	case products.Forward == nil || products.Adjoint == nil:
		return nil, errors.New("an operator needs both the Forward and the Adjoint function")
	case (products.SquaredForward == nil) != (products.SquaredAdjoint == nil):
		return nil, errors.New("an operator needs both the SquaredForward and the SquaredAdjoint function, or neither")
	}
	m := &MatrixFree{rows: rows, cols: cols, products: products}
	probe := products.SquaredForward == nil
	if probe {
		// Zeros stand in, while the functions that will be probed are checked.
		m.products.SquaredForward = func(_, _ []float64) error { return nil }
		m.products.SquaredAdjoint = m.products.SquaredForward
	}
	if err := check(m, !probe); err != nil {
		return nil, err
	}
	if probe {
		squares := probeSquares(rows, cols,
			func(z, x []complex128) { try(&m.failed, forwardName, products.Forward, z, x) },
			func(h, g []complex128) { try(&m.failed, adjointName, products.Adjoint, h, g) })
		m.products.SquaredForward, m.products.SquaredAdjoint = infallible(squares.forward), infallible(squares.adjoint)
	}
	if err := m.Err(); err != nil {
		return nil, err
	}
	return m, nil
}

// Dims implements [Operator].
func (m *MatrixFree) Dims() (rows, cols int) { return m.rows, m.cols }

// IsReal implements [RealValued].
func (m *MatrixFree) IsReal() bool { return m.products.Real }

// Err implements [Fallible]. It names the product, and wraps the function's error.
func (m *MatrixFree) Err() error { return m.failed.get() }

// Forward implements [Operator].
func (m *MatrixFree) Forward(z []complex128, v []float64, x []complex128, nu []float64) {
	m.call(z, v, func() {
		try(&m.failed, forwardName, m.products.Forward, z, x)
		try(&m.failed, squaredForwardName, m.products.SquaredForward, v, nu)
	})
}

// Adjoint implements [Operator].
func (m *MatrixFree) Adjoint(h []complex128, p []float64, g []complex128, w []float64) {
	m.call(h, p, func() {
		try(&m.failed, adjointName, m.products.Adjoint, h, g)
		try(&m.failed, squaredAdjointName, m.products.SquaredAdjoint, p, w)
	})
}

func (m *MatrixFree) call(out []complex128, outSquared []float64, both func()) {
	clear(out)
	clear(outSquared)
	if !m.products.Concurrent {
		m.turn.Lock()
		defer m.turn.Unlock()
	}
	if both(); m.Err() != nil {
		setNaN(out, outSquared)
	}
}

// try calls one of the functions, unless any has failed.
func try[T any](failed *firstError, name string, f func(out, in []T) error, out, in []T) {
	if failed.get() != nil {
		return
	}
	if err := f(out, in); err != nil {
		failed.keep(fmt.Errorf("the operator could not compute %s: %w", name, err))
	}
}
