package kernel

import (
	"math/cmplx"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/parallel"
)

// FewestColumns is the least that a [ColumnSweep] needs.
const FewestColumns = mostRows

// ColumnSweep is a [Sweep] of a matrix in column order, which is its transpose T in row order.
// No row's answer is known until every column has been read, so it reads them twice: A x is the
// conjugate of Tᴴx*, which the adjoint half of T's steps gives, and Aᴴg that of T g*.
type ColumnSweep struct {
	t    Matrix
	impl implementation
	team *parallel.Team

	steps   *sweeper[float64] // of T, made at the first pass
	fetches map[int][2][]int  // down and up, by the number of cells
	z       []complex128      // then g, both conjugated
	v       []float64         // then w

	// The pass under way.
	part      Part
	fromCell  int
	fetch     [2][]int
	x, h      []complex128
	nu, p     []float64
	row       RowFunc
	realInput bool

	forwardPhase, rowsPhase, adjointPhase func(chunk int) // made once, so that a pass allocates nothing
}

// NewColumnSweep is [NewSweep] for the transpose of t, which must not be narrowed.
func NewColumnSweep(t Matrix, threads int) (*ColumnSweep, error) {
	impl, err := choose()
	if err != nil {
		return nil, err
	}
	return &ColumnSweep{t: t, impl: impl, team: parallel.NewTeam(threads, min(len(t.Words)/minShareWords, t.Rows/mostRows))}, nil
}

// Stored returns the entries that the passes read.
func (c *ColumnSweep) Stored() (a Stored, ok bool) {
	return Stored{Rows: c.t.Cols, Cols: c.t.Rows, Complex: c.t.Complex, ByColumn: true, Words: c.t.Words}, true
}

// Kernel names the instruction set in use.
func (c *ColumnSweep) Kernel() string { return c.impl.name }

// Team returns the threads, for work between passes.
func (c *ColumnSweep) Team() *parallel.Team { return c.team }

// Close stops the threads.
func (c *ColumnSweep) Close() { c.team.Close() }

// Run equals [Sweep.Run].
func (c *ColumnSweep) Run(h []complex128, p []float64, x []complex128, nu []float64, row RowFunc) {
	c.RunPart(Part{To: c.t.Cols}, h, p, x, nu, row)
}

// RunPart equals [Sweep.RunPart].
func (c *ColumnSweep) RunPart(part Part, h []complex128, p []float64, x []complex128, nu []float64, row RowFunc) {
	if c.steps == nil {
		c.steps, c.fetches = newSweeper(c.t, c.t.Words, c.impl, c.impl.double, c.impl.linear, c.team), map[int][2][]int{}
		c.z, c.v = make([]complex128, c.t.Cols), make([]float64, c.t.Cols)
		c.forwardPhase, c.rowsPhase, c.adjointPhase = c.forward, c.answer, c.adjoint
	}
	c.part, c.x, c.nu, c.h, c.p, c.row = part, x[:c.t.Rows], nu, h, p, row
	c.planCells()
	c.realInput = !c.t.Complex && num.AllReal(c.x)
	c.team.Run(c.forwardPhase)
	clear(c.z)
	clear(c.v)
	c.team.Run(c.rowsPhase)
	c.realInput = !c.t.Complex && num.AllReal(c.z)
	c.team.Run(c.adjointPhase)
}

// planCells finds the cells that hold the part's rows.
func (c *ColumnSweep) planCells() {
	s := c.steps
	c.fromCell = c.part.From / s.lineWords
	cells := (c.part.To+s.lineWords-1)/s.lineWords - c.fromCell
	if _, known := c.fetches[cells]; !known {
		cellBytes, lines := c.t.parts()*lineBytes, inFlight(c.t.Rows*s.rowBytes/len(s.work))
		c.fetches[cells] = [2][]int{fetches(1, c.impl.rows, s.rowBytes, cells, cellBytes, lines), fetches(-1, c.impl.rows, s.rowBytes, cells, cellBytes, lines)}
	}
	c.fetch = c.fetches[cells]
}

// block points a worker at the k-th block of columns. A ragged last one reaches back to
// top, and only its columns from first on are its own.
func (c *ColumnSweep) block(w *worker[float64], k int) (top, first int) {
	top, first = min(k*w.rows, c.t.Rows-w.rows), k*w.rows
	w.ahead = c.t.Words[top*w.rowWords:][:w.rows*w.rowWords]
	w.behind = w.ahead
	return top, first
}

