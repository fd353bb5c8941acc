//go:build !linux

package buffer

// Ulimits returns none, as only Linux's are known.
func Ulimits() []Ulimit { return nil }
