//go:build !linux

package buffer

func obtain(bytes int) (memory []byte, release func()) { return make([]byte, bytes), func() {} }
