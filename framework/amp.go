package framework

import (
	"context"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/loop"
)

var _ Estimator = AMP{}

// AMP is CB-AMP with a variance for each entry, as derived by Meng, Wu, Kuang and
// Lu. It is exact in the limit of large matrices with independent, zero-mean
// entries, and may diverge on others. An iteration is one sweep of the operator
// and one call of the prior and, unless it learns, allocates nothing.
type AMP struct{}

// Abilities implements [Declarer].
func (AMP) Abilities() Abilities {
	return Abilities{Learns: true, Likelihoods: true, Intercept: true, Coupled: true}
}

// Estimate implements [Estimator].
func (AMP) Estimate(ctx context.Context, problem Problem, options Options) (*Result, error) {
	return runner(runAMP).estimate(ctx, problem, options)
}

// ampState is the O(M+N) messages of CB-AMP.
type ampState struct {
	y *loop.Measurements // with each row's g and w
	x *loop.Posterior    // with each column's R, Σ, x̂ and ν

	v          []float64    // V
	dampedMean []complex128 // the x̂ from which R is formed
	keep       loop.Damper

	// The two loops below, bound once so that an iteration allocates nothing.
	eachRow     linop.RowFunc
	eachColumns func(*loop.Chunk)
	sweep       linop.Sweep
	swept       bool // the first sweep is made beforehand, as it also checks A
}

// Iterate is one iteration. A sweep gives each row its two sums over the columns,
// and at once adds the row's answer to each column's two sums over the rows.
func (s *ampState) Iterate(keep loop.Damper) (loop.Fit, error) {
	x := s.x
	if s.keep = keep; !s.swept {
		s.sweep.Run(x.CavityMean, x.CavityVariance, x.Mean, x.Variance, s.eachRow)
	}
	s.swept = false
	f := loop.TotalFit(x.Workers.Each(s.eachColumns))
	return f, x.Denoise() // x̂_i = f_a(R_i,Σ_i) and ν_i = f_c(R_i,Σ_i)
}

// updateRow is given Σ_i A_ai x̂_i and Σ_i |A_ai|² ν_i.
func (s *ampState) updateRow(a int, sum complex128, variance float64) (complex128, float64) {
	y := s.y
	y.Fitted[a] = sum
	v := s.keep.Damp(&s.v[a], variance) // V_a = Σ_i |A_ai|² ν_i
	z := sum - num.Scale(v, y.G[a])     // Z_a = Σ_i A_ai x̂_i − V_a g_a, with the previous g_a
	g, w := y.Score(a, z, v)            // g_a = (y_a − Z_a) w_a and w_a = 1/(σ²+V_a)
	return s.keep.DampComplex(&y.G[a], g), s.keep.Damp(&y.W[a], w)
}

// updateColumns finds Σ_a A*_ai g_a and Σ_a |A_ai|² w_a where R and Σ belong.
func (s *ampState) updateColumns(c *loop.Chunk) {
	mean, damped, keep := loop.Within(c.Cols, s.x.Mean), loop.Within(c.Cols, s.dampedMean), s.keep
	r, sigma := loop.Within(c.Cols, s.x.CavityMean), loop.Within(c.Cols, s.x.CavityVariance)
	for i, precision := range sigma {
		sigma[i] = 1 / precision                                                 // Σ_i = 1/Σ_a |A_ai|² w_a
		r[i] = keep.DampComplex(&damped[i], mean[i]) + num.Scale(sigma[i], r[i]) // R_i = x̂_i + Σ_i Σ_a A*_ai g_a
	}
	s.x.CheckCavity(c)
	c.Fit = s.y.Fit(c.Rows)
}
