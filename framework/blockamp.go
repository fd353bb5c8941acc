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
	rows   blockSweep
	scored *loop.ScoredSweep // nil without a likelihood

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

// blockSweep is a [linop.Sweep] of the block under way.
type blockSweep struct {
	*rowblocks.Sweep
	of *blockState
}

func (b blockSweep) Run(h []complex128, p []float64, x []complex128, nu []float64, row linop.RowFunc) {
	b.RunBlock(b.of.block, b.of.noise(), h, p, x, nu, row)
}

// suitsBlocks reports a model whose rows can be answered a block at a time, and need no damping from the start.
func suitsBlocks(m model.Model) bool {
	y := &m.Y
	if !y.Plain() && (!y.Scorer.ByRow() || y.Intercept || y.Survey.PhaseBlind) || m.Matrix.Blocks() == nil {
		return false
	}
	// Projecting a mean out needs all of a linear y.
	return !m.Matrix.Blocks().HasMean() || y.Plain() && !slices.Contains(y.RowNoise, math.Inf(1))
}

// newBlockState calibrates the run.
func newBlockState(r *loop.Run, rows *rowblocks.Sweep) (_ *blockState, err error) {
	cols := len(r.X.Mean)
	s := &blockState{coupled: r.Model.Prior.Coupled(), total: make(columnSums, cols)}
	s.ampState, s.rows = &ampState{y: r.Y, x: r.X, v: make([]float64, len(r.Y.G))}, blockSweep{rows, s}
	s.eachRow, s.eachColumns = s.updateRow, s.updateColumns
	s.sums = slices.Collect(slices.Chunk(make(columnSums, rows.Blocks*cols), cols))
	if r.Y.RowNoise != nil {
		s.leastNoise = slices.Min(r.Y.RowNoise)
	}
	if r.Y.Plain() {
		r.DirectNoise = true
		return s, r.Calibrate(rows.RowPowers, 1)
	}
	s.eachRow = (&scoredAMP{ampState: s.ampState}).predict
	s.scored, err = r.NewScoredSweep(s.rows)
	return s, err
}

// noise is a σ² that few rows fall below.
func (s *blockState) noise() float64 { return max(s.y.Noise, s.y.MeanFloor, s.leastNoise) }

// Iterate is one pass. It keeps x̂ and ν until its end, so that the step is that of the whole pass.
func (s *blockState) Iterate(loop.Damper) (f loop.Fit, err error) {
	x, variance := s.x, s.x.Variance
	s.seen = x.Mean
	for s.block = 0; s.block < s.rows.Blocks && err == nil; s.block++ {
		if s.scored == nil {
			s.rows.Run(x.CavityMean, x.CavityVariance, s.seen, variance, s.eachRow)
		} else if err = s.scored.Run(x.CavityMean, x.CavityVariance, s.seen, variance, s.eachRow, 0); err != nil {
			break
		}
		f = loop.TotalFit(x.Workers.Each(s.eachColumns))
		switch x.SkipsStep = s.block < s.rows.Blocks-1; {
		case s.scored != nil && !x.SkipsStep:
			f, err = s.scored.Finish()
		case !s.coupled || !x.SkipsStep:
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
		sweep := matrix.NewSweep(part, capability.Divisible(r.X.Prior.Prior()))
		s, err := newBlockState(r, sweep)
		if err != nil {
			return attempt{err: err}
		}
		rows, cols := m.A.Dims()
		if settings.Tolerance == 0 { // one that is asked for may be finer than the copy
			release := sweep.UseCopy()
			defer release()
		}
		a := iterate(ctx, r, s, "amp", opened.Kernel())
		if a.finished() {
			sweep.From, sweep.To = max(rows-max(512, rows/8), 8), rows // row 0 may hold the mean, and outweigh the rest
			a.Columns = check.ExamineColumns(r, sweep, &check.Part{Span: loop.Span{From: sweep.From, To: sweep.To}, Powers: matrix.RowPowers})
			// Blocks converge on some matrices that make the published iteration diverge, but to wrong variances.
			a.abandoned = a.Columns.Coherent() || a.Columns.Overlap > 1.25+3/math.Sqrt(float64(cols)) || !matrix.Holds(r.X.Variance, s.noise())
		}
		return a
	})
}
