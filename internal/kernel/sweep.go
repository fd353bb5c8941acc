package kernel

import "runtime"

// minShareWords is the least of a matrix that repays a thread of its own.
const minShareWords = 1 << 15

// Matrix is a dense matrix in row-major order. Words holds Rows×Cols numbers,
// or, if it is complex, as many (real, imaginary) pairs. Neither size is zero.
type Matrix struct {
	Rows, Cols int
	Complex    bool
	Words      []float64
}

// RowFunc turns z = (A x)_row and v = (|A|² ν)_row into that row's entries of g and w.
type RowFunc = func(row int, z complex128, v float64) (g complex128, w float64)

// Sweep holds the threads and scratch space for repeated passes over a matrix.
// It is not safe for concurrent use.
type Sweep struct {
	a        Matrix
	rowWords int
	name     string
	vector   assembly
	portable func(b *block, in, out planes, from, to int)

	in   planes
	work []worker // one for each share, added in a fixed order so that runs repeat
	team *team

	// The pass under way, and the two phases of it as ready-made closures.
	upwards                 bool
	row                     RowFunc
	h                       []complex128
	p                       []float64
	rowsPhase, columnsPhase func(share int)
}

// worker is the scratch space of one share of the rows.
type worker struct {
	block
	aheadStart, behindStart [blockRows]*float64
	out                     planes
	leftwards               bool
	_                       [2 * lineWords]float64 // keeps neighbours off its cache lines
}

// NewSweep prepares passes over a on at most the given number of threads; 0
// means one for each core. The caller must Close it.
func NewSweep(a Matrix, threads int) (*Sweep, error) {
	if threads <= 0 {
		threads = runtime.GOMAXPROCS(0)
	}
	return newSweep(a, max(1, min(threads, len(a.Words)/minShareWords, a.Rows/(2*blockRows))))
}

func newSweep(a Matrix, shares int) (*Sweep, error) {
	impl, err := choose()
	if err != nil {
		return nil, err
	}
	s := &Sweep{a: a, name: impl.name, rowWords: a.Cols, vector: impl.real, portable: stepReal}
	count := 3
	if a.Complex {
		s.rowWords, s.vector, s.portable, count = 2*a.Cols, impl.complex, stepComplex, 2
	}
	s.in = newPlanes(count, s.rowWords)
	s.work = make([]worker, shares)
	for k := range s.work {
		s.work[k].out = newPlanes(count, s.rowWords)
	}
	s.team, s.rowsPhase, s.columnsPhase = newTeam(shares), s.sweepRows, s.gatherColumns
	return s, nil
}

func newPlanes(count, words int) planes {
	// An odd number of cache lines keeps the planes out of each other's cache sets.
	stride := ((words+lineWords-1)/lineWords | 1) * lineWords
	return planes{make([]float64, count*stride), stride}
}

// Kernel names the instruction set in use.
func (s *Sweep) Kernel() string { return s.name }

// Close stops the threads.
func (s *Sweep) Close() { s.team.close() }

// Run calls row once for each row of A, from several threads, and sets
// h = Aᴴ g and p = (|A|²)ᵀ w from what it returns.
func (s *Sweep) Run(h []complex128, p []float64, x []complex128, nu []float64, row RowFunc) {
	s.row, s.h, s.p = row, h, p
	s.spread(x[:s.a.Cols], nu)
	s.team.run(s.rowsPhase)
	s.team.run(s.columnsPhase)
	s.upwards = !s.upwards
}

func (s *Sweep) spread(x []complex128, nu []float64) {
	first, weights := s.in.slice(0, 0, s.rowWords), s.in.slice(1, 0, s.rowWords)
	if s.a.Complex {
		for i, xi := range x {
			first[2*i], first[2*i+1] = real(xi), imag(xi)
			weights[2*i], weights[2*i+1] = nu[i], nu[i]
		}
		return
	}
	second := s.in.slice(2, 0, s.rowWords)
	for i, xi := range x {
		first[i], second[i], weights[i] = real(xi), imag(xi), nu[i]
	}
}

// part gives one share of [0, n).
func (s *Sweep) part(share, n int) (from, to int) {
	return n * share / len(s.work), n * (share + 1) / len(s.work)
}

func (s *Sweep) sweepRows(share int) {
	from, to := s.part(share, (s.a.Rows+blockRows-1)/blockRows)
	w := &s.work[share]
	clear(w.out.words)
	w.factors = table{}
	// Places past the last row repeat it, and rows without factors add zero.
	// So the same step serves the first block, the last and a ragged one.
	for k := range to - from {
		first := (from + k) * blockRows
		if s.upwards {
			first = (to - 1 - k) * blockRows
		}
		for r := range blockRows {
			w.ahead[r] = s.a.Words[min(first+r, s.a.Rows-1)*s.rowWords:][:s.rowWords]
		}
		if k == 0 {
			w.behind = w.ahead
		}
		s.step(w)
		w.behind, w.factors = w.ahead, table{}
		for r := range min(blockRows, s.a.Rows-first) {
			z, v := w.result(r, s.a.Complex)
			g, weight := s.row(first+r, z, v)
			w.setFactors(r, s.a.Complex, g, weight)
		}
	}
	s.step(w)
}

// step gives whole cache lines to the assembly, and the rest to its twin.
func (s *Sweep) step(w *worker) {
	done := s.rowWords / lineWords * lineWords
	if s.vector != nil && done > 0 {
		for r := range blockRows {
			w.aheadStart[r], w.behindStart[r] = &w.ahead[r][0], &w.behind[r][0]
		}
		start, stop, stride := 0, 8*done, 8*lineWords
		if w.leftwards {
			start, stop, stride = stop-stride, -stride, -stride
		}
		w.leftwards = !w.leftwards
		s.vector(&w.aheadStart, &w.behindStart, &w.sums, &w.factors, &s.in.words[0], &w.out.words[0], 8*s.in.stride, start, stop, stride)
	} else {
		done, w.sums = 0, table{}
	}
	if done < s.rowWords {
		s.portable(&w.block, s.in, w.out, done, s.rowWords)
	}
}

func (s *Sweep) gatherColumns(share int) {
	from, to := s.part(share, s.a.Cols)
	h, p := s.h[from:to], s.p[from:to]
	clear(h)
	clear(p)
	for k := range s.work {
		out := s.work[k].out
		if s.a.Complex {
			first, weights := out.slice(0, 2*from, 2*to), out.slice(1, 2*from, 2*to)
			for i := range h {
				h[i] += complex(first[2*i], first[2*i+1])
				p[i] += weights[2*i] + weights[2*i+1]
			}
			continue
		}
		first, weights, second := out.slice(0, from, to), out.slice(1, from, to), out.slice(2, from, to)
		for i := range h {
			h[i] += complex(first[i], second[i])
			p[i] += weights[i]
		}
	}
}
