// Command fft writes the amd64 assembly of package fft.
package main

import (
	"fmt"
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/cbamp/cbamp/internal/linalg/gen/isa"
)

func main() {
	build.ConstraintExpr("!purego")
	one := build.ConstData("one", operand.U64(math.Float64bits(1)))
	for _, radix := range []int{2, 3, 4, 5, 7} {
		(&stage{radix: radix, bytes: 64, vector: build.ZMM}).emit("AVX512", one)
		(&stage{radix: radix, bytes: 32, vector: build.YMM}).emit("AVX2", one)
	}
	isa.Generate()
}

type vector = reg.VecVirtual

// stage emits one function. Its Go twin, in stage.go, says what it computes.
type stage struct {
	radix, bytes int
	vector       func() vector

	dst, src, twiddles, roots reg.Register
	near, far                 strides // between outputs, and between inputs
	ones                      vector
}

// strides holds the odd multiples of a stride, from which an address can make the rest.
type strides map[int]reg.Register

func (s *stage) multiples(stride reg.Register) strides {
	m := strides{1: stride}
	for k := 3; k < s.radix; k += 2 {
		m[k] = build.GP64()
		build.IMUL3Q(operand.U8(k), stride, m[k])
	}
	return m
}

func (m strides) at(base reg.Register, k int) operand.Mem {
	if k == 0 {
		return operand.Mem{Base: base}
	}
	scale := k & -k
	return operand.Mem{Base: base, Index: m[k/scale], Scale: uint8(scale)}
}

func argument(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }

func (s *stage) emit(set string, one operand.Mem) {
	name := fmt.Sprintf("radix%d%s", s.radix, set)
	build.TEXT(name, build.NOSPLIT, "func(dst, src, twiddles, roots *complex128, groups, run int)")
	build.Pragma("noescape")
	build.Doc(fmt.Sprintf("%s equals stage.portable at radix %d.", name, s.radix))
	s.dst, s.src, s.twiddles, s.roots = argument("dst"), argument("src"), argument("twiddles"), argument("roots")
	groups, run, far, left := argument("groups"), argument("run"), argument("groups"), build.GP64()
	build.IMULQ(run, far)
	s.near, s.far, s.ones = s.multiples(run), s.multiples(far), s.broadcast(one)

	build.Label("group")
	build.MOVQ(run, left)
	build.Label("butterfly")
	switch s.radix {
	case 2:
		s.radix2()
	case 4:
		s.radix4()
	default:
		s.oddRadix()
	}
	build.ADDQ(operand.U8(s.bytes), s.src)
	build.ADDQ(operand.U8(s.bytes), s.dst)
	build.SUBQ(operand.U8(s.bytes), left)
	build.JNE(operand.LabelRef("butterfly"))
	build.LEAQ(s.near.at(s.dst, s.radix-1), s.dst)
	build.ADDQ(operand.U8(16*(s.radix-1)), s.twiddles)
	build.DECQ(groups)
	build.JNE(operand.LabelRef("group"))
	build.VZEROUPPER()
	build.RET()
}

func (s *stage) broadcast(from operand.Mem) vector {
	v := s.vector()
	build.VBROADCASTSD(from, v)
	return v
}

func (s *stage) copyOf(from operand.Op) vector {
	v := s.vector()
	build.VMOVUPD(from, v)
	return v
}

func (s *stage) swapped(from vector) vector {
	v := s.vector()
	build.VPERMILPD(operand.U8(0x55), from, v)
	return v
}

func (s *stage) input(j int) vector { return s.copyOf(s.far.at(s.src, j)) }

func (s *stage) sumAndDifference(a, b vector) (sum, difference vector) {
	sum, difference = s.vector(), s.vector()
	build.VADDPD(b, a, sum)
	build.VSUBPD(b, a, difference)
	return sum, difference
}

// output stores y times its twiddle.
func (s *stage) output(k int, y vector) {
	if k > 0 {
		twiddle, cross := operand.Mem{Base: s.twiddles, Disp: 16 * (k - 1)}, s.swapped(y)
		build.VMULPD(s.broadcast(twiddle.Offset(8)), cross, cross)
		build.VFMADDSUB213PD(cross, s.broadcast(twiddle), y)
	}
	build.VMOVUPD(y, s.near.at(s.dst, k))
}

// outputPair stores a + ib as output k, and a − ib as output radix − k.
func (s *stage) outputPair(k int, a, b vector) {
	plus := s.swapped(b)
	minus := s.copyOf(plus)
	build.VFMADDSUB231PD(s.ones, a, plus)
	build.VFMSUBADD231PD(s.ones, a, minus)
	s.output(k, plus)
	s.output(s.radix-k, minus)
}

func (s *stage) radix2() {
	sum, difference := s.sumAndDifference(s.input(0), s.input(1))
	s.output(0, sum)
	s.output(1, difference)
}

func (s *stage) radix4() {
	a, b := s.sumAndDifference(s.input(0), s.input(2))
	c, d := s.sumAndDifference(s.input(1), s.input(3))
	y0, y2 := s.sumAndDifference(a, c)
	s.output(0, y0)
	s.output(2, y2)
	s.outputPair(3, b, d)
}

func (s *stage) oddRadix() {
	half, x0 := s.radix/2, s.input(0)
	sums, differences, total := make([]vector, half+1), make([]vector, half+1), s.copyOf(x0)
	for j := 1; j <= half; j++ {
		sums[j], differences[j] = s.sumAndDifference(s.input(j), s.input(s.radix-j))
		build.VADDPD(sums[j], total, total)
	}
	s.output(0, total)
	for k := 1; k <= half; k++ {
		even, odd := s.copyOf(x0), s.vector()
		for j := 1; j <= half; j++ {
			root := operand.Mem{Base: s.roots, Disp: 16 * (j * k % s.radix)}
			build.VFMADD231PD(s.broadcast(root), sums[j], even)
			if j == 1 {
				build.VMULPD(s.broadcast(root.Offset(8)), differences[j], odd)
			} else {
				build.VFMADD231PD(s.broadcast(root.Offset(8)), differences[j], odd)
			}
		}
		s.outputPair(k, even, odd)
	}
}
