package framework

import (
	"context"
	"errors"
	"math"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/check"
	"github.com/cbamp/cbamp/internal/solver/loop"
	"github.com/cbamp/cbamp/internal/solver/model"
	"github.com/cbamp/cbamp/internal/solver/rowblocks"
)

// errUnconfirmed ends a solve that began on a sample of A's rows, if its first pass has not borne that out.
var errUnconfirmed = errors.New("the matrix has to be measured first")

// blockState is CB-AMP with the denoiser called after each block of rows, so that the next
// block starts from a better estimate. The fixed point is the same, in half the passes.
type blockState struct {
	*ampState
	rows *rowblocks.Sweep

	// What each block last said of the entries, and the sums over the blocks.
	precisions [rowblocks.Count][]float64    // P_b = Σ_{a∈b} |A_a|² w_a
	shifts     [rowblocks.Count][]complex128 // Q_b = P_b x̂ + Σ_{a∈b} A*_a g_a, with the x̂ that the block saw
	precision  []float64
	shift      []complex128

	coupled bool // the prior is called once in a pass, so every block sees the same estimate

	block int
	seen  []complex128
}

// Iterate is one pass. It keeps x̂ and ν until its end, so that the step is that of the whole pass.
func (s *blockState) Iterate(loop.Damper) (f loop.Fit, err error) {
	x, variance := s.x, s.x.Variance
	s.seen = x.Mean
	for s.block = 0; s.block < rowblocks.Count && err == nil; s.block++ {
		s.rows.From, s.rows.To = s.rows.Block(s.block)
		s.rows.Run(x.CavityMean, x.CavityVariance, s.seen, variance, s.eachRow)
		f = loop.TotalFit(x.Workers.Each(s.eachColumns))
		if x.SkipsStep = s.block < rowblocks.Count-1; !s.coupled || !x.SkipsStep {
			err = x.Denoise()
			s.seen, variance = x.NextMean, x.NextVariance
		}
	}
	if s.rows.Unconfirmed() {
		return f, errUnconfirmed
	}
	return f, err
}

// updateColumns finds the block's sums where R and Σ belong.
func (s *blockState) updateColumns(c *loop.Chunk) {
	r, sigma, seen := loop.Within(c.Cols, s.x.CavityMean), loop.Within(c.Cols, s.x.CavityVariance), loop.Within(c.Cols, s.seen)
	precisions, shifts := loop.Within(c.Cols, s.precisions[s.block]), loop.Within(c.Cols, s.shifts[s.block])
	precision, shift := loop.Within(c.Cols, s.precision), loop.Within(c.Cols, s.shift)
	for i, p := range sigma {
		q := num.Scale(p, seen[i]) + r[i]
		precision[i], shift[i] = precision[i]+(p-precisions[i]), shift[i]+(q-shifts[i])
		precisions[i], shifts[i] = p, q
		sigma[i] = 1 / precision[i]          // Σ_i = 1/Σ_b P_bi
		r[i] = num.Scale(sigma[i], shift[i]) // R_i = Σ_i Σ_b Q_bi
	}
	if s.x.CheckCavity(c); s.block == rowblocks.Count-1 {
		c.Fit = s.y.Fit(c.Rows)
	}
}

// runBlocks abandons a run that would need damping, or exact variances.
func runBlocks(ctx context.Context, m model.Model, settings loop.Settings) attempt {
	matrix := m.Matrix.Blocks()
	if m.Y.Values = matrix.Project(m.Y.Values); m.Learns() && matrix.HasMean() {
		// The mean swamped the first guess. It is now in row 0 alone.
		if err := m.GuessFrom(append([]float64{0}, matrix.RowPowers[1:]...), m.LearnsNoise); err != nil {
			return attempt{err: err}
		}
	}
	return withSweep(m, withoutDamping(settings), func(r *loop.Run, opened linop.Sweep) attempt {
		part, ok := opened.(rowblocks.PartSweep)
		if !ok {
			return attempt{abandoned: true}
		}
		r.DirectNoise = true
		if err := r.Calibrate(matrix.RowPowers, 1); err != nil {
			return attempt{err: err}
		}
		rows, cols := m.A.Dims()
		s := &blockState{rows: matrix.NewSweep(part), coupled: m.Prior.Coupled(), precision: make([]float64, cols), shift: make([]complex128, cols)}
		s.ampState = &ampState{y: r.Y, x: r.X, v: make([]float64, rows), sweep: s.rows}
		s.eachRow, s.eachColumns = s.updateRow, s.updateColumns
		for k := range rowblocks.Count {
			s.precisions[k], s.shifts[k] = make([]float64, cols), make([]complex128, cols)
		}
		a := iterate(ctx, r, s, "amp", opened.Kernel())
		if a.finished() {
			s.rows.From, s.rows.To = max(rows-max(512, rows/8), 8), rows // row 0 may hold the mean, and outweigh the rest
			a.Columns = check.ExamineColumns(r, s.rows, &check.Part{Span: loop.Span{From: s.rows.From, To: s.rows.To}, Powers: s.v})
			// Blocks converge on some matrices that make the published iteration diverge, but to wrong variances.
			a.abandoned = a.Columns.Coherent() || a.Columns.Overlap > 1.25+3/math.Sqrt(float64(cols)) || !matrix.Holds(r.X.Variance, r.Y.Noise)
		}
		return a
	})
}
