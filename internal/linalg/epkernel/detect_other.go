//go:build !amd64 || purego

package epkernel

func (*Batch) accelerated(int) bool { return false }
