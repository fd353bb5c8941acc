// Command bfloat writes the amd64 assembly of package bfloat. The Go twins there say what it computes.
package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/cbamp/cbamp/internal/linalg/gen/isa"
)

const (
	groupRows = 4
	cacheLine = 64

	vectorBytes = 32
	tileBytes   = vectorBytes * groupRows

	leastBits = (127 - 60) << 23 // of leastHigh and leastValue
)

func main() {
	build.ConstraintExpr("!purego")
	for _, kind := range []string{"Complex", "Mixed", "Real"} {
		(&step{kind: kind}).emit()
	}
	for _, kind := range []string{"Complex", "Real"} {
		for _, order := range []string{"Rows", "Columns"} {
			(&writer{kind: kind, order: order}).emit()
		}
	}
	emitSplit()
	emitJoin()
	isa.Generate()
}

func argument(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }

func at(base reg.Register, offset int) operand.Mem { return operand.Mem{Base: base, Disp: offset} }

func constant(bits uint32) reg.VecVirtual {
	word, narrow, v := build.GP32(), build.XMM(), build.YMM()
	build.MOVL(operand.U32(bits), word)
	build.VMOVD(word, narrow)
	build.VPBROADCASTD(narrow, v)
	return v
}

func inTile(tile reg.Register, row int) operand.Mem { return at(tile, row*vectorBytes) }

func load(from operand.Mem) reg.VecVirtual {
	v := build.YMM()
	build.VMOVUPS(from, v)
	return v
}
