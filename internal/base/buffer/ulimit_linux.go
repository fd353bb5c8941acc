package buffer

import (
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

// Ulimits returns the limits on this process's memory that are in force.
func Ulimits() (limits []Ulimit) {
	// In pages: all mappings, four figures of no use here, and the private writable mappings.
	var size, data, unused float64
	statm, _ := os.ReadFile("/proc/self/statm") // without it, nothing counts as used
	_, _ = fmt.Sscan(string(statm), &size, &unused, &unused, &unused, &unused, &data)
	for _, kind := range []struct {
		resource int
		flag     string
		pages    float64
	}{{unix.RLIMIT_AS, "-v", size}, {unix.RLIMIT_DATA, "-d", data}} {
		var l unix.Rlimit
		if unix.Getrlimit(kind.resource, &l) == nil && l.Cur != unix.RLIM_INFINITY {
			limits = append(limits, Ulimit{
				Command: fmt.Sprintf("ulimit %s %d", kind.flag, l.Cur/1024),
				Free:    max(float64(l.Cur)-kind.pages*float64(os.Getpagesize()), 0),
			})
		}
	}
	return limits
}
