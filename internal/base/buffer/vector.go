package buffer

import "unsafe"

// Singles views the memory of some float64s as twice as many float32s.
func Singles(words []float64) []float32 { return view[float32](words, 2*len(words)) }

// Aligned returns n zeros whose address is a multiple of the given power of two.
func Aligned[T float32 | float64](n, bytes int) []T {
	size := int(unsafe.Sizeof(T(0)))
	all := make([]T, n+bytes/size)
	skip := int(-uintptr(unsafe.Pointer(&all[0]))&uintptr(bytes-1)) / size
	return all[skip:][:n:n]
}
