// Command kernel writes the amd64 assembly of package kernel. The generators are a module of
// their own so that users of cbamp do not depend on avo.
package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/cbamp/cbamp/internal/linalg/gen/isa"
)

const (
	mostRows  = 8
	cacheLine = 64
)

func main() {
	build.ConstraintExpr("!purego")
	for _, set := range []instructionSet{
		{name: "AVX512", bytes: 64, rows: 8, vector: build.ZMM},
		{name: "AVX2", bytes: 32, rows: 4, vector: build.YMM},
	} {
		for _, p := range []precision{
			{"Double", "float64", 8, build.VFMADD231PD, build.VFNMADD231PD, build.VMULPD, build.VADDPD, build.VSUBPD, build.VBROADCASTSD, build.VUNPCKLPD, build.VUNPCKHPD},
			{"Single", "float32", 4, build.VFMADD231PS, build.VFNMADD231PS, build.VMULPS, build.VADDPS, build.VSUBPS, build.VBROADCASTSS, shuffle(0x88), shuffle(0xdd)},
		} {
			for _, kind := range []string{"Complex", "Mixed", "Real"} {
				(&step{set: set, precision: p, kind: kind}).emit()
				if p.wordBytes == 8 {
					(&step{set: set, precision: p, kind: kind, linear: true}).emit()
				}
			}
		}
		emitRead(set)
	}
	isa.Generate()
}

type instructionSet struct {
	name        string
	bytes, rows int
	vector      func() reg.VecVirtual
}

type instruction = func(...operand.Op)

type precision struct {
	name, word                         string
	wordBytes                          int
	fma, fms, mul, add, sub, broadcast instruction
	evens, odds                        instruction // of two vectors, 16 bytes by 16 bytes
}

func shuffle(pattern uint8) instruction {
	return func(ops ...operand.Op) { build.VSHUFPS(append([]operand.Op{operand.U8(pattern)}, ops...)...) }
}

func argument(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }

func zero(set instructionSet) reg.VecVirtual {
	v := set.vector()
	build.VXORPD(v, v, v)
	return v
}
