package main

import "testing"

func TestOnlyBaselineNEONPasses(t *testing.T) {
	for line, passes := range map[string]bool{
		"VFMLA V1.D2, V2.D2, V31.D2":           true,
		"VEOR3 V1.B16, V2.B16, V3.B16, V4.B16": false,
		"WORD $0x0 // FMUL V1, V32, V2":        false,
		"ADD R1, R18":                          false,
		"VEOR Z1.D, Z2.D, Z3.D":                false,
	} {
		if err := check(line); (err == nil) != passes {
			t.Errorf("%s: %v", line, err)
		}
	}
}
