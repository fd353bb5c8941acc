//go:build !purego

package kernel

import "golang.org/x/sys/cpu"

func accelerated() (found []implementation) {
	if cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ {
		found = append(found, implementation{"avx512", stepComplexAVX512, stepRealAVX512})
	}
	if cpu.X86.HasAVX2 && cpu.X86.HasFMA {
		found = append(found, implementation{"avx2", stepComplexAVX2, stepRealAVX2})
	}
	return found
}
