package buffer

import (
	"io/fs"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"
)

const (
	// fewestChecked is the bytes below which asking the system would take longer than the work that they serve.
	fewestChecked = 16 << 20

	// heapStep is by how much Go's heap grows at a time.
	heapStep = 64 << 20
)

// Spare returns n words, of any values, for work that can do without them, or nil if memory is short.
// Nothing may use them after release, which must be called once.
func Spare(n int) (words []uint32, release func()) {
	wanted := 1.25 * 4 * float64(n) // so that some is left for work that cannot do without
	if Check(wanted) != nil {
		return nil, nil
	}
	memory, release := obtain(4*n, func() bool {
		return (wanted < fewestChecked || wanted <= unused(os.DirFS("/"))) &&
			!slices.ContainsFunc(Ulimits(), func(u Ulimit) bool { return u.Free < wanted+heapStep })
	})
	if memory == nil {
		return nil, nil
	}
	return view[uint32](memory, n), release
}

// unused returns the bytes that Linux could give this process now without swapping, or +Inf elsewhere.
func unused(root fs.FS) float64 {
	room := cgroupRoom(root, func(folder string) float64 {
		// Cached files do not count, as the system can read them again.
		stat := figures(root, path.Join(folder, "memory.stat"))
		return max(stat["anon"]+stat["shmem"], stat["total_rss"]+stat["total_shmem"])
	})
	if kilobytes, ok := figures(root, "proc/meminfo")["MemAvailable:"]; ok {
		return min(room, 1024*kilobytes)
	}
	return room
}

// figures reads the lines of a file that give a name and then a number. A missing file has none.
func figures(root fs.FS, file string) map[string]float64 {
	found := map[string]float64{}
	text, _ := fs.ReadFile(root, file)
	for line := range strings.Lines(string(text)) {
		if fields := strings.Fields(line); len(fields) >= 2 {
			if value, err := strconv.ParseFloat(fields[1], 64); err == nil {
				found[fields[0]] = value
			}
		}
	}
	return found
}
