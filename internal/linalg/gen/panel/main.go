// Command panel writes the amd64 assembly of package panel.
package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/cbamp/cbamp/internal/linalg/gen/isa"
)

// group is the number of right-hand sides in a tile.
const group = 4

// set is an instruction set. A tile's sums, a line of the panel and one factor just fit its registers.
type set struct {
	name           string
	vectors, bytes int
	vector         func() reg.VecVirtual
}

func main() {
	build.ConstraintExpr("!purego")
	for _, s := range []set{{"AVX512", 2, 64, build.ZMM}, {"AVX2", 1, 32, build.YMM}} {
		for k, kind := range []string{"Real", "Complex"} {
			s.pack(kind, k+1)
			s.tile(kind, k+1)
		}
	}
	isa.Generate()
}

func argument(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }

// join returns a vector of the 16-byte pieces that next loads.
func (s set) join(next func(piece int, to reg.Register)) reg.VecVirtual {
	v := s.vector()
	next(0, v.AsX())
	for piece := 1; piece < s.bytes/16; piece++ {
		x := build.XMM()
		if next(piece, x); s.bytes == 64 {
			build.VINSERTF64X2(operand.U8(piece), x, v, v)
		} else {
			build.VINSERTF128(operand.U8(piece), x, v, v)
		}
	}
	return v
}

func (s set) pack(kind string, width int) {
	build.TEXT("pack"+kind+s.name, build.NOSPLIT, "func(panel, a *float64, laneStride, depthStride, depth int)")
	build.Pragma("noescape")
	build.Doc("pack" + kind + s.name + " equals code.packPortable on a full panel.")
	panel, a, stride, onwards, depth := argument("panel"), argument("a"), argument("laneStride"), argument("depthStride"), argument("depth")
	triple := build.GP64()
	build.LEAQ(operand.Mem{Base: stride, Index: stride, Scale: 2}, triple)

	build.Label("loop")
	var lanes []operand.Mem
	for base := a; len(lanes) < s.vectors*s.bytes/8; {
		if len(lanes) > 0 {
			next := build.GP64()
			build.LEAQ(operand.Mem{Base: base, Index: stride, Scale: 4}, next)
			base = next
		}
		lanes = append(lanes, operand.Mem{Base: base}, operand.Mem{Base: base, Index: stride, Scale: 1},
			operand.Mem{Base: base, Index: stride, Scale: 2}, operand.Mem{Base: base, Index: triple, Scale: 1})
	}
	for v := range s.vectors {
		own, power := lanes[v*s.bytes/8:], s.vector()
		var planes []reg.VecVirtual
		if width == 1 {
			planes = append(planes, s.join(func(piece int, to reg.Register) {
				build.VMOVSD(own[2*piece], to)
				build.VMOVHPD(own[2*piece+1], to, to)
			}))
		} else {
			even := s.join(func(piece int, to reg.Register) { build.VMOVUPD(own[2*piece], to) })
			odd := s.join(func(piece int, to reg.Register) { build.VMOVUPD(own[2*piece+1], to) })
			planes = append(planes, s.vector(), s.vector())
			build.VUNPCKLPD(odd, even, planes[0])
			build.VUNPCKHPD(odd, even, planes[1])
		}
		if build.VMULPD(planes[0], planes[0], power); width == 2 {
			build.VFMADD231PD(planes[1], planes[1], power)
		}
		for k, plane := range append(planes, power) {
			build.VMOVUPD(plane, operand.Mem{Base: panel, Disp: (k*s.vectors + v) * s.bytes})
		}
	}
	build.ADDQ(onwards, a)
	s.repeat(panel, width, depth)
	build.VZEROUPPER()
	build.RET()
}

// repeat goes on to the panel's next line.
func (s set) repeat(panel reg.Register, width int, depth reg.Register) {
	build.ADDQ(operand.U32((width+1)*s.vectors*s.bytes), panel)
	build.DECQ(depth)
	build.JNE(operand.LabelRef("loop"))
}

func (s set) tile(kind string, width int) {
	build.TEXT("tile"+kind+s.name, build.NOSPLIT, "func(sums, panel, factors *float64, depth int, ahead *float64, aheadStride int)")
	build.Pragma("noescape")
	build.Doc("tile" + kind + s.name + " equals code.tilePortable, and prefetches depth places from ahead onwards.")
	out, panel, factors, depth := argument("sums"), argument("panel"), argument("factors"), argument("depth")
	ahead, stride := argument("ahead"), argument("aheadStride")
	sums := make([]reg.VecVirtual, 3*group*s.vectors)
	for k := range sums {
		sums[k] = s.vector()
		build.VMOVUPD(operand.Mem{Base: out, Disp: k * s.bytes}, sums[k])
	}

	build.Label("loop")
	line := make([]reg.VecVirtual, (width+1)*s.vectors)
	for k := range line {
		line[k] = s.vector()
		build.VMOVUPD(operand.Mem{Base: panel, Disp: k * s.bytes}, line[k])
	}
	build.PREFETCHT1(operand.Mem{Base: ahead})
	re, im, power := line, line[s.vectors:], line[width*s.vectors:]
	for part := range 3 {
		for k := range group {
			factor := s.vector()
			build.VBROADCASTSD(operand.Mem{Base: factors, Disp: 8 * (3*k + part)}, factor)
			for v := range s.vectors {
				sum := func(part int) reg.VecVirtual { return sums[(3*k+part)*s.vectors+v] }
				if part == 2 {
					build.VFMADD231PD(power[v], factor, sum(2))
					continue
				}
				build.VFMADD231PD(re[v], factor, sum(part))
				if width == 2 && part == 0 {
					build.VFMADD231PD(im[v], factor, sum(1))
				} else if width == 2 {
					build.VFNMADD231PD(im[v], factor, sum(0))
				}
			}
		}
	}
	build.ADDQ(stride, ahead)
	build.ADDQ(operand.U8(8*3*group), factors)
	s.repeat(panel, width, depth)

	for k, sum := range sums {
		build.VMOVUPD(sum, operand.Mem{Base: out, Disp: k * s.bytes})
	}
	build.VZEROUPPER()
	build.RET()
}
