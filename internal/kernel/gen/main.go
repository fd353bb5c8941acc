// Command gen writes the amd64 assembly of package kernel. It is a module of
// its own so that users of cbamp do not depend on avo.
package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

const (
	mostRows  = 8
	cacheLine = 64 // bytes of each row that one turn of the loop covers
)

func main() {
	build.ConstraintExpr("!purego")
	for _, set := range []instructionSet{
		{name: "AVX512", bytes: 64, rows: 8, vector: build.ZMM},
		{name: "AVX2", bytes: 32, rows: 4, vector: build.YMM},
	} {
		for _, p := range []precision{
			{"Double", "float64", 8, build.VFMADD231PD, build.VMULPD, build.VADDPD},
			{"Single", "float32", 4, build.VFMADD231PS, build.VMULPS, build.VADDPS},
		} {
			for _, kind := range []string{"Complex", "Mixed", "Real"} {
				(&step{set: set, precision: p, kind: kind}).emit()
			}
		}
		emitRead(set)
	}
	build.Generate()
}

type instructionSet struct {
	name        string
	bytes, rows int
	vector      func() reg.VecVirtual
}

type precision struct {
	name, word    string
	wordBytes     int
	fma, mul, add func(...operand.Op)
}

// step emits one function. Its Go twins, in portable.go, say what it computes.
type step struct {
	precision
	set  instructionSet
	kind string

	ahead, behind   reg.Register           // the current position in the first row
	in, out         reg.Register           // and in plane 0
	rows            [mostRows]reg.Register // the odd multiples of a row's length
	plane, position reg.Register           // in bytes
	sums            [mostRows][3]reg.VecVirtual
	factors         [mostRows][3]operand.Op
}

func (s *step) emit() {
	name := "step" + s.kind + s.name + s.set.name
	build.TEXT(name, 0, fmt.Sprintf("func(ahead, behind *%[2]s, sums *[%[1]d][3][4]float64, factors *[%[1]d][3][2]%[2]s, "+
		"in, out *%[2]s, rowBytes, planeBytes, start, stop, stride int, fetch *int)", mostRows, s.word))
	build.Pragma("noescape")
	build.Doc(fmt.Sprintf("%s is the [assembly] that equals step%s.", name, s.kind))

	s.loadArguments()
	fetch, target := argument("fetch"), build.GP64()
	moving := []reg.Register{s.ahead, s.behind, s.in, s.out}
	for _, r := range moving {
		build.ADDQ(s.position, r)
	}
	build.Label("loop")
	build.MOVQ(onStack("ahead"), target)
	build.ADDQ(operand.Mem{Base: fetch}, target)
	for offset := 0; offset < cacheLine; offset += s.set.bytes {
		s.forward(offset, target)
		s.adjoint(offset)
	}
	build.ADDQ(operand.U8(8), fetch)
	for _, r := range append(moving, s.position) {
		build.ADDQ(onStack("stride"), r)
	}
	build.CMPQ(s.position, onStack("stop"))
	build.JNE(operand.LabelRef("loop"))
	s.addSums()
	build.VZEROUPPER()
	build.RET()
}

func argument(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }

// onStack addresses an argument for which no register is left.
func onStack(name string) operand.Mem {
	param, err := build.Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	return param.Addr
}

// cell addresses element [row][product] of the sums.
func cell(table reg.Register, row, product int) operand.Mem {
	return operand.Mem{Base: table, Disp: 32 * (3*row + product)}
}

// products lists those that the step needs: 1 is the imaginary part.
func (s *step) products() []int {
	if s.kind == "Real" {
		return []int{0, 2}
	}
	return []int{0, 1, 2}
}

func (s *step) loadArguments() {
	// The sums take three quarters of the registers, so the factors go to an aligned table.
	factors, spilled := argument("factors"), build.GP64()
	build.LEAQ(build.AllocLocal(s.set.bytes*(3*s.set.rows+1)).Offset(s.set.bytes-1), spilled)
	build.ANDQ(operand.I8(-s.set.bytes), spilled)
	for r := range s.set.rows {
		for _, p := range s.products() {
			wide, pair := s.set.vector(), operand.Mem{Base: factors, Disp: 2 * s.wordBytes * (3*r + p)}
			switch {
			case s.wordBytes == 4:
				build.VBROADCASTSD(pair, wide)
			case s.set.bytes == 32:
				build.VBROADCASTF128(pair, wide)
			default:
				build.VBROADCASTF64X2(pair, wide)
			}
			s.factors[r][p] = operand.Mem{Base: spilled, Disp: s.set.bytes * (3*r + p)}
			build.VMOVUPD(wide, s.factors[r][p])
			s.sums[r][p] = zero(s.set)
		}
	}
	s.ahead, s.behind = argument("ahead"), argument("behind")
	s.rows[1] = argument("rowBytes")
	for r := 3; r < s.set.rows; r += 2 {
		s.rows[r] = build.GP64()
		build.LEAQ(s.entry(s.rows[r-2], 2, 0), s.rows[r])
	}
	s.in, s.out, s.plane = argument("in"), argument("out"), argument("planeBytes")
	s.position = argument("start")
}

