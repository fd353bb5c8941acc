package buffer

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

const hugePage = 2 << 20

// obtain maps memory outside Go's heap, where the collector would keep that of several
// solves, and clear it on one thread. The threads that first write to it share its page faults.
func obtain(bytes int) (memory []byte, release func()) {
	whole := (bytes + hugePage - 1) &^ (hugePage - 1)
	mapped, err := unix.Mmap(-1, 0, whole+hugePage, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON)
	if err != nil {
		return nil, nil
	}
	memory = mapped[-uintptr(unsafe.Pointer(&mapped[0]))&(hugePage-1):][:whole]
	_ = unix.Madvise(memory, unix.MADV_HUGEPAGE)              // only advice: a refusal costs speed alone
	return memory[:bytes], func() { _ = unix.Munmap(mapped) } // it fails only on what is not mapped
}
