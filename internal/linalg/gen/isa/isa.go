// Package isa keeps each generated routine within the instruction set that its name
// ends in. A processor that has more runs the routine all the same, so tests there
// cannot tell.
package isa

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/ir"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/pass"
	"github.com/mmcloughlin/avo/reg"
)

// extensions are those that package kernel looks for before it chooses a set, and
// older ones that they imply.
var extensions = map[string][]string{
	"AVX2":   {"MMX+", "AVX", "FMA3", "AVX2"},
	"AVX512": {"MMX+", "AVX", "AVX512F", "AVX512DQ"},
}

// Generate is [build.Generate], but refuses a routine that leaves its set.
func Generate() {
	pass.Compile = pass.Concat(pass.Compile, pass.FunctionPass(check))
	build.Generate()
}

// check follows the allocation of registers.
func check(routine *ir.Function) error {
	for set, allowed := range extensions {
		if !strings.HasSuffix(routine.Name, set) {
			continue
		}
		for _, instruction := range routine.Instructions() {
			for _, needed := range needs(instruction) {
				if !slices.Contains(allowed, needed) {
					return fmt.Errorf("%s: %s needs %s, which is outside %s", routine.Name, spell(instruction), needed, set)
				}
			}
		}
		return nil
	}
	return fmt.Errorf("%s: the name must end in the routine's instruction set", routine.Name)
}

// needs adds to avo's list, which ignores the registers. Vector registers from 16 up
// exist only in AVX-512, where an instruction on less than 64 bytes also needs AVX512VL.
func needs(instruction *ir.Instruction) []string {
	var high, wide bool
	for _, op := range instruction.Operands {
		for _, r := range operand.Registers(op) {
			if r.Kind() == reg.KindVector {
				high, wide = high || reg.ToPhysical(r).PhysicalIndex() >= 16, wide || r.Size() == 64
			}
		}
	}
	if high && !wide {
		return append([]string{"AVX512VL"}, instruction.ISA...)
	}
	return instruction.ISA
}

func spell(instruction *ir.Instruction) string {
	var operands []string
	for _, op := range instruction.Operands {
		operands = append(operands, op.Asm())
	}
	return instruction.Opcode + " " + strings.Join(operands, ", ")
}
