//go:build !purego

package kernel

import "golang.org/x/sys/cpu"

func accelerated() (found []implementation) {
	if cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ {
		found = append(found, implementation{
			"avx512", 8, 64,
			[kinds]assembly[float64]{stepComplexDoubleAVX512, stepMixedDoubleAVX512, stepRealDoubleAVX512},
			[kinds]assembly[float64]{stepComplexLinearAVX512, stepMixedLinearAVX512, stepRealLinearAVX512},
			[kinds]assembly[float32]{stepComplexSingleAVX512, stepMixedSingleAVX512, stepRealSingleAVX512},
			readAVX512,
		})
	}
	if cpu.X86.HasAVX2 && cpu.X86.HasFMA {
		found = append(found, implementation{
			"avx2", 4, 32,
			[kinds]assembly[float64]{stepComplexDoubleAVX2, stepMixedDoubleAVX2, stepRealDoubleAVX2},
			[kinds]assembly[float64]{stepComplexLinearAVX2, stepMixedLinearAVX2, stepRealLinearAVX2},
			[kinds]assembly[float32]{stepComplexSingleAVX2, stepMixedSingleAVX2, stepRealSingleAVX2},
			readAVX2,
		})
	}
	return found
}
