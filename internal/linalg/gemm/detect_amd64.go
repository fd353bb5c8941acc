//go:build !purego

package gemm

func chooseKernel(set string) microKernel {
	switch set {
	case "avx512":
		return microKernel{8, 24, tileAVX512, &rowsAVX2}
	case "avx2":
		return microKernel{4, 12, tileAVX2, &rowsAVX2}
	}
	return portableKernel
}

// Every processor with AVX-512 has AVX2 as well.
var rowsAVX2 = [...]rowRoutines{
	1: {nil, scatterRealAVX2, addSquaresRealAVX2, dotRealAVX2, addScaledRealAVX2, substituteRealAVX2},
	2: {splitAVX2, scatterComplexAVX2, addSquaresComplexAVX2, dotComplexAVX2, addScaledComplexAVX2, substituteComplexAVX2},
}