func zero(set instructionSet) reg.VecVirtual {
	v := set.vector()
	build.VXORPD(v, v, v)
	return v
}

// swap exchanges the real and imaginary part of each number in a vector.
func (s *step) swap(from, to reg.VecVirtual) {
	if s.wordBytes == 4 {
		build.VPERMILPS(operand.U8(0xb1), from, to)
	} else {
		build.VPERMILPD(operand.U8(0x55), from, to)
	}
}

func (s *step) entry(first reg.Register, row, offset int) operand.Mem {
	if row == 0 {
		return operand.Mem{Base: first, Disp: offset}
	}
	scale := row & -row
	return operand.Mem{Base: first, Index: s.rows[row/scale], Scale: uint8(scale), Disp: offset}
}

func (s *step) inPlane(base reg.Register, plane, offset int) operand.Mem {
	if plane == 0 {
		return operand.Mem{Base: base, Disp: offset}
	}
	return operand.Mem{Base: base, Index: s.plane, Scale: uint8(plane), Disp: offset}
}

func (s *step) load(from operand.Mem) reg.VecVirtual {
	v := s.set.vector()
	build.VMOVUPD(from, v)
	return v
}

func (s *step) forward(offset int, target reg.Register) {
	build.Comment("Forward products of the rows ahead")
	first, weights := s.load(s.inPlane(s.in, 0, offset)), s.load(s.inPlane(s.in, 1, offset))
	second := s.set.vector()
	switch s.kind {
	case "Complex":
		s.swap(first, second)
	case "Mixed":
		build.VMOVUPD(s.inPlane(s.in, 2, offset), second)
	}
	for r := range s.set.rows {
		if offset == 0 {
			build.PREFETCHT0(operand.Mem{Base: target, Disp: r * cacheLine})
		}
		a := s.load(s.entry(s.ahead, r, offset))
		s.fma(first, a, s.sums[r][0])
		if s.kind != "Real" {
			s.fma(second, a, s.sums[r][1])
		}
		s.mul(a, a, a)
		s.fma(weights, a, s.sums[r][2])
	}
}

func (s *step) adjoint(offset int) {
	build.Comment("Adjoint products of the rows behind")
	first, weights := s.load(s.inPlane(s.out, 0, offset)), s.load(s.inPlane(s.out, 1, offset))
	second := s.set.vector()
	if s.kind == "Mixed" {
		build.VMOVUPD(s.inPlane(s.out, 2, offset), second)
	}
	for r := range s.set.rows {
		a := s.load(s.entry(s.behind, r, offset))
		s.fma(s.factors[r][0], a, first)
		if s.kind == "Complex" && r == 0 {
			s.mul(s.factors[r][1], a, second)
		} else if s.kind != "Real" {
			s.fma(s.factors[r][1], a, second)
		}
		s.mul(a, a, a)
		s.fma(s.factors[r][2], a, weights)
	}
	switch s.kind {
	case "Complex":
		s.swap(second, second)
		s.add(second, first, first)
	case "Mixed":
		build.VMOVUPD(second, s.inPlane(s.out, 2, offset))
	}
	build.VMOVUPD(first, s.inPlane(s.out, 0, offset))
	build.VMOVUPD(weights, s.inPlane(s.out, 1, offset))
}

func (s *step) addSums() {
	build.Comment("Fold each sum to four float64s; even and odd lanes stay apart")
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
				build.VBROADCASTF64X4(cell(sums, r, p), high)
				build.VADDPD(high, sum, sum)
				build.VEXTRACTF64X4(operand.U8(0), sum, cell(sums, r, p))
			} else {
				build.VADDPD(cell(sums, r, p), sum, sum)
				build.VMOVUPD(sum, cell(sums, r, p))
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
