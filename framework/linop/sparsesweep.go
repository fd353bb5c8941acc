package linop

import (
	"sort"

	"github.com/cbamp/cbamp/internal/base/parallel"
)

// minSparseChunk is the fewest entries that repay a thread of their own.
const minSparseChunk = 1 << 13

// sparseSweep gives each chunk a run of rows, and column sums of its own. These are
// added in a fixed order, so that runs repeat.
type sparseSweep struct {
	a      *Sparse
	team   *parallel.Team
	blocks []sparseBlock  // nil if the pass goes row by row
	bounds []int          // of the chunks, in blocks or else in rows
	h      [][]complex128 // those of chunk 0 are the caller's
	p      [][]float64
	z      [][]complex128 // of the rows of each chunk's current block
	v      [][]float64

	// The pass under way, and its phases as ready-made closures.
	x                       []complex128
	nu                      []float64
	row                     RowFunc
	rowsPhase, columnsPhase func(chunk int)
}

// NewSweep implements [Sweeper] with a single pass, whose kernel is "sparse".
// Results repeat exactly for a given number of threads.
func (s *Sparse) NewSweep(threads int) (Sweep, error) {
	rows, cols := s.Dims()
	// A row's own update costs about as much as a few entries.
	workBefore := func(a int) int { return s.rowStart[a] + 4*a }
	parts, rowOf, blocks := rows, func(a int) int { return a }, s.blocks()
	if blocks != nil {
		// A block goes to the chunk in which its middle lies.
		parts, rowOf = len(blocks), func(k int) int { return (blocks[k].from + blocks[k].to) / 2 }
	}
	team := parallel.NewTeam(threads, min(parts, workBefore(rows)/max(minSparseChunk, cols)))
	chunks := team.Chunks()
	w := &sparseSweep{a: s, team: team, blocks: blocks, bounds: make([]int, chunks+1), h: make([][]complex128, chunks), p: make([][]float64, chunks)}
	for chunk := range chunks {
		_, end := team.Part(chunk, workBefore(rows))
		w.bounds[chunk+1] = sort.Search(parts, func(k int) bool { return workBefore(rowOf(k)) >= end })
		if blocks != nil {
			w.z, w.v = append(w.z, make([]complex128, min(rows, blockRows))), append(w.v, make([]float64, min(rows, blockRows)))
		}
		if chunk > 0 {
			w.h[chunk], w.p[chunk] = make([]complex128, cols), make([]float64, cols)
		}
	}
	w.rowsPhase, w.columnsPhase = w.sweepRows, w.addChunks
	if blocks != nil {
		w.rowsPhase = w.sweepBlocks
	}
	return w, nil
}

func (s *sparseSweep) Kernel() string { return "sparse" }

func (s *sparseSweep) Close() { s.team.Close() }

// Team returns the sweep's threads, as a [fourierSweep] does.
func (s *sparseSweep) Team() *parallel.Team { return s.team }

func (s *sparseSweep) Run(h []complex128, p []float64, x []complex128, nu []float64, row RowFunc) {
	s.h[0], s.p[0], s.x, s.nu, s.row = h, p, x, nu, row
	s.team.Run(s.rowsPhase)
	s.team.Run(s.columnsPhase)
}

func (s *sparseSweep) sweepRows(chunk int) {
	h, p := s.h[chunk], s.p[chunk]
	clear(h)
	clear(p)
	for a := s.bounds[chunk]; a < s.bounds[chunk+1]; a++ {
		z, v := s.a.forwardRow(a, s.x, s.nu)
		g, w := s.row(a, z, v)
		s.a.addRow(a, h, p, g, w)
	}
}

func (s *sparseSweep) sweepBlocks(chunk int) {
	h, p := s.h[chunk], s.p[chunk]
	clear(h)
	clear(p)
	for _, b := range s.blocks[s.bounds[chunk]:s.bounds[chunk+1]] {
		z, v := s.z[chunk][:b.to-b.from], s.v[chunk]
		b.forward(z, v, s.x, s.nu)
		for k := range z {
			z[k], v[k] = s.row(b.from+k, z[k], v[k])
		}
		b.add(h, p, z, v)
	}
}

func (s *sparseSweep) addChunks(chunk int) {
	from, to := s.team.Part(chunk, s.a.cols)
	h, p := s.h[0][from:to], s.p[0][from:to]
	for k := 1; k < len(s.h); k++ {
		hk, pk := s.h[k][from:to], s.p[k][from:to]
		for i := range h {
			h[i] += hk[i]
			p[i] += pk[i]
		}
	}
}
