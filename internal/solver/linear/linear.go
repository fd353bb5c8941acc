// Package linear solves the Gaussian model x ~ CN(r, diag d), u = Ax + CN(0, diag t),
// which is the step that full-covariance EP takes over all of A.
package linear

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/cbamp/cbamp/internal/base/buffer"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/parallel"
	"github.com/cbamp/cbamp/internal/linalg/cholesky"
	"github.com/cbamp/cbamp/internal/linalg/gemm"
)

// minShareFlops is the least work in a step that repays a thread of its own.
const minShareFlops = 1 << 23

var errRange = errors.New("the variances of Ax and of the noise are beyond the range of double precision; change the data's units")

// Work returns the floating-point operations of one step, and the memory of a solver
// and its matrix. A step on a tall matrix that is close to singular takes a few times more.
func Work(rows, cols int, isReal bool) (flops, bytes float64) {
	short, long, width := float64(min(rows, cols)), float64(max(rows, cols)), widthOf(isReal)
	w := float64(width)
	planes := 2*w - 1
	flops = 2*planes*short*short*long + 2*w*w*short*short*short/3 + 8*w*short*long
	// A, C and L⁻¹; the packed planes of two products; the factorisation; the vectors.
	words := w*short*(long+2*short) + planes*(short+gemm.TileMultiple)*(1.5*short+400) + cholesky.Words(min(rows, cols), width) + 8*long
	if rows > cols {
		flops += planes * short * short * short
		words += w * (short*(2*long+2*short) + min(batch, long)*(long+2*short))
	}
	return flops, 8 * words
}

// Solver takes steps with one matrix. It is not safe for concurrent use.
type Solver struct {
	e        *gemm.Engine
	a        gemm.Matrix
	copies   int
	residual []complex128 // u − Ar
	form     interface {
		step(h []complex128, p []float64, g []complex128, w []float64, residual []complex128, d, t []float64) (logDet float64, err error)
	}
}

// NewSolver uses at most the given number of threads; 0 means one for each core. Once
// ctx has ended, a step returns its error. The caller must Close the solver.
func NewSolver(ctx context.Context, m *Matrix, threads int) (*Solver, error) {
	a := m.a
	flops, bytes := Work(a.Rows, a.Cols, a.Width == 1)
	if err := buffer.Check(bytes); err != nil {
		return nil, fmt.Errorf("the %d×%d matrix A is too large to factor: %w", a.Rows, a.Cols, err)
	}
	team := parallel.NewTeam(threads, int(min(flops/minShareFlops, math.MaxInt32)))
	e, err := gemm.NewEngine(ctx, team)
	if err != nil {
		team.Close()
		return nil, err
	}
	s := &Solver{e: e, a: a, copies: m.copies, residual: make([]complex128, a.Rows)}
	if a.Rows <= a.Cols {
		s.form = newWide(e, a)
	} else {
		s.form = newTall(e, a)
	}
	return s, nil
}

// Close stops the solver's threads.
func (s *Solver) Close() { s.e.Close() }

// Kernel names the instruction set in use.
func (s *Solver) Kernel() string { return s.e.Kernel() }

// Step sets, with C = A diag(d) Aᴴ + diag(t),
//
//	g = C⁻¹(u − Ar)    w = diag C⁻¹    h = Aᴴg    p = diag(AᴴC⁻¹A)
//
// and returns log det C. It needs d ≥ 0 and t > 0. A row whose t is +Inf says nothing:
// its u is ignored, its g and w are 0, and it is left out of the determinant.
//
// If C is singular to rounding, all results are those of a larger t. With M ≤ N, t_a
// grows by about 1e-15·M·C_aa; otherwise it is raised to about 1e-29·M·C_aa.
//
// Only the first call allocates. Results repeat exactly for a given kernel and number of threads.
func (s *Solver) Step(h []complex128, p []float64, g []complex128, w []float64,
	r []complex128, d []float64, u []complex128, t []float64,
) (logDet float64, err error) {
	m, n := s.a.Rows, s.a.Cols
	rows, cols := s.copies*m, s.copies*n
	if len(h) != cols || len(p) != cols || len(r) != cols || len(d) != cols || len(g) != rows || len(w) != rows || len(u) != rows || len(t) != rows {
		return 0, fmt.Errorf("the vectors of a step do not fit the %d×%d matrix A", rows, cols)
	}
	for k := range s.copies {
		a, i := k*m, k*n
		part, err := s.stepBlock(h[i:i+n], p[i:i+n], g[a:a+m], w[a:a+m], r[i:i+n], d[i:i+n], u[a:a+m], t[a:a+m])
		if logDet += part; err != nil {
			return 0, err
		}
	}
	return logDet, nil
}

func (s *Solver) stepBlock(h []complex128, p []float64, g []complex128, w []float64,
	r []complex128, d []float64, u []complex128, t []float64,
) (logDet float64, err error) {
	for i := range r {
		if !num.Possible(r[i], d[i]) {
			return 0, fmt.Errorf("unknown %d has the impossible mean %g and variance %g", i, r[i], d[i])
		}
	}
	s.e.Apply(s.residual, s.a, r)
	for a := range u {
		switch {
		case math.IsInf(t[a], 1):
			s.residual[a] = 0
		case t[a] > 0 && num.Finite(u[a]):
			s.residual[a] = u[a] - s.residual[a]
		default:
			return 0, fmt.Errorf("measurement %d has the impossible value %g and variance %g", a, u[a], t[a])
		}
	}
	logDet, err = s.form.step(h, p, g, w, s.residual, d, t)
	switch {
	case s.e.Err() != nil:
		return 0, s.e.Err()
	case err != nil || !finite(buffer.Words(h)) || !finite(p) || !finite(buffer.Words(g)) || !finite(w):
		return 0, errRange
	}
	return logDet, nil
}

func finite(words []float64) bool {
	return !slices.ContainsFunc(words, func(v float64) bool { return !(math.Abs(v) <= math.MaxFloat64) })
}
