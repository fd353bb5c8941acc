//go:build !purego

package gemm

func chooseKernel(set string) microKernel {
	switch set {
	case "avx512":
		return microKernel{8, 24, tileAVX512}
	case "avx2":
		return microKernel{4, 12, tileAVX2}
	}
	return portableKernel
}
