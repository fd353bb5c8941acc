package parallel

import "golang.org/x/sys/unix"

// yieldCore lets another thread or process that waits for this core run.
func yieldCore() { _, _, _ = unix.RawSyscall(unix.SYS_SCHED_YIELD, 0, 0, 0) }
