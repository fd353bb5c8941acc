package linop

import (
	"fmt"
	"math"
	"sync"

	"github.com/cbamp/cbamp/internal/base/parallel"
)

var _ interface {
	Operator
	Sweeper
	RealValued
	Rounded
	Fallible
} = (*Stack)(nil)

// stackChunk is the number of rows and columns, over all blocks, that repays a thread.
const stackChunk = 1 << 12

// Stack is the rows of several operators, one block below another. Its |A|² is as exact
// as theirs. Any number of solves may share one, if they may share its blocks.
type Stack struct {
	blocks *parts
	starts []int // each block's first row, and then M
	cols   int
	spare  sync.Pool // of *vectors, for Adjoint
}

// NewStack puts the first block on top. All need the same number of columns. A sweep
// runs different blocks at the same time, so an operator that is part of two must be safe
// for concurrent use, as all in this package are.
func NewStack(blocks ...Operator) (*Stack, error) {
	checked, err := newParts(blocks, "block", "stack")
	if err != nil {
		return nil, err
	}
	s := &Stack{blocks: checked, starts: []int{0}}
	top, width := blocks[0].Dims()
	for k, block := range blocks {
		rows, cols := block.Dims()
		if cols != width {
			return nil, fmt.Errorf("%s is %d×%d, but the first is %d×%d; all need the same number of columns", checked.name(k), rows, cols, top, width)
		}
		s.starts, s.cols = append(s.starts, s.starts[k]+rows), cols
	}
	if err := checkDims(s.Dims()); err != nil {
		return nil, err
	}
	return s, nil
}

// Dims implements [Operator].
func (s *Stack) Dims() (rows, cols int) { return s.starts[len(s.starts)-1], s.cols }

// IsReal implements [RealValued]: every block says that it is real.
func (s *Stack) IsReal() bool { return s.blocks.isReal() }

// Precision implements [Rounded] with that of the coarsest block.
func (s *Stack) Precision() float64 { return s.blocks.precision(math.Max) }

// Err implements [Fallible]. It names the block, counting from 1.
func (s *Stack) Err() error { return s.blocks.err() }

// Forward implements [Operator], on one thread.
func (s *Stack) Forward(z []complex128, v []float64, x []complex128, nu []float64) {
	for k, block := range s.blocks.list {
		from, to := s.starts[k], s.starts[k+1]
		block.Forward(z[from:to:to], v[from:to:to], x, nu)
		s.blocks.note(k)
	}
}

// Adjoint implements [Operator], on one thread.
func (s *Stack) Adjoint(h []complex128, p []float64, g []complex128, w []float64) {
	term, ok := s.spare.Get().(*vectors)
	if !ok {
		term = new(newVectors(s.cols))
	}
	defer s.spare.Put(term)
	clear(h)
	clear(p)
	for k, block := range s.blocks.list {
		from, to := s.starts[k], s.starts[k+1]
		block.Adjoint(term.plain, term.squared, g[from:to:to], w[from:to:to])
		s.blocks.note(k)
		vectors{h, p}.add(*term)
	}
}

// NewSweep implements [Sweeper] with the blocks' own sweeps, which share the threads.
// The kernel is named after the first. Results repeat exactly for a given number of threads.
func (s *Stack) NewSweep(threads int) (Sweep, error) {
	rows, cols := s.Dims()
	count := len(s.blocks.list)
	sweep := &stackSweep{stack: s, team: parallel.NewTeam(threads, min(count, (rows+count*cols)/stackChunk))}
	sweep.blocksPhase = sweep.runBlocks
	for k, block := range s.blocks.list {
		own, err := NewSweep(block, max(1, parallel.Threads(max(threads, 0))/count))
		if err != nil {
			sweep.Close()
			return nil, fmt.Errorf("%s: %w", s.blocks.name(k), err)
		}
		start := s.starts[k]
		sweep.sweeps = append(sweep.sweeps, own)
		sweep.rows = append(sweep.rows, func(row int, z complex128, v float64) (complex128, float64) { return sweep.row(start+row, z, v) })
	}
	for range sweep.team.Chunks() {
		sweep.totals, sweep.terms = append(sweep.totals, newVectors(cols)), append(sweep.terms, newVectors(cols))
	}
	return sweep, nil
}

type stackSweep struct {
	stack         *Stack
	team          *parallel.Team
	sweeps        []Sweep   // one for each block
	rows          []RowFunc // row, as each block numbers its own
	totals, terms []vectors // one of each for each chunk

	// The pass under way, and its phase as a ready-made closure.
	in          vectors
	row         RowFunc
	blocksPhase func(chunk int)
}

func (s *stackSweep) Run(h []complex128, p []float64, x []complex128, nu []float64, row RowFunc) {
	s.in, s.row = vectors{x, nu}, row
	s.team.Run(s.blocksPhase)
	clear(h)
	clear(p)
	for _, total := range s.totals {
		vectors{h, p}.add(total)
	}
}

func (s *stackSweep) runBlocks(chunk int) {
	total, term := s.totals[chunk], s.terms[chunk]
	clear(total.plain)
	clear(total.squared)
	for k, to := s.team.Part(chunk, len(s.sweeps)); k < to; k++ {
		s.sweeps[k].Run(term.plain, term.squared, s.in.plain, s.in.squared, s.rows[k])
		s.stack.blocks.note(k)
		total.add(term)
	}
}

func (s *stackSweep) Kernel() string { return s.sweeps[0].Kernel() }

func (s *stackSweep) Close() {
	s.team.Close()
	for _, sweep := range s.sweeps {
		sweep.Close()
	}
}
