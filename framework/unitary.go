package framework

import (
	"context"

	"github.com/cbamp/cbamp/internal/solver/loop"
	"github.com/cbamp/cbamp/internal/solver/model"
	"github.com/cbamp/cbamp/internal/solver/reduce"
)

var _ Estimator = Unitary{}

// Unitary is [AMP] on the equivalent problem Uᴴy = (UᴴA)x + Uᴴw, where U holds the
// eigenvectors of AAᴴ. It converges on many matrices that are far from random.
// Finding U takes O(MN·min(M,N)) time, and UᴴA is stored dense.
// A run that goes in circles gets more damping. It refuses a likelihood that is not Gaussian.
type Unitary struct{}

// Abilities implements [Declarer].
func (Unitary) Abilities() Abilities { return Abilities{Learns: true, Intercept: true, Coupled: true} }

// Estimate implements [Estimator].
func (Unitary) Estimate(ctx context.Context, problem Problem, options Options) (*Result, error) {
	return runner(runUnitary).estimate(ctx, problem, options)
}

func runUnitary(ctx context.Context, m model.Model, s loop.Settings) attempt {
	m, err := reduce.Whiten(m)
	if err == nil {
		m, err = reduce.Rotate(m, m.Matrix.Rotated)
	}
	if err != nil {
		return attempt{err: err}
	}
	return runDampedAMP(ctx, m, s)
}
