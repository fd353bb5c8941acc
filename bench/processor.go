package main

import (
	"os"
	"os/exec"
	"regexp"
	"strings"
)

// processor names it as far as the system tells.
func processor() string {
	if info, err := os.ReadFile("/proc/cpuinfo"); err == nil {
		field := func(name string) string {
			if found := regexp.MustCompile(`(?m)^` + name + `\s*: (.*)$`).FindSubmatch(info); found != nil {
				return string(found[1])
			}
			return "unknown"
		}
		return field("model name") + " (family " + field("cpu family") + ", model " + field("model") + ")"
	}
	if name, err := exec.Command("sysctl", "-n", "machdep.cpu.brand_string").Output(); err == nil {
		return strings.TrimSpace(string(name))
	}
	return os.Getenv("PROCESSOR_IDENTIFIER")
}
