package kernel

import (
	"slices"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/parallel"
)

const (
	// minShareWords is the least of a matrix that repays a thread of its own.
	minShareWords = 1 << 15

	// minSharedColumns is the fewest for which a loop over them repays the threads.
	minSharedColumns = 512
)

// RowFunc turns z = (A x)_row and v = (|A|² ν)_row into that row's entries of g and w.
type RowFunc = func(row int, z complex128, v float64) (g complex128, w float64)

// Sweep holds the threads and scratch space for repeated passes over a matrix.
// It is not safe for concurrent use.
type Sweep struct {
	a    Matrix
	impl implementation
	team *parallel.Team
	run  func(part Part, h []complex128, p []float64, x []complex128, nu []float64, row RowFunc) // made at the first pass
}

// Part is some of a pass: the rows from From up to To.
type Part struct {
	From, To int

	// Linear says that the products with |A|² are not wanted, and leaves v and p undefined.
	Linear bool
}

// NewSweep prepares passes over a on at most the given number of threads; 0
// means one for each core. The caller must Close it.
func NewSweep(a Matrix, threads int) (*Sweep, error) {
	impl, err := choose()
	if err != nil {
		return nil, err
	}
	return &Sweep{a: a, impl: impl, team: parallel.NewTeam(threads, min(a.Rows*a.Cols*a.parts()/minShareWords, a.Rows/mostRows))}, nil
}

// Stored returns the entries that the passes read, unless they are narrowed.
func (s *Sweep) Stored() (a Stored, ok bool) {
	return Stored{Rows: s.a.Rows, Cols: s.a.Cols, Complex: s.a.Complex, Words: s.a.Words}, s.a.narrow == nil
}

// Kernel names the instruction set in use.
func (s *Sweep) Kernel() string { return s.impl.name }

// Team returns the threads, for work between passes.
func (s *Sweep) Team() *parallel.Team { return s.team }

// Close stops the threads.
func (s *Sweep) Close() { s.team.Close() }

// Run calls row once for each row of A, from several threads, and sets
// h = Aᴴ g and p = (|A|²)ᵀ w from what it returns.
func (s *Sweep) Run(h []complex128, p []float64, x []complex128, nu []float64, row RowFunc) {
	s.RunPart(Part{To: s.a.Rows}, h, p, x, nu, row)
}

// RunPart is Run as if A had no other rows. They keep their numbers. A narrowed A must be swept whole.
func (s *Sweep) RunPart(part Part, h []complex128, p []float64, x []complex128, nu []float64, row RowFunc) {
	if s.run == nil && s.a.narrow != nil {
		s.run = newSweeper(s.a, s.a.narrow.words, s.impl, s.impl.single, s.impl.single, s.team).run
	} else if s.run == nil {
		s.run = newSweeper(s.a, s.a.Words, s.impl, s.impl.double, s.impl.linear, s.team).run
	}
	s.run(part, h, p, x, nu, row)
}

// sweeper is a Sweep in one precision.
type sweeper[T word] struct {
	layout
	a                  Matrix
	words              []T
	rowWords, rowBytes int
	fetchDown, fetchUp []int
	assembly, linear   [kinds]assembly[T]
	portable           [kinds]twin[T]

	work []worker[T] // one for each chunk, added in a fixed order so that runs repeat
	team *parallel.Team

	// The pass under way.
	part               Part
	upwards, realInput bool
	row                RowFunc
	inMean, h          []complex128
	inWeight, p        []float64

	sumPhase, scalePhase, rowsPhase, gatherPhase func(chunk int) // made once, so that a pass allocates nothing

	scaled scaled // for a narrowed matrix
}

// worker is the scratch space of one chunk of the rows.
type worker[T word] struct {
	block[T]
	in, out vector[T]

	// For a narrowed matrix: out holds the last pending rows, and h and p the rest.
	outUnits units
	pending  int
	h        []complex128
	p        []float64

	_ parallel.Padding
}

