package buffer

import "unsafe"

// Records is [New] for any type. The caller must first have asked [Check].
func Records[T any](n int) []T {
	records := make([]T, n)
	preferHugePages(view[byte](records, n*int(unsafe.Sizeof(*new(T)))))
	return records
}
