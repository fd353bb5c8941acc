//go:build !amd64 || purego

package gemm

func chooseKernel(string) microKernel { return portableKernel }
