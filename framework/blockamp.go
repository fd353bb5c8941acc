package framework

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/capability"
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

	sums  []columnSums // what each block last said of the entries
	total columnSums   // over the blocks

	leastNoise float64 // of the rows that have their own
	coupled    bool    // the prior is called once in a pass, so every block sees the same estimate

	block int
	seen  []complex128
}

// columnSums holds each entry's P_b = Σ_{a∈b} |A_a|² w_a, and Q_b = P_b x̂ + Σ_{a∈b} A*_a g_a with the x̂ that block b saw.
type columnSums []struct {
	precision float64
	shift     complex128
}

func newBlockState(r *loop.Run, rows *rowblocks.Sweep) *blockState {
	cols := len(r.X.Mean)
	s := &blockState{rows: rows, coupled: r.Model.Prior.Coupled(), total: make(columnSums, cols)}
	s.ampState = &ampState{y: r.Y, x: r.X, v: make([]float64, len(r.Y.G))}
	s.eachRow, s.eachColumns = s.updateRow, s.updateColumns
	s.sums = slices.Collect(slices.Chunk(make(columnSums, rows.Blocks*cols), cols))
	if r.Y.RowNoise != nil {
		s.leastNoise = slices.Min(r.Y.RowNoise)
	}
	return s
}

// noise is a σ² that few rows fall below.
func (s *blockState) noise() float64 { return max(s.y.Noise, s.y.MeanFloor, s.leastNoise) }

// Iterate is one pass. It keeps x̂ and ν until its end, so that the step is that of the whole pass.
func (s *blockState) Iterate(loop.Damper) (f loop.Fit, err error) {
	x, variance := s.x, s.x.Variance
	s.seen = x.Mean
	for s.block = 0; s.block < s.rows.Blocks && err == nil; s.block++ {
		s.rows.RunBlock(s.block, s.noise(), x.CavityMean, x.CavityVariance, s.seen, variance, s.eachRow)
		f = loop.TotalFit(x.Workers.Each(s.eachColumns))
		if x.SkipsStep = s.block < s.rows.Blocks-1; !s.coupled || !x.SkipsStep {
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
	sigma := loop.Within(c.Cols, s.x.CavityVariance)
	r, seen := s.x.CavityMean[c.Cols.From:][:len(sigma)], s.seen[c.Cols.From:][:len(sigma)]
	sums, total := s.sums[s.block][c.Cols.From:][:len(sigma)], s.total[c.Cols.From:][:len(sigma)]
	for i, p := range sigma {
		q, own, all := num.Scale(p, seen[i])+r[i], &sums[i], &total[i]
		precision, shift := all.precision+(p-own.precision), all.shift+(q-own.shift)
		own.precision, own.shift, all.precision, all.shift = p, q, precision, shift
		variance := 1 / precision                             // Σ_i = 1/Σ_b P_bi
		sigma[i], r[i] = variance, num.Scale(variance, shift) // R_i = Σ_i Σ_b Q_bi
	}
	if s.x.CheckCavity(c); s.block == s.rows.Blocks-1 {
		c.Fit = s.y.Fit(c.Rows)
	}
}

// runBlocks abandons a run that would need damping, or exact variances.
func runBlocks(ctx context.Context, m model.Model, settings loop.Settings) attempt {
	matrix := m.Matrix.Blocks()
	if matrix.HasMean() && slices.Contains(m.Y.RowNoise, math.Inf(1)) {
		return attempt{abandoned: true} // the projection needs all of y
	}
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
		s := newBlockState(r, matrix.NewSweep(part, capability.Divisible(r.X.Prior.Prior())))
		if settings.Tolerance == 0 { // one that is asked for may be finer than the copy
			release := s.rows.UseCopy()
			defer release()
		}
		a := iterate(ctx, r, s, "amp", opened.Kernel())
		if a.finished() {
			s.rows.From, s.rows.To = max(rows-max(512, rows/8), 8), rows // row 0 may hold the mean, and outweigh the rest
			a.Columns = check.ExamineColumns(r, s.rows, &check.Part{Span: loop.Span{From: s.rows.From, To: s.rows.To}, Powers: matrix.RowPowers})
			// Blocks converge on some matrices that make the published iteration diverge, but to wrong variances.
			a.abandoned = a.Columns.Coherent() || a.Columns.Overlap > 1.25+3/math.Sqrt(float64(cols)) || !matrix.Holds(r.X.Variance, s.noise())
		}
		return a
	})
}
