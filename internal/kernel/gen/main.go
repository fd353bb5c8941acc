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
	blockRows     = 4
	cacheLine     = 64 // bytes of each row that one turn of the loop covers
	prefetchAhead = 16 // cache lines; anything from 12 to 32 measures alike
)

func main() {
	build.ConstraintExpr("!purego")
	for _, set := range []instructionSet{
		{name: "AVX512", bytes: 64, vector: build.ZMM},
		{name: "AVX2", bytes: 32, vector: build.YMM},
	} {
		(&step{instructionSet: set, complex: true}).emit("stepComplex")
		(&step{instructionSet: set}).emit("stepReal")
	}
	build.Generate()
}

type instructionSet struct {
	name   string
	bytes  int
	vector func() reg.VecVirtual
}

// step emits one function. Its Go twins, in portable.go, say what it computes.
type step struct {
	instructionSet
	complex bool

	ahead, behind   [blockRows]reg.Register // row pointers
	in, out         reg.Register            // the current position in plane 0
	plane, position reg.Register            // in bytes
	sums            [blockRows][3]reg.VecVirtual
	factors         [blockRows][3]operand.Op
}

func (s *step) emit(name string) {
	build.TEXT(name+s.name, build.NOSPLIT, fmt.Sprintf(
		"func(ahead, behind *[%[1]d]*float64, sums, factors *[%[1]d][3][4]float64, in, out *float64, planeBytes, start, stop, stride int)",
		blockRows))
	build.Pragma("noescape")
	build.Doc(fmt.Sprintf("%s%s equals %[1]s on the cache lines at byte start, start+stride, … short of stop.", name, s.name),
		fmt.Sprintf("The stride is ±%d, and there is at least one such line.", cacheLine))

	s.loadArguments()
	prefetch := argument("stride")
	build.IMUL3Q(operand.U8(prefetchAhead), prefetch, prefetch)
	for _, r := range []reg.Register{s.in, s.out, prefetch} {
		build.ADDQ(s.position, r)
	}
	build.Label("loop")
	for _, row := range s.ahead {
		build.PREFETCHT0(operand.Mem{Base: row, Index: prefetch, Scale: 1})
	}
	for offset := 0; offset < cacheLine; offset += s.bytes {
		s.forward(offset)
		s.adjoint(offset)
	}
	for _, r := range []reg.Register{s.in, s.out, prefetch, s.position} {
		build.ADDQ(onStack("stride"), r)
	}
	build.CMPQ(s.position, onStack("stop"))
	build.JNE(operand.LabelRef("loop"))
	s.storeSums()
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

// cell addresses element [row][product] of the sums or the factors.
func cell(table reg.Register, row, product int) operand.Mem {
	return operand.Mem{Base: table, Disp: 32 * (3*row + product)}
}

func pointers(name string) (rows [blockRows]reg.Register) {
	table := argument(name)
	for r := range rows {
		rows[r] = build.GP64()
		build.MOVQ(operand.Mem{Base: table, Disp: 8 * r}, rows[r])
	}
	return rows
}

func (s *step) loadArguments() {
	s.ahead, s.behind = pointers("ahead"), pointers("behind")
	factors := argument("factors")
	for r := range blockRows {
		for p := range 3 {
			s.sums[r][p] = s.vector()
			s.zero(s.sums[r][p])
			// The sums take 12 of AVX2's 16 registers, so its factors stay in memory.
			s.factors[r][p] = cell(factors, r, p)
			if s.bytes == 64 {
				wide := s.vector()
				build.VBROADCASTF64X4(s.factors[r][p], wide)
				s.factors[r][p] = wide
			}
		}
	}
	s.in, s.out, s.plane = argument("in"), argument("out"), argument("planeBytes")
	s.position = argument("start")
}

func (s *step) zero(v reg.VecVirtual) { build.VXORPD(v, v, v) }

// swap exchanges the real and imaginary part of each number in a vector.
func (s *step) swap(from, to reg.VecVirtual) { build.VPERMILPD(operand.U8(0x55), from, to) }

func (s *step) entry(row reg.Register, offset int) operand.Mem {
	return operand.Mem{Base: row, Index: s.position, Scale: 1, Disp: offset}
}

func (s *step) inPlane(base reg.Register, plane, offset int) operand.Mem {
	if plane == 0 {
		return operand.Mem{Base: base, Disp: offset}
	}
	return operand.Mem{Base: base, Index: s.plane, Scale: uint8(plane), Disp: offset}
}

func (s *step) load(from operand.Mem) reg.VecVirtual {
	v := s.vector()
	build.VMOVUPD(from, v)
	return v
}

func (s *step) forward(offset int) {
	build.Comment("Forward products of the rows ahead")
	first, weights := s.load(s.inPlane(s.in, 0, offset)), s.load(s.inPlane(s.in, 1, offset))
	second := s.vector()
	if s.complex {
		s.swap(first, second)
	} else {
		build.VMOVUPD(s.inPlane(s.in, 2, offset), second)
	}
	for r, row := range s.ahead {
		a := s.load(s.entry(row, offset))
		build.VFMADD231PD(first, a, s.sums[r][0])
		build.VFMADD231PD(second, a, s.sums[r][1])
		build.VMULPD(a, a, a)
		build.VFMADD231PD(weights, a, s.sums[r][2])
	}
}

func (s *step) adjoint(offset int) {
	build.Comment("Adjoint products of the rows behind")
	first, weights := s.load(s.inPlane(s.out, 0, offset)), s.load(s.inPlane(s.out, 1, offset))
	second := s.vector()
	if !s.complex {
		build.VMOVUPD(s.inPlane(s.out, 2, offset), second)
	}
	for r, row := range s.behind {
		a := s.load(s.entry(row, offset))
		build.VFMADD231PD(s.factors[r][0], a, first)
		if s.complex && r == 0 {
			build.VMULPD(s.factors[r][1], a, second)
		} else {
			build.VFMADD231PD(s.factors[r][1], a, second)
		}
		build.VMULPD(a, a, a)
		build.VFMADD231PD(s.factors[r][2], a, weights)
	}
	if s.complex {
		s.swap(second, second)
		build.VADDPD(second, first, first)
	} else {
		build.VMOVUPD(second, s.inPlane(s.out, 2, offset))
	}
	build.VMOVUPD(first, s.inPlane(s.out, 0, offset))
	build.VMOVUPD(weights, s.inPlane(s.out, 1, offset))
}

func (s *step) storeSums() {
	build.Comment("Fold each sum to four lanes; even and odd lanes stay apart")
	sums := argument("sums")
	for r := range blockRows {
		for p, sum := range s.sums[r] {
			if s.bytes == 64 {
				high := s.vector()
				build.VSHUFF64X2(operand.U8(0x4e), sum, sum, high)
				build.VADDPD(high, sum, sum)
				// Unlike a plain store of the low half, this needs no AVX512VL.
				build.VEXTRACTF64X4(operand.U8(0), sum, cell(sums, r, p))
			} else {
				build.VMOVUPD(sum, cell(sums, r, p))
			}
		}
	}
}
