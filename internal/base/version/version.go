// Package version says which build of cbamp is running.
package version

import (
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"runtime/debug"
	"strings"
)

const (
	module      = "github.com/cbamp/cbamp"
	unversioned = "devel"
)

// release is set by the linker in release archives.
var release string

// String returns the release's name, or else the version that Go recorded for
// the module, or else "devel".
func String() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, m := range append(info.Deps, &info.Main) {
			if m.Path == module && m.Replace == nil && m.Version != "" && m.Version != "(devel)" {
				return m.Version
			}
		}
	}
	return unversioned
}

// Exact is [String], but tells apart builds from different source that share a
// version, as those of go run or of an edited checkout do. To their version it adds
// the program's checksum, unless the program cannot be read.
func Exact() string {
	program, _ := os.Executable()
	return exact(String(), program)
}

func exact(version, program string) string {
	if version != unversioned && !strings.HasSuffix(version, "+dirty") {
		return version
	}
	f, err := os.Open(program)
	if err != nil {
		return version
	}
	defer f.Close()
	sum := crc32.NewIEEE()
	if _, err := io.Copy(sum, f); err != nil {
		return version
	}
	return fmt.Sprintf("%s.%08x", version, sum.Sum32())
}
