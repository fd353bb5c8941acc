//go:build !linux

package buffer

func obtain(bytes int, fits func() bool) (memory []byte, release func()) {
	if !fits() {
		return nil, nil
	}
	return make([]byte, bytes), func() {}
}
