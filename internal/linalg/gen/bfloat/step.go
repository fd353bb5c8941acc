package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The bits of a step's halves.
const (
	forwardHalf = 1 << iota
	adjointHalf
)

// leadTiles is how far ahead a step prefetches.
const leadTiles = 16

// step emits the products of two groups of rows.
type step struct {
	kind string

	ahead, behind, in, out reg.Register // at the current tile
	plane, factors         reg.Register
	sums                   [groupRows][2]reg.VecVirtual
}

func (s *step) emit() {
	name := "step" + s.kind + "AVX2"
	build.TEXT(name, 0, "func(ahead, behind *uint32, sums, factors *[4][2]float32, in, out *float32, planeBytes, tiles, halves int)")
	build.Pragma("noescape")
	build.Doc(name + " is a [stepCode].")
	s.loadArguments()
	left, halves := argument("tiles"), argument("halves")

	build.Label("tile")
	build.TESTQ(operand.U32(forwardHalf), halves)
	build.JEQ(operand.LabelRef("adjoint"))
	build.PREFETCHT0(at(s.ahead, leadTiles*tileBytes))
	s.forward()
	build.PREFETCHT0(at(s.ahead, leadTiles*tileBytes+cacheLine))
	build.Label("adjoint")
	build.TESTQ(operand.U32(adjointHalf), halves)
	build.JEQ(operand.LabelRef("next"))
	s.adjoint()
	build.Label("next")
	columnBytes := 2 * vectorBytes
	if s.kind == "Complex" {
		columnBytes = vectorBytes
	}
	build.ADDQ(operand.U32(tileBytes), s.ahead)
	build.ADDQ(operand.U32(tileBytes), s.behind)
	build.ADDQ(operand.U32(columnBytes), s.in)
	build.ADDQ(operand.U32(columnBytes), s.out)
	build.DECQ(left)
	build.JNE(operand.LabelRef("tile"))

	s.storeSums()
	build.VZEROUPPER()
	build.RET()
}

// loadArguments spreads each factor over a vector, in an aligned table.
func (s *step) loadArguments() {
	factors, table := argument("factors"), build.GP64()
	build.LEAQ(build.AllocLocal(vectorBytes*(2*groupRows+1)).Offset(vectorBytes-1), table)
	build.ANDQ(operand.I8(-vectorBytes), table)
	s.factors = table
	for r := range groupRows {
		for part := range 2 {
			v := build.YMM()
			build.VBROADCASTSS(at(factors, 4*(2*r+part)), v)
			build.VMOVUPS(v, s.factor(r, part))
			build.VXORPS(v, v, v)
			s.sums[r][part] = v
		}
	}
	s.ahead, s.behind, s.in, s.out, s.plane = argument("ahead"), argument("behind"), argument("in"), argument("out"), argument("planeBytes")
}

func (s *step) factor(row, part int) operand.Mem { return at(s.factors, vectorBytes*(2*row+part)) }

// columns addresses the real or imaginary parts of a tile's first or second eight columns.
func (s *step) columns(vector reg.Register, part, eight int) operand.Mem {
	if part == 0 {
		return at(vector, eight*vectorBytes)
	}
	return operand.Mem{Base: vector, Index: s.plane, Scale: 1, Disp: eight * vectorBytes}
}

// parts is how many planes of the vectors a real matrix meets.
func (s *step) parts() int {
	if s.kind == "Real" {
		return 1
	}
	return 2
}

// unpack returns the low and the high numbers of a row's pairs.
func unpack(from operand.Mem) [2]reg.VecVirtual {
	low, high := build.YMM(), load(from)
	build.VPSLLD(operand.U8(16), high, low)
	return [2]reg.VecVirtual{low, high}
}

// loadColumns returns the parts of a real tile's first and second eight columns.
func (s *step) loadColumns(vector reg.Register) (v [2][]reg.VecVirtual) {
	for eight := range v {
		for part := range s.parts() {
			v[eight] = append(v[eight], load(s.columns(vector, part, eight)))
		}
	}
	return v
}

func (s *step) forward() {
	if s.kind == "Complex" {
		xr, xi := load(s.columns(s.in, 0, 0)), load(s.columns(s.in, 1, 0))
		for r, sums := range s.sums {
			a := unpack(inTile(s.ahead, r))
			re, im := a[0], a[1]
			build.VFMADD231PS(xr, re, sums[0])
			build.VFMADD231PS(xi, re, sums[1])
			build.VFNMADD231PS(xi, im, sums[0])
			build.VFMADD231PS(xr, im, sums[1])
		}
		return
	}
	x := s.loadColumns(s.in)
	for r, sums := range s.sums {
		for eight, a := range unpack(inTile(s.ahead, r)) {
			for part := range s.parts() {
				build.VFMADD231PS(x[eight][part], a, sums[part])
			}
		}
	}
}

func (s *step) adjoint() {
	if s.kind == "Complex" {
		s.adjointComplex()
		return
	}
	h := s.loadColumns(s.out)
	for r := range groupRows {
		a := unpack(inTile(s.behind, r))
		for part := range s.parts() {
			g := load(s.factor(r, part))
			build.VFMADD231PS(g, a[0], h[0][part])
			build.VFMADD231PS(g, a[1], h[1][part])
		}
	}
	for eight := range h {
		for part, v := range h[eight] {
			build.VMOVUPS(v, s.columns(s.out, part, eight))
		}
	}
}

// adjointComplex sums the terms of Im A apart, which halves the chains of instructions that wait for each other.
func (s *step) adjointComplex() {
	hr, hi, plus, minus := load(s.columns(s.out, 0, 0)), load(s.columns(s.out, 1, 0)), build.YMM(), build.YMM()
	for r := range groupRows {
		a := unpack(inTile(s.behind, r))
		re, im, gr, gi := a[0], a[1], load(s.factor(r, 0)), load(s.factor(r, 1))
		add := build.VFMADD231PS
		if r == 0 {
			add = build.VMULPS
		}
		build.VFMADD231PS(gr, re, hr)
		build.VFMADD231PS(gi, re, hi)
		add(gi, im, plus)
		add(gr, im, minus)
	}
	build.VADDPS(plus, hr, hr)
	build.VSUBPS(minus, hi, hi)
	build.VMOVUPS(hr, s.columns(s.out, 0, 0))
	build.VMOVUPS(hi, s.columns(s.out, 1, 0))
}

// storeSums adds up the lanes of each sum, two rows at a time.
func (s *step) storeSums() {
	sums := argument("sums")
	for r := 0; r < groupRows; r += 2 {
		upper, lower := s.sums[r], s.sums[r+1]
		build.VHADDPS(upper[1], upper[0], upper[0])
		build.VHADDPS(lower[1], lower[0], lower[0])
		build.VHADDPS(lower[0], upper[0], upper[0])
		build.VEXTRACTF128(operand.U8(1), upper[0], lower[0].AsX())
		build.VADDPS(lower[0].AsX(), upper[0].AsX(), upper[0].AsX())
		build.VMOVUPS(upper[0].AsX(), at(sums, 8*r))
	}
}
