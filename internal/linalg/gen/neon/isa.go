package main

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// baseline lists the mnemonics in use. Each is in ARMv8.0, which every arm64 processor has.
var baseline = strings.Fields(`// ADD BNE CBNZ CMP EOR FMOVQ MOVD MOVD.P PRFM RET SUB TBZ
	VEOR VFMLA VFMLS VLD1.P VLD1R.P VMOV VUZP1 VUZP2 WORD`)

var register = regexp.MustCompile(`\b([RVFZP])(-?\d+)\b`)

// check refuses an instruction or a register outside NEON, and the general registers
// from R18 up, among which the platform and Go's runtime keep their own.
func check(line string) error {
	if mnemonic := strings.Fields(line)[0]; !slices.Contains(baseline, mnemonic) {
		return fmt.Errorf("%s: %s is not known to be in ARMv8.0", line, mnemonic)
	}
	for _, found := range register.FindAllStringSubmatch(line, -1) {
		if number, _ := strconv.Atoi(found[2]); number < 0 || number >= map[string]int{"R": 18, "V": 32, "F": 32}[found[1]] {
			return fmt.Errorf("%s: a NEON routine may not use %s", line, found[0])
		}
	}
	return nil
}
