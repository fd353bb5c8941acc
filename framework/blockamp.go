package framework

import (
	"context"
	"errors"
	"math"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/num"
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

	block int
	seen  []complex128
}

// iterate is one pass. It keeps x̂ and ν until its end, so that the step is that of the whole pass.
func (s *blockState) iterate(damper) (f fit, err error) {
	x, variance := s.x, s.x.variance
	s.seen = x.mean
	for s.block = 0; s.block < rowblocks.Count && err == nil; s.block++ {
		s.rows.From, s.rows.To = s.rows.Block(s.block)
		s.rows.Run(x.cavityMean, x.cavityVariance, s.seen, variance, s.eachRow)
		f = totalFit(x.workers.each(s.eachColumns))
		x.skipsStep = s.block < rowblocks.Count-1
		err = x.denoise()
		s.seen, variance = x.nextMean, x.nextVariance
	}
	if s.rows.Unconfirmed() {
		return f, errUnconfirmed
	}
	return f, err
}

// updateColumns finds the block's sums where R and Σ belong.
func (s *blockState) updateColumns(c *chunk) {
	r, sigma, seen := within(c.cols, s.x.cavityMean), within(c.cols, s.x.cavityVariance), within(c.cols, s.seen)
	precisions, shifts := within(c.cols, s.precisions[s.block]), within(c.cols, s.shifts[s.block])
	precision, shift := within(c.cols, s.precision), within(c.cols, s.shift)
	for i, p := range sigma {
		q := num.Scale(p, seen[i]) + r[i]
		precision[i], shift[i] = precision[i]+(p-precisions[i]), shift[i]+(q-shifts[i])
		precisions[i], shifts[i] = p, q
		sigma[i] = 1 / precision[i]          // Σ_i = 1/Σ_b P_bi
		r[i] = num.Scale(sigma[i], shift[i]) // R_i = Σ_i Σ_b Q_bi
	}
	if s.x.checkCavity(c); s.block == rowblocks.Count-1 {
		c.fit = s.y.fit(c.rows)
	}
}

// runBlocks abandons a run that would need damping, or exact variances.
func runBlocks(ctx context.Context, m model, matrix *rowblocks.Matrix, options Options) attempt {
	opened, err := m.matrix.open(m.a, options.Threads)
	if err != nil {
		return attempt{err: err}
	}
	defer opened.Close()
	if m.y.values = matrix.Project(m.y.values); m.learning.active() && matrix.HasMean() {
		// The mean swamped the first guess. It is now in row 0 alone.
		if m.learning.prior != nil {
			m.prior = m.learning.prior.(denoisers.Prior)
		}
		if err := m.guessFrom(append([]float64{0}, matrix.RowPowers[1:]...), m.learning.noise); err != nil {
			return attempt{err: err}
		}
	}
	r := newRun(m, options, dampingControl{adaptive: true, abandon: func() bool { return true }}, newWorkers(m.a, opened, options.Threads))
	defer r.x.workers.close()
	r.directNoise = true
	if err := r.calibrate(matrix.RowPowers, 1); err != nil {
		return attempt{err: err}
	}
	rows, cols := m.a.Dims()
	s := &blockState{rows: matrix.NewSweep(opened.(rowblocks.PartSweep)), precision: make([]float64, cols), shift: make([]complex128, cols)}
	s.ampState = &ampState{y: r.y, x: r.x, v: make([]float64, rows), sweep: s.rows}
	s.eachRow, s.eachColumns = s.updateRow, s.updateColumns
	for k := range rowblocks.Count {
		s.precisions[k], s.shifts[k] = make([]float64, cols), make([]complex128, cols)
	}
	a := r.iterate(ctx, s, opened.Kernel())
	if a.finished() {
		s.rows.From, s.rows.To = max(rows-max(512, rows/8), 8), rows // row 0 may hold the mean, and outweigh the rest
		a.diagnostics.columns = s.examineColumns(m, span{s.rows.From, s.rows.To})
		// Blocks converge on some matrices that make the published iteration diverge, but to wrong variances.
		a.abandoned = a.diagnostics.columns.coherent() || a.diagnostics.columns.Overlap > 1.25+3/math.Sqrt(float64(cols)) || !matrix.Holds(r.x.variance, r.y.noise)
	}
	return a
}
