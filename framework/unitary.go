package framework

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/solver/rotation"
)

var _ cachingEstimator = Unitary{}

// Unitary is [AMP] on the equivalent problem Uᴴy = (UᴴA)x + Uᴴw, where U holds the
// eigenvectors of AAᴴ. It converges on many matrices that are far from random.
// Finding U takes O(MN·min(M,N)) time, and UᴴA is stored dense.
// A run that goes in circles gets more damping. It refuses a likelihood that is not Gaussian.
type Unitary struct{}

// Estimate implements [Estimator].
func (e Unitary) Estimate(ctx context.Context, problem Problem, options Options) (*Result, error) {
	return estimateAlone(ctx, e, problem, options)
}

func (Unitary) estimate(ctx context.Context, m model, options Options) (*Result, error) {
	m, err := m.whiten(ctx, options.Threads)
	if err == nil {
		m, err = m.rotate(m.matrix.rotated)
	}
	if err != nil {
		return nil, err
	}
	return runAMP(ctx, m, options, dampingControl{adaptive: true}).outcome()
}

// rotated is UᴴA, with the means to find Uᴴy.
type rotated struct {
	a     linop.Operator
	apply func(y []complex128) (rotated []complex128, restPower float64, restCount int)
}

func rotate(ctx context.Context, a linop.Operator, threads int) (*rotated, error) {
	r, err := rotation.New(ctx, a, threads)
	if err != nil {
		return nil, fmt.Errorf("rotating A: %w", err)
	}
	return &rotated{r.Operator(), r.Apply}, nil
}

// rotateBalanced takes U from A with its columns scaled to one norm. A few strong
// columns would otherwise decide U, and leave the weak ones as correlated as before.
func rotateBalanced(ctx context.Context, a linop.Operator, matrix *matrixCache, threads int) (*rotated, error) {
	n, err := matrix.norms()
	if err != nil {
		return nil, err
	}
	up, down := make([]float64, len(n.cols)), make([]float64, len(n.cols))
	for i, power := range n.cols {
		if power > 0 {
			up[i], down[i] = math.Sqrt(power), 1/math.Sqrt(power)
		}
	}
	balanced, err := scaleColumns(a, down)
	if err != nil {
		return nil, err
	}
	r, err := rotate(ctx, balanced, threads)
	if err != nil {
		return nil, err
	}
	r.a, err = scaleColumns(r.a, up)
	return r, err
}

// rotate returns the equivalent model. Zero rows of A stay out of it, as they are
// often padding, whose y of zero would pass for a measurement without noise.
func (m model) rotate(find func() (*rotated, error)) (model, error) {
	n, err := m.matrix.norms()
	if err != nil {
		return m, err
	}
	data, err := m.measure(n.rows, 1)
	if err != nil {
		return m, err
	}
	r, err := find()
	if err != nil {
		return m, err
	}
	y := slices.Clone(m.y.values)
	for row, power := range n.rows {
		if power == 0 {
			y[row] = 0
		}
	}
	var rest int
	unrotated := m
	m.unrotated = &unrotated
	m.method, m.a, m.rotated = "unitary", r.a, true
	m.y.values, m.y.restPower, rest = r.apply(y)
	m.y.restCount = max(0, float64(rest-len(y))+data.rows)
	return m, nil
}
