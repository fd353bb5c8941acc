package buffer

import (
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

const (
	hugePage = 2 << 20

	// keptFor is how long the last mapping waits for another solve, which it spares the page faults.
	// Those cost half a read of A, and several where a virtual machine must get the pages from its host.
	keptFor = 10 * time.Second
)

var kept atomic.Pointer[mapping]

type mapping struct {
	all, aligned []byte
	expiry       *time.Timer
}

// obtain maps memory outside Go's heap, where the collector would keep that of several
// solves, and clear it on one thread. The threads that first write to it share its page faults.
func obtain(bytes int, fits func() bool) (memory []byte, release func()) {
	m := kept.Swap(nil)
	if m == nil || len(m.aligned) < bytes {
		if m.unmap(); !fits() {
			return nil, nil
		}
		if m = newMapping((bytes + hugePage - 1) &^ (hugePage - 1)); m == nil {
			return nil, nil
		}
	}
	return m.aligned[:bytes], m.release
}

func newMapping(bytes int) *mapping {
	all, err := unix.Mmap(-1, 0, bytes+hugePage, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON)
	if err != nil {
		return nil
	}
	preferHugePages(all)
	m := &mapping{all: all, aligned: all[-uintptr(unsafe.Pointer(&all[0]))&(hugePage-1):][:bytes]}
	m.expiry = time.AfterFunc(keptFor, m.expire)
	return m
}

// release keeps the mapping only where nothing else can then run short: Linux may take back
// the pages of a large one when it likes, but a ulimit would still count them.
func (m *mapping) release() {
	if len(Ulimits()) > 0 || len(m.aligned) >= fewestChecked && unix.Madvise(m.aligned, unix.MADV_FREE) != nil {
		m.unmap()
		return
	}
	m.expiry.Reset(keptFor)
	kept.Swap(m).unmap()
}

func (m *mapping) expire() {
	if kept.CompareAndSwap(m, nil) {
		m.unmap()
	}
}

func (m *mapping) unmap() {
	if m != nil {
		_ = unix.Munmap(m.all) // it fails only on what is not mapped
	}
}
