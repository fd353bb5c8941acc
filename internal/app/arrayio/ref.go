package arrayio

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
)

// Ref names an array: a file and, unless that holds only one, a variable in it.
// The variable may have subscripts, or be nothing else.
type Ref struct {
	Path, Variable string
}

var (
	bracketed      = regexp.MustCompile(`\([^()]*\)|\[[^\[\]]*\]|\{[^{}]*\}`)
	onlySubscripts = regexp.MustCompile(`^(\([^()]*\)|\[[^\[\]]*\])+$`)
)

// ParseRef reads "path", "path:variable" or "path[subscripts]". Since names of both
// kinds can hold colons and brackets, it takes the longest path that exists.
func ParseRef(s string) Ref {
	if Shared(s) != nil {
		return Ref{Path: s}
	}
	volume := len(filepath.VolumeName(s))
	for end := len(s); end > volume; end = strings.LastIndexAny(s[:end], ":([") {
		path, rest := s[:end], s[end:]
		if (rest == "" || rest[0] == ':' || onlySubscripts.MatchString(rest)) && (isStdin(path) || exists(path) || exists(inputPaths(path)[0])) {
			return Ref{path, strings.TrimPrefix(rest, ":")}
		}
	}
	outside := bracketed.ReplaceAllStringFunc(s, func(inside string) string { return strings.Repeat("_", len(inside)) })
	if colon := strings.LastIndexByte(outside, ':'); colon > volume && !strings.ContainsAny(outside[colon:], `/\`) {
		return Ref{s[:colon], s[colon+1:]}
	}
	return Ref{Path: s}
}

func (r Ref) String() string {
	if r.Variable == "" {
		return r.Path
	}
	return r.Path + ":" + r.Variable
}

// Files returns the files that are read for r, which no output may replace.
func (r Ref) Files() []string {
	if r.Path == "" || Shared(r.Path) != nil {
		return nil
	}
	if !isStdin(r.Path) {
		return inputPaths(r.Path)
	}
	if info, err := os.Stdin.Stat(); err == nil && info.Mode().IsRegular() {
		return []string{Stdin}
	}
	return nil
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// pairs are the extensions of the formats that keep data and their description in two files.
var pairs = [][2]string{{".cfl", ".hdr"}, {sigmfData, sigmfMeta}}

// Paths returns the files that path stands for: itself or, for BART and SigMF, the
// data and their description. As in BART, an existing pair needs no extension.
func Paths(path string) []string {
	given := filepath.Ext(path)
	stem := strings.TrimSuffix(path, given)
	for _, pair := range pairs {
		data, header := pair[0], pair[1]
		switch {
		case given == strings.ToUpper(data) || given == strings.ToUpper(header):
			return []string{stem + strings.ToUpper(data), stem + strings.ToUpper(header)}
		case strings.EqualFold(given, data):
			return []string{path, stem + header}
		case strings.EqualFold(given, header):
			return []string{stem + data, path}
		case formats[extension(path)].write == nil && !exists(path) && (exists(path+header) || exists(path+header+".gz")):
			return []string{path + data, path + header}
		}
	}
	return []string{path}
}

func withoutGZ(path string) string {
	if extension(path) == ".gz" {
		return path[:len(path)-len(".gz")]
	}
	return path
}

// orGzipped returns the name of a file's packed copy, if there is only that.
func orGzipped(path string) string {
	if !exists(path) && exists(path+".gz") {
		return path + ".gz"
	}
	return path
}

// inputPaths is Paths for reading, where either file of a pair may be gzipped, and SigMF's
// description may name its data.
func inputPaths(path string) []string {
	paths := Paths(withoutGZ(path))
	if len(paths) == 1 {
		return []string{path}
	}
	for i, p := range paths {
		if p == withoutGZ(path) {
			paths[i] = path
		} else {
			paths[i] = orGzipped(p)
		}
	}
	if isSigMF(paths) && paths[0] != path {
		if named, _ := datasetPath(paths[1]); named != "" { // a fault shows when the file is opened
			paths[0] = named
		}
	}
	return paths
}
