package arrayio

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/cbamp/cbamp/internal/arrayio/text"
)

// Ref names an array: a file and, unless that holds only one, a variable in it.
type Ref struct {
	Path, Variable string
}

// ParseRef reads "path" or "path:variable". Since names of both kinds can hold
// colons, it takes the longest path that exists.
func ParseRef(s string) Ref {
	volume := len(filepath.VolumeName(s))
	for end := len(s); end > volume; end = strings.LastIndexByte(s[:end], ':') {
		if _, err := os.Stat(s[:end]); err == nil {
			return Ref{s[:end], strings.TrimPrefix(s[end:], ":")}
		}
	}
	if colon := strings.LastIndexByte(s, ':'); colon > volume && !strings.ContainsAny(s[colon:], `/\`) {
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

// Options say how to read an array. The zero value gives a dense vector or matrix.
type Options struct {
	Transpose bool // never conjugated
	Sparse    bool // a matrix that the file stores sparse stays so
	Whole     bool // an array may be empty, or have more than two dimensions
	Exact     bool // refuse numbers that a double would round
	Text      text.Options
}

// Read loads an array, or its transpose, as a dense one. The file's content
// decides its format.
func Read(ref Ref, transpose bool) (Array, error) { return Options{Transpose: transpose}.Read(ref) }

// Read loads an array.
func (o Options) Read(ref Ref) (Array, error) {
	f, err := o.Open(ref)
	if err != nil {
		return Array{}, err
	}
	defer f.Close()
	v, err := f.Pick()
	if err != nil {
		return Array{}, err
	}
	return f.Load(v)
}

// File is an open file of arrays.
type File struct {
	Format    string
	Variables []Variable // all, unless the Ref names one

	ref     Ref
	options Options
	closer  io.Closer
}

// Open reads a file's table of contents.
func (o Options) Open(ref Ref) (*File, error) {
	f := &File{ref: ref, options: o}
	if err := f.open(); err != nil {
		f.Close()
		return nil, explain(ref, err)
	}
	return f, nil
}

func (f *File) open() error {
	paths := Paths(f.ref.Path)
	data, closer, err := openSection(paths[0])
	if err != nil {
		return err
	}
	f.closer = closer
	if len(paths) == 1 || !isBART(data, paths[1]) {
		f.Format, f.Variables, err = list(data, f.ref.Variable, f.options.Text)
		return err
	}
	f.Format = "BART"
	f.Variables, err = listBART(data, paths[1])
	return err
}

func openSection(path string) (*io.SectionReader, io.Closer, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, nil, err
	}
	if !info.Mode().IsRegular() {
		return nil, nil, errors.New("it is a folder, pipe or device, not a file")
	}
	f, err := os.Open(path)
	if err != nil {
		return nil, nil, err
	}
	return io.NewSectionReader(f, 0, info.Size()), f, nil
}

// Close releases the file.
func (f *File) Close() {
	if f.closer != nil {
		_ = f.closer.Close() // it was only read
	}
}

// Pick returns the variable that the Ref names, or the only numeric one.
func (f *File) Pick() (Variable, error) {
	v, err := pick(f.Variables, f.ref.Variable)
	return v, explain(f.ref, err)
}

// Load reads one of the numeric Variables.
func (f *File) Load(v Variable) (Array, error) {
	a, err := v.load(f.options)
	if err == nil && f.options.Exact {
		err = checkExact(v.Type, a)
	}
	if err != nil {
		return Array{}, explain(f.ref, err)
	}
	return a, nil
}

// ErrRounded marks the refusal to round a number.
var ErrRounded = errors.New("would be rounded")

func checkExact(storedType string, a Array) error {
	switch storedType {
	case "float96", "float128", "complex192", "complex256":
		return fmt.Errorf("its long doubles %w to double precision", ErrRounded)
	}
	if strings.HasSuffix(storedType, "int64") && slices.ContainsFunc(a.Words, func(x float64) bool { return math.Abs(x) >= 1<<53 }) {
		return fmt.Errorf("its integers reach 2^53, beyond which they %w to double precision", ErrRounded)
	}
	return nil
}

func explain(ref Ref, err error) error {
	if err == nil {
		return nil
	}
	if pathError := (*fs.PathError)(nil); errors.As(err, &pathError) {
		return fmt.Errorf("%s: %w", pathError.Path, pathError.Err)
	}
	return fmt.Errorf("%s: %w", ref, err)
}
