package buffer

import (
	"fmt"
	"io/fs"
	"math"
	"os"
	"path"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/pbnjay/memory"
)

type limit struct {
	bytes float64
	owner string // completes "it needs 3 GB of memory, and … 2 GB"
}

// Ulimit is a limit that the shell has put on the process's memory.
type Ulimit struct {
	Command string  // the one that sets it
	Free    float64 // bytes that the process has not yet taken
}

var currentLimit = sync.OnceValue(func() limit {
	l := limit{math.MaxInt / 2, "this machine has"}
	if total := memory.TotalMemory(); total > 0 {
		l.bytes = min(l.bytes, float64(total))
	}
	if runtime.GOOS == "linux" {
		if bytes := cgroupLimit(os.DirFS("/")); bytes < l.bytes {
			l = limit{bytes, "this container or job (its cgroup) is limited to"}
		}
	}
	for _, u := range Ulimits() {
		if u.Free < l.bytes {
			l = limit{u.Free, u.Command + " leaves"}
		}
	}
	return l
})

// Check refuses more bytes than the machine has, or than the process's cgroup or ulimit allows.
func Check(bytes float64) error {
	if l := currentLimit(); bytes > l.bytes {
		return fmt.Errorf("it needs %.3g GB of memory, and %s %.3g GB", bytes/1e9, l.owner, l.bytes/1e9)
	}
	return nil
}

// Restrict replaces the limit until restore is called. It is for tests, and must
// not run beside an allocation.
func Restrict(bytes float64) (restore func()) {
	before := currentLimit
	currentLimit = func() limit { return limit{bytes, "this test allows"} }
	return func() { currentLimit = before }
}

// cgroupLimit returns the least memory limit of the process's cgroup and those
// above it, in version 1 or 2, or +Inf. Slurm sets its limit on a parent, and a
// container sees its own at the root.
func cgroupLimit(root fs.FS) float64 { return cgroupRoom(root, func(string) float64 { return 0 }) }

// cgroupRoom is cgroupLimit with what each cgroup uses, given its folder, taken off.
func cgroupRoom(root fs.FS, used func(folder string) float64) float64 {
	least := math.Inf(1)
	memberships, _ := fs.ReadFile(root, "proc/self/cgroup") // without it there is no cgroup
	for line := range strings.Lines(string(memberships)) {
		fields := strings.SplitN(strings.TrimSpace(line), ":", 3)
		if len(fields) != 3 {
			continue
		}
		mount, file := "sys/fs/cgroup", "memory.max"
		if slices.Contains(strings.Split(fields[1], ","), "memory") {
			mount, file = "sys/fs/cgroup/memory", "memory.limit_in_bytes"
		} else if fields[1] != "" {
			continue
		}
		for group := path.Clean("/" + fields[2]); ; group = path.Dir(group) {
			text, _ := fs.ReadFile(root, path.Join(mount, group, file)) // absent, or "max", means no limit
			if bytes, err := strconv.ParseUint(strings.TrimSpace(string(text)), 10, 64); err == nil && bytes > 0 {
				least = min(least, float64(bytes)-used(path.Join(mount, group)))
			}
			if group == "/" {
				break
			}
		}
	}
	return least
}

// EdgeBytes is what EP keeps for each entry of A: an entry in each slice of graph.Edges.
const EdgeBytes = 4 + 16 + 8 + 24 + 24
