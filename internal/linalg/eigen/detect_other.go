//go:build !amd64 || purego

package eigen

func accelerated(string, int) assembly { return nil }
