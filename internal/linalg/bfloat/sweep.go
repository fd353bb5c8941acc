package bfloat

import (
	"math"

	"github.com/cbamp/cbamp/internal/base/buffer"
	"github.com/cbamp/cbamp/internal/base/parallel"
)

// Vectors are scaled to sizes of about 1, and of at most mostValue. What falls below leastValue
// becomes zero. So no sum overflows and no product is subnormal, which would be slow.
const (
	leastValue, mostValue = 0x1p-60, 0x1p40
	leastUnit             = 0x1p-1000
)

// The halves of a step.
const (
	forwardHalf = 1 << iota
	adjointHalf
)

// stepCode equals [Matrix.stepPortable]. The imaginary parts of in and out follow their real parts by planeBytes.
type stepCode func(ahead, behind *uint32, sums, factors *[groupRows][2]float32, in, out *float32, planeBytes, tiles, halves int)

// RowFunc turns a row's entry of Ax into its entry of g. It is called from several threads.
type RowFunc = func(row int, z complex128) (g complex128)

// Sweep holds the scratch space for passes over a copy. It is not safe for concurrent use.
type Sweep struct {
	m    *Matrix
	team *parallel.Team
	work []worker // one for each chunk, added in a fixed order so that runs repeat

	// The pass under way.
	from, to int
	x        []complex128
	row      RowFunc

	rowsPhase func(chunk int) // made once, so that a pass allocates nothing
}

type worker struct {
	in, out         []float32 // x and h, each as a plane of real parts and one of imaginary parts
	inUnit, outUnit float64
	realInput       bool
	sums, factors   [groupRows][2]float32 // z of the rows ahead, and g of those behind

	_ parallel.Padding
}

// NewSweep prepares passes on the team's threads.
func (m *Matrix) NewSweep(team *parallel.Team) *Sweep {
	s := &Sweep{m: m, team: team, work: make([]worker, team.Chunks())}
	for k := range s.work {
		n := 2 * m.tiles * m.tileCols
		s.work[k].in, s.work[k].out = buffer.Aligned[float32](n, 64), buffer.Aligned[float32](n, 64)
	}
	s.rowsPhase = s.sweepRows
	return s
}

// Run calls row for the rows from from, a multiple of four, up to to. It sets h = Aᴴg as if there were no others.
func (s *Sweep) Run(from, to int, h, x []complex128, row RowFunc) {
	s.from, s.to, s.x, s.row = from, to, x[:s.m.cols], row
	s.team.Run(s.rowsPhase)
	h = h[:s.m.cols]
	clear(h)
	for k := range s.work {
		w := &s.work[k]
		re, im, unit := w.out[:len(h)], w.out[len(w.out)/2:][:len(h)], w.outUnit
		for i := range h {
			h[i] += complex(unit*float64(re[i]), unit*float64(im[i]))
		}
	}
}

// sweepRows multiplies by each group and, in the same loop, by the adjoint of the one before, which is still in cache.
func (s *Sweep) sweepRows(chunk int) {
	m, w := s.m, &s.work[chunk]
	w.start(s.x)
	first, end := s.team.Part(chunk, ceilDiv(s.to-s.from, groupRows))
	var behind []uint32
	for top := s.from + first*groupRows; top < s.from+end*groupRows; top += groupRows {
		ahead := m.from(top/groupRows, 0)
		if w.inUnit != leastUnit {
			m.step(w, ahead, behind)
		} else if behind != nil { // x is zero, as it is at the start of most solves
			m.step(w, nil, behind)
		}
		var g [groupRows]complex128
		for r, unit := range m.units[top:min(top+groupRows, s.to)] {
			answer := s.row(top+r, complex(float64(w.sums[r][0])*unit*w.inUnit, float64(w.sums[r][1])*unit*w.inUnit))
			g[r] = complex(real(answer)*unit, imag(answer)*unit)
		}
		w.setFactors(&g)
		behind = ahead
	}
	if behind != nil {
		m.step(w, nil, behind)
	}
}

func (m *Matrix) step(w *worker, ahead, behind []uint32) {
	if m.code == nil {
		m.stepPortable(w, ahead, behind)
		return
	}
	halves := forwardHalf | adjointHalf
	if ahead == nil {
		ahead, halves = behind, adjointHalf
	} else if behind == nil {
		behind, halves = ahead, forwardHalf
	}
	kind := mixedKind
	if f := &w.factors; m.isComplex {
		kind = complexKind
	} else if w.realInput && f[0][1] == 0 && f[1][1] == 0 && f[2][1] == 0 && f[3][1] == 0 {
		kind = realKind
	}
	m.code.step[kind](&ahead[0], &behind[0], &w.sums, &w.factors, &w.in[0], &w.out[0], 4*len(w.in)/2, m.tiles, halves)
}

// start gives each worker its own x, or that would cross between the cores at every step.
func (w *worker) start(x []complex128) {
	var realSize, imagSize float64
	for _, z := range x {
		realSize, imagSize = realSize+math.Abs(real(z)), imagSize+math.Abs(imag(z))
	}
	w.inUnit, w.outUnit, w.realInput = realSize+imagSize+leastUnit, leastUnit, imagSize == 0
	re, im, scale := w.in[:len(x)], w.in[len(w.in)/2:][:len(x)], 1/w.inUnit
	for i, z := range x {
		re[i], im[i] = single(real(z)*scale), single(imag(z)*scale)
	}
	clear(w.out)
	w.sums, w.factors = [groupRows][2]float32{}, [groupRows][2]float32{}
}

// setFactors changes the unit of the sums so far if g needs it, since its size is not known beforehand.
func (w *worker) setFactors(g *[groupRows]complex128) {
	var size float64
	for _, z := range g {
		size += math.Abs(real(z)) + math.Abs(imag(z))
	}
	if size > mostValue*w.outUnit {
		for i := 0; w.outUnit > leastUnit && i < len(w.out); i++ {
			w.out[i] = single(float64(w.out[i]) * (w.outUnit / size))
		}
		w.outUnit = size
	}
	scale := 1 / w.outUnit
	for r, z := range g {
		w.factors[r] = [2]float32{single(real(z) * scale), single(imag(z) * scale)}
	}
}

// single keeps NaN, as the solver must see it to report it.
func single(v float64) float32 {
	if math.Abs(v) < leastValue {
		return 0
	}
	return float32(v)
}
