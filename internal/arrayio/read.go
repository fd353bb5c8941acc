package arrayio

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"unicode"
)

// Ref names an array: a file and, unless that holds only one, a variable in it.
type Ref struct {
	Path, Variable string
}

// ParseRef reads "path" or "path:variable". Since names of both kinds can hold
// colons, it takes the longest path that exists.
func ParseRef(text string) Ref {
	volume := len(filepath.VolumeName(text))
	for end := len(text); end > volume; end = strings.LastIndexByte(text[:end], ':') {
		if _, err := os.Stat(text[:end]); err == nil {
			return Ref{text[:end], strings.TrimPrefix(text[end:], ":")}
		}
	}
	if colon := strings.LastIndexByte(text, ':'); colon > volume && !strings.ContainsAny(text[colon:], `/\`) {
		return Ref{text[:colon], text[colon+1:]}
	}
	return Ref{Path: text}
}

func (r Ref) String() string {
	if r.Variable == "" {
		return r.Path
	}
	return r.Path + ":" + r.Variable
}

// Read loads an array, or its transpose (never conjugated). The file's content
// decides its format.
func Read(ref Ref, transpose bool) (Array, error) {
	a, err := readFile(ref, transpose)
	if err != nil {
		if pathError := (*fs.PathError)(nil); errors.As(err, &pathError) {
			return Array{}, fmt.Errorf("%s: %w", ref.Path, pathError.Err)
		}
		return Array{}, fmt.Errorf("%s: %w", ref, err)
	}
	return a, nil
}

func readFile(ref Ref, transpose bool) (Array, error) {
	info, err := os.Stat(ref.Path)
	if err != nil {
		return Array{}, err
	}
	if !info.Mode().IsRegular() {
		return Array{}, errors.New("it is a folder, pipe or device, not a file")
	}
	f, err := os.Open(ref.Path)
	if err != nil {
		return Array{}, err
	}
	defer f.Close()
	return decode(io.NewSectionReader(f, 0, info.Size()), ref.Variable, transpose)
}

// variable is an entry in a file's table of contents.
type variable struct {
	name  string
	shape []int  // nil if it is not known before loading
	other string // what it is, as in "a cell array", unless it is numeric
	load  func(transpose bool) (Array, error)
}

func decode(file *io.SectionReader, name string, transpose bool) (Array, error) {
	variables, err := list(file, name)
	if err != nil {
		return Array{}, err
	}
	v, err := pick(variables, name)
	if err != nil {
		return Array{}, err
	}
	return v.load(transpose)
}

// list returns the table of contents, with at least the entry of the wanted name
// if there is one.
func list(file *io.SectionReader, wanted string) ([]variable, error) {
	head := make([]byte, matHeaderSize)
	n, err := file.ReadAt(head, 0)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	switch head = head[:n]; {
	case n == 0:
		return nil, errors.New("the file is empty")
	case bytes.HasPrefix(head, []byte(npyMagic)):
		if wanted != "" {
			return nil, fmt.Errorf("a .npy file holds one array, which has no name; leave out \":%s\"", wanted)
		}
		return []variable{{load: func(transpose bool) (Array, error) { return readNPY(file, file.Size(), transpose) }}}, nil
	case bytes.HasPrefix(head, []byte("PK\x03\x04")), bytes.HasPrefix(head, []byte("PK\x05\x06")):
		return listNPZ(file)
	case isMAT(head):
		return listMAT(file, head, wanted)
	case bytes.HasPrefix(head, []byte("MATLAB")):
		return nil, errCutOff
	}
	return nil, errors.New("this is not a NumPy .npy or .npz file, nor a MATLAB v6 or v7 file; " +
		"write one with numpy.save, or with save -v7 in MATLAB or Octave")
}

func pick(variables []variable, name string) (variable, error) {
	var numeric []variable
	for _, v := range slices.Backward(variables) { // of two with one name, NumPy and SciPy take the later
		if name != "" && v.name == name {
			if v.other != "" {
				return variable{}, fmt.Errorf("it is %s, not a numeric array; the file holds %s", v.other, contents(variables))
			}
			return v, nil
		}
		if v.other == "" {
			numeric = append(numeric, v)
		}
	}
	switch {
	case name != "":
		return variable{}, fmt.Errorf("no variable is named %q; the file holds %s", name, contents(variables))
	case len(numeric) == 0:
		return variable{}, fmt.Errorf("there is no numeric array; the file holds %s", contents(variables))
	case len(numeric) > 1:
		return variable{}, fmt.Errorf("say which variable to read, as FILE:NAME; the file holds %s", contents(variables))
	}
	return numeric[0], nil
}

func contents(variables []variable) string {
	const most = 100
	if len(variables) == 0 {
		return "nothing"
	}
	var entries []string
	for _, v := range variables[:min(most, len(variables))] {
		entry := v.name
		if strings.ContainsFunc(entry, unicode.IsControl) {
			entry = strconv.Quote(entry)
		}
		if v.other != "" {
			entry += " (" + v.other + ")"
		} else if v.shape != nil {
			entry += " (" + describeShape(v.shape) + ")"
		}
		entries = append(entries, entry)
	}
	if len(variables) > most {
		entries = append(entries, fmt.Sprintf("and %d more", len(variables)-most))
	}
	return strings.Join(entries, ", ")
}
