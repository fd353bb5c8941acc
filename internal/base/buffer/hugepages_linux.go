package buffer

import "golang.org/x/sys/unix"

// preferHugePages saves most of the page faults of filling a large array.
func preferHugePages(b []byte) {
	if len(b) >= 4<<20 {
		_ = unix.Madvise(b, unix.MADV_HUGEPAGE) // only advice: a refusal costs speed alone
	}
}
