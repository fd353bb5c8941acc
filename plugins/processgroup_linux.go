package plugins

import "syscall"

// dieWithParent covers a plugin that leaves its process group, or has no watcher.
func dieWithParent(attributes *syscall.SysProcAttr) { attributes.Pdeathsig = syscall.SIGKILL }