func (c *ColumnSweep) blocks(chunk int) (from, to int) {
	return c.team.Part(chunk, (c.t.Rows+c.impl.rows-1)/c.impl.rows)
}

// forward leaves a chunk of the columns' share of the conjugate of z, and of v, in its worker.
func (c *ColumnSweep) forward(chunk int) {
	w := &c.steps.work[chunk]
	clear(w.out.words)
	for k, end := c.blocks(chunk); k < end; k++ {
		top, first := c.block(w, k)
		w.factors = [mostRows][3]float64{}
		for i := first; i < top+w.rows; i++ {
			w.setFactors(i-top, cmplx.Conj(c.x[i]), c.nu[i])
		}
		c.step(w, adjointHalf)
	}
}

// answer turns a chunk of the part's z and v into g and w, and leaves zeros outside the part.
func (c *ColumnSweep) answer(chunk int) {
	s := c.steps
	from, to := c.team.Part(chunk, len(c.fetch[0]))
	from, to = min((c.fromCell+from)*s.lineWords, c.t.Cols), min((c.fromCell+to)*s.lineWords, c.t.Cols)
	for k := range s.work {
		s.work[k].out.addTo(c.z, c.v, units{1, 1}, from, to)
	}
	for a := from; a < to; a++ {
		if a < c.part.From || a >= c.part.To {
			c.z[a], c.v[a] = 0, 0
			continue
		}
		g, w := c.row(a, cmplx.Conj(c.z[a]), c.v[a])
		c.z[a], c.v[a] = cmplx.Conj(g), w
	}
}

// adjoint goes back up, so that it begins on what forward left in cache.
func (c *ColumnSweep) adjoint(chunk int) {
	w := &c.steps.work[chunk]
	w.in.set(c.z, c.v)
	from, to := c.blocks(chunk)
	for k := to - 1; k >= from; k-- {
		top, first := c.block(w, k)
		w.sums = [mostRows][3][4]float64{}
		c.step(w, forwardHalf)
		for i := first; i < top+w.rows; i++ {
			h, p := w.result(i - top)
			c.h[i], c.p[i] = cmplx.Conj(h), p
		}
	}
}

// step does one half, on the part's cells: from the left in the first, and from the right in the second.
func (c *ColumnSweep) step(w *worker[float64], half int) {
	s, kind := c.steps, mixedKind
	if c.t.Complex {
		kind = complexKind
	} else if c.realInput {
		kind = realKind
	}
	if s.cells == 0 {
		c.stepPortable(w, kind, half)
		return
	}
	step, parts := s.assembly[kind], c.t.parts()
	if c.part.Linear {
		step = s.linear[kind]
	}
	run := func(cell, sign, count int, fetch []int) {
		word, slot := parts*s.start(cell), 3*s.lineWords*cell
		step(&w.ahead[word], &w.behind[word], &w.sums, &w.factors, &w.in.words[slot], &w.out.words[slot],
			s.rowBytes, sign*parts*lineBytes, sign*3*lineBytes, count, half, &fetch[0])
	}
	whole := len(c.fetch[0])
	if s.overlap > 0 && c.fromCell+whole == s.cells { // a ragged last cell is out of step with the others
		whole--
		run(s.cells-1, 1, 1, c.fetch[0])
	}
	switch {
	case whole <= 0:
	case half == adjointHalf:
		run(c.fromCell, 1, whole, c.fetch[0])
	default:
		run(c.fromCell+whole-1, -1, whole, c.fetch[1])
	}
}

func (c *ColumnSweep) stepPortable(w *worker[float64], kind, half int) {
	from, b := c.part.From, &w.block
	in, out := w.in.planes(from, c.part.To), w.out.planes(from, c.part.To)
	for r := 0; r < b.rows; r += 2 {
		switch upper, lower := b.from(b.ahead, r, c.t.parts()*from), b.from(b.ahead, r+1, c.t.parts()*from); {
		case kind == complexKind && half == forwardHalf:
			forwardComplex(b, r, upper, lower, &in)
		case kind == complexKind:
			adjointComplex(b, r, upper, lower, &out)
		case half == forwardHalf:
			forwardReal(b, r, upper, lower, in.re, in.weight)
		default:
			adjointReal(b, r, upper, lower, out.re, out.weight)
		}
	}
	for r := 0; kind == mixedKind && r < b.rows; r += 4 {
		imaginaryParts(b, r, from, in.im, out.im) // which does both halves, though only one is read
	}
}
