// Package version says which build of cbamp is running.
package version

import "runtime/debug"

const module = "github.com/cbamp/cbamp"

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
			if m.Path == module && m.Version != "" && m.Version != "(devel)" {
				return m.Version
			}
		}
	}
	return "devel"
}
