//go:build !linux

package kernel

func yieldCore() {}
