// Command gemm writes the amd64 assembly of package gemm.
package main

import (
	"fmt"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/cbamp/cbamp/internal/linalg/gen/isa"
)

// vectors is the width of a tile. With the rows below, its sums, a row of the panel
// and one entry of A just fit the registers.
const vectors = 3

func main() {
	build.ConstraintExpr("!purego")
	tile("AVX512", 8, 64, build.ZMM)
	tile("AVX2", 4, 32, build.YMM)
	rowRoutines()
	isa.Generate()
}

// rowsOf loads a matrix argument, and returns the address of each row's first word
// and the registers that they are based on.
func rowsOf(name string, rows int) (starts []operand.Mem, bases []reg.Register) {
	base, stride := build.Load(build.Param(name), build.GP64()), build.Load(build.Param(name+"Stride"), build.GP64())
	triple := build.GP64()
	build.LEAQ(operand.Mem{Base: stride, Index: stride, Scale: 2}, triple)
	for r := 0; r < rows; r += 4 {
		if r > 0 {
			next := build.GP64()
			build.LEAQ(operand.Mem{Base: base, Index: stride, Scale: 4}, next)
			base = next
		}
		bases = append(bases, base)
		starts = append(starts, operand.Mem{Base: base}, operand.Mem{Base: base, Index: stride, Scale: 1},
			operand.Mem{Base: base, Index: stride, Scale: 2}, operand.Mem{Base: base, Index: triple, Scale: 1})
	}
	return starts, bases
}

func tile(set string, rows, bytes int, vector func() reg.VecVirtual) {
	build.TEXT("tile"+set, build.NOSPLIT, "func(c *float64, cStride int, a *float64, aStride int, panel *float64, depth int)")
	build.Pragma("noescape")
	build.Doc(fmt.Sprintf("tile%s equals microKernel.portable on a %d×%d tile.", set, rows, vectors*bytes/8))
	c, _ := rowsOf("c", rows)
	a, aBases := rowsOf("a", rows)
	panel, depth := build.Load(build.Param("panel"), build.GP64()), build.Load(build.Param("depth"), build.GP64())

	sums := make([][vectors]reg.VecVirtual, rows)
	for r := range sums {
		for v := range vectors {
			sums[r][v] = vector()
			build.VXORPD(sums[r][v], sums[r][v], sums[r][v])
			build.PREFETCHT0(c[r].Offset(v * bytes))
		}
		build.PREFETCHT0(c[r].Offset(vectors*bytes - 8))
	}

	build.Label("loop")
	var b [vectors]reg.VecVirtual
	for v := range b {
		b[v] = vector()
		build.VMOVUPD(operand.Mem{Base: panel, Disp: v * bytes}, b[v])
	}
	for r := range sums {
		entry := vector()
		build.VBROADCASTSD(a[r], entry)
		for v := range b {
			build.VFMADD231PD(b[v], entry, sums[r][v])
		}
	}
	for _, base := range aBases {
		build.ADDQ(operand.U8(8), base)
	}
	build.ADDQ(operand.U32(vectors*bytes), panel)
	build.DECQ(depth)
	build.JNE(operand.LabelRef("loop"))

	for r := range sums {
		for v, sum := range sums[r] {
			build.VADDPD(c[r].Offset(v*bytes), sum, sum)
			build.VMOVUPD(sum, c[r].Offset(v*bytes))
		}
	}
	build.VZEROUPPER()
	build.RET()
}
