package arrayio

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"slices"
	"strings"

	"github.com/cbamp/cbamp/internal/app/arrayio/text"
)

// Options say how to read an array. The zero value gives a dense vector or matrix.
type Options struct {
	Transpose bool // never conjugated
	Sparse    bool // a matrix that the file stores sparse stays so
	Whole     bool // an array may be empty, or have more than two dimensions
	Exact     bool // refuse numbers that a double would round
	Matrix    bool // it must be a matrix, so two columns are not the parts of a vector
	Text      text.Options
}

// Read loads an array, or its transpose, as a dense one. The file's content
// decides its format.
func Read(ref Ref, transpose bool) (Array, error) { return Options{Transpose: transpose}.Read(ref) }

// Read loads an array.
func (o Options) Read(ref Ref) (Array, error) {
	if o.Matrix && !o.Exact && ref.Variable == "" && Shared(ref.Path) == nil { // the matrix is read last, so its pipe is not needed again
		if a, streamed, err := o.streamNPY(ref.Path); streamed || err != nil {
			return a, explain(ref, err)
		}
	}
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
	listed  []Variable // as stored, before two columns are joined
	data    source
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

func (f *File) open() (err error) {
	if m := Shared(f.ref.Path); m != nil {
		return f.openShared(m)
	}
	paths := inputPaths(f.ref.Path)
	if isSigMF(paths) {
		if err := checkDataset(paths[0], paths[1]); err != nil {
			return err
		}
	}
	kind := extension(withoutGZ(paths[0]))
	if f.data, err = openSource(paths[0], len(paths) == 2 || captureTypes[kind] != ""); err != nil {
		return err
	}
	data := f.data.SectionReader
	switch {
	case isSigMF(paths):
		f.Format = "SigMF"
		f.listed, err = listPair(data, paths[1], listSigMF)
	case len(paths) == 2 && isBART(data, paths[1]):
		f.Format = BART
		f.listed, err = listPair(data, paths[1], listBART)
	case captureTypes[kind] != "" && !f.data.startsWith(npyMagic):
		f.Format = "raw " + kind
		f.listed, err = listCapture(data, captureTypes[kind], 1)
	default:
		f.Format, f.listed, err = list(data, f.ref.Variable, f.options.Text)
	}
	for _, v := range f.listed {
		v, _ = f.options.joinParts(v) // Pick reports an ambiguity
		f.Variables = append(f.Variables, v)
	}
	return err
}

// listPair lists data that another file describes.
func listPair(data *io.SectionReader, headerPath string, list func(data, header *io.SectionReader) ([]Variable, error)) ([]Variable, error) {
	header, err := openSource(headerPath, false)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("its shape and type should be in %s, which does not exist", headerPath)
	} else if err != nil {
		return nil, err
	}
	defer header.close()
	return list(data, header.SectionReader)
}

// Close releases the file.
func (f *File) Close() { f.data.close() }

// choose returns the array that name stands for, in the form that the options ask for.
func (o Options) choose(variables []Variable, name string) (Variable, error) {
	v, err := o.resolve(variables, name)
	if err != nil {
		return v, err
	}
	return o.joinParts(v)
}

// Pick returns the variable that the Ref names, or the only numeric one.
func (f *File) Pick() (Variable, error) {
	v, err := f.options.choose(f.listed, f.ref.Variable)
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
	if (len(v.Shape) > 2 || f.Format == BART) && slices.Contains(v.Shape, 1) && !f.options.Transpose {
		a.Axes = v.Shape
	}
	return a, nil
}

// ErrRounded marks the refusal to round a number.
var ErrRounded = errors.New("would be rounded")

func checkExact(storedType string, a Array) error {
	switch strings.TrimPrefix(storedType, joinedType) {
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
