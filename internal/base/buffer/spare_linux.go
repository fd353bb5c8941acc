package buffer

import (
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	hugePage = 2 << 20

	// mostKept is the size up to which a mapping is kept for the next solve, which it spares the page faults.
	mostKept = 32 << 20
)

var kept atomic.Pointer[mapping]

type mapping struct{ all, aligned []byte }

// obtain maps memory outside Go's heap, where the collector would keep that of several
// solves, and clear it on one thread. The threads that first write to it share its page faults.
func obtain(bytes int) (memory []byte, release func()) {
	m := kept.Swap(nil)
	if m == nil || len(m.aligned) < bytes {
		m.unmap()
		if m = newMapping((bytes + hugePage - 1) &^ (hugePage - 1)); m == nil {
			return nil, nil
		}
	}
	return m.aligned[:bytes], func() {
		if len(m.aligned) <= mostKept {
			m = kept.Swap(m)
		}
		m.unmap()
	}
}

func newMapping(bytes int) *mapping {
	all, err := unix.Mmap(-1, 0, bytes+hugePage, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON)
	if err != nil {
		return nil
	}
	m := &mapping{all, all[-uintptr(unsafe.Pointer(&all[0]))&(hugePage-1):][:bytes]}
	preferHugePages(all)
	return m
}

func (m *mapping) unmap() {
	if m != nil {
		_ = unix.Munmap(m.all) // it fails only on what is not mapped
	}
}
