package bfloat

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/internal/base/buffer"
	"github.com/cbamp/cbamp/internal/base/num"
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

// planesCode goes between a complex vector and the planes of its parts, for a multiple of four entries.
type planesCode func(z *complex128, re, im *float32, factor float64, fours int)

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
	unit     float64 // of x
	isReal   bool    // x and the matrix both
	row      RowFunc

	rowsPhase func(chunk int) // made once, so that a pass allocates nothing
}

type worker struct {
	in, out       []float32 // x and h, each as a plane of real parts and one of imaginary parts
	outUnit       float64
	sums, factors [groupRows][2]float32 // z of the rows ahead, and g of those behind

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
	s.unit, s.isReal = floats.Norm(buffer.Words(s.x), 1)+leastUnit, !s.m.isComplex && num.AllReal(s.x)
	s.team.Run(s.rowsPhase)
	h = h[:s.m.cols]
	clear(h)
	for k := range s.work {
		convert(s.m.code.join, joinPortable, h, s.work[k].out, s.work[k].outUnit)
	}
}

// convert leaves to the twin what the assembly, if there is any, cannot take.
func convert(assembly planesCode, twin func(z []complex128, re, im []float32, factor float64), z []complex128, planes []float32, factor float64) {
	re, im, done := planes, planes[len(planes)/2:], 0
	if assembly != nil && len(z) >= 4 {
		assembly(&z[0], &re[0], &im[0], factor, len(z)/4)
		done = len(z) &^ 3
	}
	twin(z[done:], re[done:], im[done:], factor)
}

// sweepRows multiplies by each group and, in the same loop, by the adjoint of the one before, which is still in cache.
func (s *Sweep) sweepRows(chunk int) {
	m, w := s.m, &s.work[chunk]
	convert(m.code.split, splitPortable, s.x, w.in, 1/s.unit) // each has its own, or it would cross between the cores at every step
	clear(w.out)
	w.outUnit, w.sums, w.factors = leastUnit, [groupRows][2]float32{}, [groupRows][2]float32{}
	first, end := s.team.Part(chunk, ceilDiv(s.to-s.from, groupRows))
	var behind []uint32
	for top := s.from + first*groupRows; top < s.from+end*groupRows; top += groupRows {
		ahead := m.from(top/groupRows, 0)
		if s.unit != leastUnit {
			s.step(w, ahead, behind)
		} else if behind != nil { // x is zero, as it is at the start of most solves
			s.step(w, nil, behind)
		}
		var g [groupRows]complex128
		for r, unit := range m.units[top:min(top+groupRows, s.to)] {
			answer := s.row(top+r, complex(float64(w.sums[r][0])*unit*s.unit, float64(w.sums[r][1])*unit*s.unit))
			g[r] = complex(real(answer)*unit, imag(answer)*unit)
		}
		w.setFactors(&g)
		behind = ahead
	}
	if behind != nil {
		s.step(w, nil, behind)
	}
}

func (s *Sweep) step(w *worker, ahead, behind []uint32) {
	m := s.m
	if m.code == portable {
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
	} else if s.isReal && f[0][1] == 0 && f[1][1] == 0 && f[2][1] == 0 && f[3][1] == 0 {
		kind = realKind
	}
	m.code.step[kind](&ahead[0], &behind[0], &w.sums, &w.factors, &w.in[0], &w.out[0], 4*len(w.in)/2, m.tiles, halves)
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
