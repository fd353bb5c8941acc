package main

import (
	"fmt"
	"slices"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/ir"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The bits of a step's halves.
const (
	forwardHalf = 1 << iota
	adjointHalf
	refetch
)

// The lines of a cell, and the products of a row.
const (
	realPart = iota
	power
	imagPart
)

// step emits one function. Its Go twins, in portable.go, say what it computes.
type step struct {
	precision
	set    instructionSet
	kind   string
	linear bool // it leaves |A|² out

	ahead, behind, target reg.Register           // the current position in the first row, and what to prefetch
	rows                  [mostRows]reg.Register // the odd multiples of a row's length
	in, out               reg.Register           // the current cells
	sums                  [mostRows][3]reg.VecVirtual
	factors               [mostRows][3]operand.Mem
	parking               operand.Mem // for a sum, while its register is needed
}

func (s *step) emit() {
	name, but := "step"+s.kind+s.name+s.set.name, ""
	if s.linear {
		name, but = "step"+s.kind+"Linear"+s.set.name, ", but for the products with |A|²"
	}
	build.TEXT(name, 0, fmt.Sprintf("func(ahead, behind *%[2]s, sums *[%[1]d][3][4]float64, factors *[%[1]d][3]%[2]s, "+
		"in, out *%[2]s, rowBytes, rowStride, cellStride, cells, halves int, fetch *int)", mostRows, s.word))
	build.Pragma("noescape")
	build.Doc(fmt.Sprintf("%s is the [assembly] that equals step%s%s.", name, s.kind, but))

	s.loadArguments()
	fetch, left := argument("fetch"), argument("cells")
	build.Instruction(&ir.Instruction{Opcode: "PCALIGN", Operands: []operand.Op{operand.U8(cacheLine)}})
	build.Label("loop")
	for k := range s.unrolled() {
		build.MOVQ(operand.Mem{Base: fetch}, s.target)
		build.ADDQ(s.ahead, s.target)
		s.half(forwardHalf, fmt.Sprint("adjoint", k), s.forward)
		s.half(adjointHalf, fmt.Sprint("refetch", k), s.adjoint)
		if s.set.bytes == cacheLine { // narrower loads span lines less often, and gain nothing
			s.half(refetch, fmt.Sprint("next", k), s.refetch)
		}
		build.ADDQ(operand.U8(8), fetch)
		build.ADDQ(onStack("rowStride"), s.ahead)
		build.ADDQ(onStack("rowStride"), s.behind)
		build.ADDQ(onStack("cellStride"), s.in)
		build.ADDQ(onStack("cellStride"), s.out)
		build.DECQ(left)
		build.JEQ(operand.LabelRef("done"))
	}
	build.JMP(operand.LabelRef("loop"))
	build.Label("done")
	s.addSums()
	build.VZEROUPPER()
	build.RET()
}

// unrolled is the number of cells in one turn of the loop, as measured best.
func (s *step) unrolled() int {
	if s.kind != "Complex" && s.set.bytes == cacheLine {
		return 2
	}
	return 1
}

// half emits a piece of a cell's work, and a jump over it if it is not wanted.
func (s *step) half(bit uint32, next string, products func(offset int)) {
	build.TESTQ(operand.U32(bit), onStack("halves"))
	build.JEQ(operand.LabelRef(next))
	for offset := 0; offset < cacheLine; offset += s.set.bytes {
		products(offset)
	}
	build.Label(next)
}

// prefetch spreads a cell's requests evenly over its two halves, since bursts of them stall.
func (s *step) prefetch(half, row, offset int) {
	switch {
	case offset != row*s.set.bytes%cacheLine:
	case s.kind == "Complex":
		build.PREFETCHT0(s.entry(s.target, row, half/adjointHalf*cacheLine))
	case (half == adjointHalf) == (row/(cacheLine/s.set.bytes)%2 == 1):
		build.PREFETCHT0(s.entry(s.target, row, 0))
	}
}

// refetch asks for the rows behind, three cells on.
func (s *step) refetch(offset int) {
	if offset > 0 {
		return
	}
	build.MOVQ(onStack("rowStride"), s.target)
	build.IMUL3Q(operand.U8(3), s.target, s.target)
	build.ADDQ(s.behind, s.target)
	for r := range s.set.rows {
		build.PREFETCHT0(s.entry(s.target, r, 0))
		if s.kind == "Complex" {
			build.PREFETCHT0(s.entry(s.target, r, cacheLine))
		}
	}
}

// onStack addresses an argument for which no register is left.
func onStack(name string) operand.Mem {
	param, err := build.Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	return param.Addr
}

// lanes addresses element [row][product] of the sums.
func lanes(table reg.Register, row, product int) operand.Mem {
	return operand.Mem{Base: table, Disp: 32 * (3*row + product)}
}

// products lists those that the step needs.
func (s *step) products() []int {
	return slices.DeleteFunc([]int{realPart, power, imagPart}, func(p int) bool {
		return p == power && s.linear || p == imagPart && s.kind == "Real"
	})
}

// cramped reports whether the sums leave too few registers for all that is used twice.
func (s *step) cramped() bool { return s.kind == "Complex" && s.set.bytes == 32 && !s.linear }

func (s *step) loadArguments() {
	// The sums take three quarters of the registers, so the factors go to an aligned table.
	factors, table := argument("factors"), build.GP64()
	build.LEAQ(build.AllocLocal(s.set.bytes*(3*s.set.rows+2)).Offset(s.set.bytes-1), table)
	build.ANDQ(operand.I8(-s.set.bytes), table)
	s.parking = operand.Mem{Base: table, Disp: s.set.bytes * 3 * s.set.rows}
	for r := range s.set.rows {
		for _, p := range s.products() {
			wide := s.set.vector()
			s.broadcast(operand.Mem{Base: factors, Disp: s.wordBytes * (3*r + p)}, wide)
			s.factors[r][p] = operand.Mem{Base: table, Disp: s.set.bytes * (3*r + p)}
			build.VMOVUPD(wide, s.factors[r][p])
			s.sums[r][p] = zero(s.set)
		}
	}
	s.ahead, s.behind, s.target = argument("ahead"), argument("behind"), build.GP64()
	s.rows[1] = argument("rowBytes")
	for r := 3; r < s.set.rows; r += 2 {
		s.rows[r] = build.GP64()
		build.LEAQ(s.entry(s.rows[r-2], 2, 0), s.rows[r])
	}
	s.in, s.out = argument("in"), argument("out")
}

func (s *step) entry(first reg.Register, row, offset int) operand.Mem {
	if row == 0 {
		return operand.Mem{Base: first, Disp: offset}
	}
	scale := row & -row
	return operand.Mem{Base: first, Index: s.rows[row/scale], Scale: uint8(scale), Disp: offset}
}

func inCell(cell reg.Register, line, offset int) operand.Mem {
	return operand.Mem{Base: cell, Disp: line*cacheLine + offset}
}

func (s *step) load(from operand.Mem) reg.VecVirtual {
	v := s.set.vector()
	build.VMOVUPD(from, v)
	return v
}

// hold loads a vector, if there is a register for it.
func (s *step) hold(from operand.Mem) operand.Op {
	if s.cramped() {
		return from
	}
	return s.load(from)
}

// parts returns the real and imaginary parts of a row's entries, in the order that layout.go describes.
func (s *step) parts(first reg.Register, row, offset int) (re, im reg.VecVirtual) {
	re, im = s.set.vector(), s.load(s.entry(first, row, 2*offset))
	second := s.hold(s.entry(first, row, 2*offset+s.set.bytes))
	s.evens(second, im, re)
	s.odds(second, im, im)
	return re, im
}

func (s *step) forward(offset int) {
	build.Comment("Forward products of the rows ahead")
	var in [3]operand.Op
	for _, p := range s.products() {
		if p == power {
			in[p] = s.hold(inCell(s.in, p, offset))
		} else {
			in[p] = s.load(inCell(s.in, p, offset))
		}
	}
	for r := range s.set.rows {
		sums := &s.sums[r]
		s.prefetch(forwardHalf, r, offset)
		if s.kind != "Complex" {
			a := s.load(s.entry(s.ahead, r, offset))
			s.fma(in[realPart], a, sums[realPart])
			if s.kind == "Mixed" {
				s.fma(in[imagPart], a, sums[imagPart])
			}
			s.addSquares(a, nil, in[power], sums[power])
			continue
		}
		re, im := s.parts(s.ahead, r, offset)
		s.fma(in[realPart], re, sums[realPart])
		s.fma(in[imagPart], re, sums[imagPart])
		if !s.linear {
			s.mul(re, re, re)
		}
		s.fms(in[imagPart], im, sums[realPart])
		s.fma(in[realPart], im, sums[imagPart])
		if !s.linear {
			s.fma(im, im, re)
			s.fma(in[power], re, sums[power])
		}
	}
}

// addSquares adds |A|² times a factor to a sum, and overwrites re. A real A has no im.
func (s *step) addSquares(re, im reg.VecVirtual, factor operand.Op, sum reg.VecVirtual) {
	if s.linear {
		return
	}
	if s.mul(re, re, re); im != nil {
		s.fma(im, im, re)
	}
	s.fma(factor, re, sum)
}

func (s *step) adjoint(offset int) {
	build.Comment("Adjoint products of the rows behind")
	if s.cramped() {
		build.VMOVUPD(s.sums[0][power], s.parking)
		defer build.VMOVUPD(s.parking, s.sums[0][power])
	}
	var out [3]reg.VecVirtual
	for _, p := range s.products() {
		out[p] = s.load(inCell(s.out, p, offset))
	}
	if s.kind == "Complex" {
		s.adjointComplex(offset, out)
	} else {
		s.adjointReal(offset, out)
	}
	for _, p := range s.products() {
		build.VMOVUPD(out[p], inCell(s.out, p, offset))
	}
}

func (s *step) adjointReal(offset int, out [3]reg.VecVirtual) {
	for r, factors := range s.factors[:s.set.rows] {
		s.prefetch(adjointHalf, r, offset)
		a := s.load(s.entry(s.behind, r, offset))
		s.fma(factors[realPart], a, out[realPart])
		if s.kind == "Mixed" {
			s.fma(factors[imagPart], a, out[imagPart])
		}
		s.addSquares(a, nil, factors[power], out[power])
	}
}

// adjointComplex sums the terms of Im A apart, if there are registers for that. It halves
// the chains of instructions that wait for each other.
func (s *step) adjointComplex(offset int, out [3]reg.VecVirtual) {
	plus, minus := s.set.vector(), s.set.vector() // for the real and the imaginary part
	for r, factors := range s.factors[:s.set.rows] {
		s.prefetch(adjointHalf, r, offset)
		re, im := s.parts(s.behind, r, offset)
		toPlus, toMinus := s.fma, s.fma
		if s.cramped() {
			plus, minus, toMinus = out[realPart], out[imagPart], s.fms
		} else if r == 0 {
			toPlus, toMinus = s.mul, s.mul
		}
		g := s.hold(factors[realPart])
		s.fma(g, re, out[realPart])
		toMinus(g, im, minus)
		g = s.hold(factors[imagPart])
		s.fma(g, re, out[imagPart])
		toPlus(g, im, plus)
		s.addSquares(re, im, factors[power], out[power])
	}
	if !s.cramped() {
		s.add(plus, out[realPart], out[realPart])
		s.sub(minus, out[imagPart], out[imagPart])
	}
}

func (s *step) addSums() {
	build.Comment("Fold each sum to four float64s")
	sums := argument("sums")
	for r := range s.set.rows {
		for _, p := range s.products() {
			sum, high := s.sums[r][p], s.set.vector()
			if s.wordBytes == 4 {
				s.widen(sum, high)
			}
			if s.set.bytes == 64 {
				build.VSHUFF64X2(operand.U8(0x4e), sum, sum, high)
				build.VADDPD(high, sum, sum)
				// Unlike work on the low half, this needs no AVX512VL.
				build.VBROADCASTF64X4(lanes(sums, r, p), high)
				build.VADDPD(high, sum, sum)
				build.VEXTRACTF64X4(operand.U8(0), sum, lanes(sums, r, p))
			} else {
				build.VADDPD(lanes(sums, r, p), sum, sum)
				build.VMOVUPD(sum, lanes(sums, r, p))
			}
		}
	}
}

// widen adds the two halves of a vector of float32s, as float64s.
func (s *step) widen(sum, scratch reg.VecVirtual) {
	half := reg.VecVirtual.AsX
	if s.set.bytes == 64 {
		half = reg.VecVirtual.AsY
		build.VEXTRACTF64X4(operand.U8(1), sum, half(scratch))
	} else {
		build.VEXTRACTF128(operand.U8(1), sum, half(scratch))
	}
	build.VCVTPS2PD(half(scratch), scratch)
	build.VCVTPS2PD(half(sum), sum)
	build.VADDPD(scratch, sum, sum)
}
