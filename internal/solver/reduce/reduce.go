// Package reduce maps a problem to another that is easier to solve. Each reduction has a
// [model.Back], which the loop applies to the answer and to what an observer sees.
//
// Whitening, rotation and real stacking act on a model. Joint columns and a basis act on a
// problem, so that any estimator can solve what they give.
package reduce

import (
	"context"
	"errors"
	"slices"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/solver/blocks"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/internal/solver/denoise"
	"github.com/cbamp/cbamp/internal/solver/matrix"
	"github.com/cbamp/cbamp/internal/solver/model"
	"github.com/cbamp/cbamp/internal/solver/record"
)

// Rotate returns Uᴴy = (UᴴA)x + Uᴴw for a whitened model, with the rotation that find gives.
// Zero rows of A stay out of it, as they are often padding, whose y of zero would pass for a
// measurement without noise.
func Rotate(m model.Model, find func() (*matrix.Rotated, error)) (model.Model, error) {
	n, err := m.Matrix.Norms()
	if err != nil {
		return m, err
	}
	data, err := m.Measure(n.Rows, 1)
	if err != nil {
		return m, err
	}
	r, err := find()
	if err != nil {
		return m, err
	}
	y, values := m.Y, slices.Clone(m.Y.Values)
	for row, power := range n.Rows {
		if power == 0 {
			values[row] = 0
		}
	}
	var rest int
	y.Values, y.RestPower, rest = r.Apply(values)
	y.RestCount = max(0, float64(rest-len(values))+data.Rows)
	rotated := m.Reduce(r.A, y, nil)
	rotated.Unrotated, rotated.Matrix.Open = &m, m.Matrix.Open // the columns of a batch share the rotated matrix too
	return rotated, nil
}

// Stack returns the real model whose unknowns are Re x and then Im x, taken to be independent.
func Stack(ctx context.Context, m model.Model) (model.Model, error) {
	if !m.Y.Plain() {
		return m, errors.New("real AMP on a complex problem takes Gaussian noise only, with no other likelihood and no intercept; use the method auto, amp or full-ep")
	}
	re, im, err := capability.Marginals(m.Prior.Prior)
	if err != nil {
		return m, err
	}
	a, err := matrix.Stack(ctx, m.A)
	if err != nil {
		return m, err
	}
	_, n := m.A.Dims()
	half := denoisers.Layout{Shape: []int{n}, Batch: 1}
	m.Real, m.NoiseShare, m.Prior.Parts = true, 0.5, []denoise.Part{{Layout: half, Prior: re}, {Layout: half, Prior: im}}
	mean, variance := make([]complex128, n), make([]float64, n)
	return m.Reduce(a, m.Y.Parts(true), func(a model.Answer) model.Answer {
		for i := range n {
			mean[i], variance[i] = complex(real(a.Mean[i]), real(a.Mean[n+i])), a.Variance[i]+a.Variance[n+i]
		}
		a.Mean, a.Variance = mean, variance
		return a
	}), nil
}

// Join returns the one problem of several right-hand sides, and the way back to each.
func Join(p model.Problem, columns [][]complex128) (joint model.Problem, back func(column int) model.Back) {
	_, n := p.A.Dims()
	joint = p
	joint.A, joint.Y = blocks.Repeat(p.A, len(columns)), slices.Concat(columns...)
	if joint.Shape, joint.Parts = nil, []denoisers.Layout{{Shape: p.SignalShape(), Batch: len(columns)}}; p.RowNoise != nil {
		joint.RowNoise = slices.Repeat(p.RowNoise, len(columns))
	}
	return joint, func(k int) model.Back {
		return func(a model.Answer) model.Answer {
			a.Mean, a.Variance = slices.Clip(a.Mean[k*n:][:n]), slices.Clip(a.Variance[k*n:][:n])
			return a
		}
	}
}

// Split undoes [Join]: it returns the problem of the first column, and all the columns.
// Any other problem is its own only column.
func Split(joint model.Problem) (first model.Problem, columns [][]complex128) {
	repeater, ok := joint.A.(linop.Repeater)
	if !ok || len(joint.Parts) != 1 {
		return joint, [][]complex128{joint.Y}
	}
	block, copies := repeater.Repeats()
	rows, _ := block.Dims()
	if copies != joint.Parts[0].Batch || rows*copies != len(joint.Y) || joint.RowNoise != nil && !slices.Equal(joint.RowNoise[rows:], joint.RowNoise[:len(joint.Y)-rows]) {
		return joint, [][]complex128{joint.Y}
	}
	first = joint
	if first.A, first.Y, first.Shape, first.Parts = block, joint.Y[:rows], joint.Parts[0].Shape, nil; joint.RowNoise != nil {
		first.RowNoise = joint.RowNoise[:rows]
	}
	return first, slices.Collect(slices.Chunk(joint.Y, rows))
}

// InBasis returns the problem of a record's coefficients in a basis. It has the same
// measurements, so it keeps any likelihood and intercept.
func InBasis(p model.Problem, r *record.Record, basis *record.Basis) (model.Problem, model.Back) {
	p.A, p.Shape, p.Parts = r.Synthesis(basis), nil, basis.Parts
	return p, FromBasis(basis)
}

// FromBasis is the way from the coefficients back to x.
func FromBasis(basis *record.Basis) model.Back {
	return func(a model.Answer) model.Answer {
		a.Mean, a.Variance = basis.Signal(a.Mean, a.Variance)
		return a
	}
}
