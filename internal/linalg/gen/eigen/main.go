// Command eigen writes the amd64 assembly of package eigen.
package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/cbamp/cbamp/internal/linalg/gen/isa"
)

const rows = 4

func main() {
	build.ConstraintExpr("!purego")
	for _, f := range []fold{{set: "AVX512", bytes: 64, vector: build.ZMM}, {set: "AVX2", bytes: 32, vector: build.YMM}} {
		f.emit("foldReal", 1)
		f.emit("foldComplex", 2)
	}
	isa.Generate()
}

// fold emits the functions whose Go twins, in fold.go, say what they compute.
type fold struct {
	set    string
	bytes  int
	vector func() reg.VecVirtual
}

func pointer(name string) operand.Mem {
	return operand.Mem{Base: build.Load(build.Param(name), build.GP64())}
}

// cell addresses element [row][part] of the sums or the factors.
func cell(table operand.Mem, row, part int) operand.Mem { return table.Offset(16 * (2*row + part)) }

func (f fold) emit(name string, parts int) {
	build.TEXT(name+f.set, build.NOSPLIT, "func(sums, factors *[4][2][2]float64, y, x, a *float64, stride, length int)")
	build.Pragma("noescape")
	build.Doc(name + f.set + " equals " + name + ". The stride and length are in bytes; the length is a positive multiple of 64.")
	sumTable, factorTable, y, x, a := pointer("sums"), pointer("factors"), pointer("y"), pointer("x"), pointer("a")
	stride, left, triple := pointer("stride").Base, pointer("length").Base, build.GP64()
	build.LEAQ(operand.Mem{Base: stride, Index: stride, Scale: 2}, triple)
	lines := [rows]operand.Mem{a, a.Idx(stride, 1), a.Idx(stride, 2), a.Idx(triple, 1)}

	// AVX2 has too few registers to keep complex factors.
	factor := func(r, part int) reg.VecVirtual { return f.pairs(cell(factorTable, r, part)) }
	var sums, kept [rows][2]reg.VecVirtual
	keep := f.bytes == 64 || parts == 1
	for r := range rows {
		for part := range parts {
			sums[r][part] = f.vector()
			build.VXORPD(sums[r][part], sums[r][part], sums[r][part])
			if keep {
				kept[r][part] = factor(r, part)
			}
		}
	}
	if keep {
		factor = func(r, part int) reg.VecVirtual { return kept[r][part] }
	}

	build.Label("loop")
	in, out := [2]reg.VecVirtual{f.load(x), f.vector()}, [2]reg.VecVirtual{f.load(y), f.vector()}
	if parts == 2 {
		build.VPERMILPD(operand.U8(0x55), in[0], in[1])
		build.VXORPD(out[1], out[1], out[1])
	}
	for r, line := range lines {
		entry := f.load(line)
		for part := range parts {
			build.VFMADD231PD(in[part], entry, sums[r][part])
			build.VFMADD231PD(factor(r, part), entry, out[part])
		}
	}
	if parts == 2 {
		build.VPERMILPD(operand.U8(0x55), out[1], out[1])
		build.VADDPD(out[1], out[0], out[0])
	}
	build.VMOVUPD(out[0], y)
	for _, m := range []operand.Mem{y, x, a} {
		build.ADDQ(operand.U8(f.bytes), m.Base)
	}
	build.SUBQ(operand.U8(f.bytes), left)
	build.JNE(operand.LabelRef("loop"))

	for r := range rows {
		for part := range parts {
			f.storePair(sums[r][part], cell(sumTable, r, part))
		}
	}
	build.VZEROUPPER()
	build.RET()
}

func (f fold) load(from operand.Mem) reg.VecVirtual {
	v := f.vector()
	build.VMOVUPD(from, v)
	return v
}

// pairs fills a vector with copies of two words.
func (f fold) pairs(from operand.Mem) reg.VecVirtual {
	v := f.vector()
	if f.bytes == 64 {
		build.VBROADCASTF64X2(from, v)
	} else {
		build.VBROADCASTF128(from, v)
	}
	return v
}

// storePair stores the sum of the even lanes, and that of the odd ones.
func (f fold) storePair(v reg.VecVirtual, to operand.Mem) {
	other := f.vector()
	if f.bytes == 32 {
		build.VPERM2F128(operand.U8(1), v, v, other)
		build.VADDPD(other, v, v)
		build.VEXTRACTF128(operand.U8(0), v, to)
		return
	}
	for _, shuffle := range []uint8{0x4e, 0xb1} {
		build.VSHUFF64X2(operand.U8(shuffle), v, v, other)
		build.VADDPD(other, v, v)
	}
	build.VEXTRACTF64X2(operand.U8(0), v, to)
}
