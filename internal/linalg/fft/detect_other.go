//go:build !amd64 || purego

package fft

func accelerated(string, int) assembly { return nil }