func newSweeper[T word](a Matrix, words []T, impl implementation, steps, linear [kinds]assembly[T], team *parallel.Team) *sweeper[T] {
	s := &sweeper[T]{
		a: a, words: words, rowWords: a.Cols * a.parts(), team: team, work: make([]worker[T], team.Chunks()),
		assembly: steps, linear: linear, portable: [kinds]twin[T]{stepComplex[T], stepMixed[T], stepReal[T]},
	}
	wordBytes := 8
	if a.narrow != nil {
		wordBytes, s.scaled = 4, newScaled(a.Rows, a.Cols, team.Chunks())
	}
	s.layout, s.rowBytes = newLayout(a, wordBytes, impl.bytes/wordBytes), s.rowWords*wordBytes
	if a.Rows < impl.rows {
		s.words = slices.Concat(words, make([]T, (impl.rows-a.Rows)*s.rowWords))
	}
	cellBytes, lines := a.parts()*lineBytes, inFlight(a.Rows*s.rowBytes/len(s.work))
	s.fetchDown, s.fetchUp = fetches(1, impl.rows, s.rowBytes, s.cells, cellBytes, lines), fetches(-1, impl.rows, s.rowBytes, s.cells, cellBytes, lines)
	for k := range s.work {
		w := &s.work[k]
		w.rows, w.rowWords, w.in, w.out = impl.rows, s.rowWords, newVector[T](&s.layout), newVector[T](&s.layout)
		if a.narrow != nil {
			w.h, w.p = make([]complex128, a.Cols), make([]float64, a.Cols)
		}
	}
	s.sumPhase, s.scalePhase, s.rowsPhase, s.gatherPhase = s.sumChunk, s.scaleChunk, s.sweepRows, s.gather
	return s
}

func (s *sweeper[T]) run(part Part, h []complex128, p []float64, x []complex128, nu []float64, row RowFunc) {
	s.part, s.row, s.h, s.p, s.inMean, s.inWeight = part, row, h, p, x[:s.a.Cols], nu[:s.a.Cols]
	if s.a.narrow != nil {
		s.eachColumns(s.sumPhase)
		s.scaled.plan()
		s.eachColumns(s.scalePhase)
		s.inMean, s.inWeight = s.scaled.x, s.scaled.nu
	}
	s.realInput = !s.a.Complex && num.AllReal(s.inMean)
	s.team.Run(s.rowsPhase)
	s.eachColumns(s.gatherPhase)
	s.upwards = !s.upwards
}

// eachColumns runs a phase on every chunk of the columns, on threads if they repay it.
func (s *sweeper[T]) eachColumns(phase func(chunk int)) {
	if s.a.Cols >= minSharedColumns {
		s.team.Run(phase)
		return
	}
	for chunk := range s.work {
		phase(chunk)
	}
}

// columns gives one chunk of them, in whole cells.
func (s *sweeper[T]) columns(chunk int) (from, to int) {
	from, to = s.team.Part(chunk, (s.a.Cols+s.lineWords-1)/s.lineWords)
	return min(from*s.lineWords, s.a.Cols), min(to*s.lineWords, s.a.Cols)
}

func (s *sweeper[T]) sweepRows(chunk int) {
	w := &s.work[chunk]
	from, to := s.team.Part(chunk, (s.part.To-s.part.From+w.rows-1)/w.rows)
	w.in.set(s.inMean, s.inWeight) // each has its own, or it would cross between the cores at every step
	clear(w.out.words)
	clear(w.h)
	clear(w.p)
	w.factors, w.outUnits, w.pending = [mostRows][3]T{}, units{1, 1}, 0
	first, move := s.part.From+from*w.rows, w.rows
	if s.upwards {
		first, move = s.part.From+(to-1)*w.rows, -w.rows
	}
	// A ragged last block reaches back over the one before, and rows without factors
	// add zero. So the same step serves it too.
	for k := range to - from {
		top := min(first, max(s.a.Rows-w.rows, 0))
		if w.ahead = s.words[top*s.rowWords:][:w.rows*s.rowWords]; k == 0 {
			w.behind = w.ahead
			s.step(w, forwardHalf)
		} else {
			s.step(w, forwardHalf|adjointHalf)
		}
		w.behind, w.factors = w.ahead, [mostRows][3]T{}
		if end := min(w.rows, s.part.To-top); s.a.narrow != nil {
			s.answerNarrow(w, top, first-top, end)
		} else {
			s.answer(w, top, first-top, end)
		}
		first += move
	}
	if to > from {
		s.step(w, adjointHalf)
	}
	s.drain(w)
}

// answer turns sums into factors, for rows [from, to) of the block that starts at row top.
func (s *sweeper[T]) answer(w *worker[T], top, from, to int) {
	for r := from; r < to; r++ {
		z, v := w.result(r)
		g, weight := s.row(top+r, z, v)
		w.setFactors(r, g, weight)
	}
}

// gather adds up the workers' sums for a chunk of the columns.
func (s *sweeper[T]) gather(chunk int) {
	from, to := s.columns(chunk)
	h, p := s.h[from:to], s.p[from:to]
	clear(h)
	clear(p)
	for k := range s.work {
		w := &s.work[k]
		if s.a.narrow == nil {
			w.out.addTo(s.h, s.p, units{1, 1}, from, to)
			continue
		}
		for i, unit := range s.a.narrow.colUnits[from:to] {
			mean, weight := times(unit, w.h[from+i], w.p[from+i])
			h[i], p[i] = h[i]+mean, p[i]+weight
		}
	}
}
