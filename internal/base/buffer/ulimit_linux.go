package buffer

import (
	"fmt"
	"os"
	"sync"

	"golang.org/x/sys/unix"
)

// Ulimits returns the limits on this process's memory that are in force.
func Ulimits() (limits []Ulimit) {
	used := sync.OnceValue(usedPages)
	for k, kind := range []struct {
		resource int
		flag     string
	}{{unix.RLIMIT_AS, "-v"}, {unix.RLIMIT_DATA, "-d"}} {
		var l unix.Rlimit
		if unix.Getrlimit(kind.resource, &l) == nil && l.Cur != unix.RLIM_INFINITY {
			limits = append(limits, Ulimit{
				Command: fmt.Sprintf("ulimit %s %d", kind.flag, l.Cur/1024),
				Free:    max(float64(l.Cur)-used()[k]*float64(os.Getpagesize()), 0),
			})
		}
	}
	return limits
}

// usedPages counts those of all mappings, and of the private writable ones.
func usedPages() (pages [2]float64) {
	var other float64
	statm, _ := os.ReadFile("/proc/self/statm") // without it, nothing counts as used
	_, _ = fmt.Sscan(string(statm), &pages[0], &other, &other, &other, &other, &pages[1])
	return pages
}
