package arrayio

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

// Array classes and flags.
const (
	mxStruct = 2
	mxSparse = 5
	mxDouble = 6
	mxUint64 = 15
	mxOpaque = 17

	matLogical = 0x200
	matComplex = 0x800

	// Limits on the table of contents, which a small packed file could make vast.
	matMaxDepth     = 64
	matMaxVariables = 200_000
	matMaxName      = 256
)

var matOtherClasses = map[int]string{1: "a cell array", 3: "an object", 4: "text", 16: "a function handle", mxOpaque: "an object"}

// isMAT looks for the version and the byte-order mark that end the header.
func isMAT(head []byte) bool {
	return len(head) == matHeaderSize &&
		slices.Contains([]string{"\x00\x01IM", "\x01\x00MI", "\x00\x02IM", "\x02\x00MI"}, string(head[124:]))
}

type matHeader struct {
	class, flags int
	shape        []int
	name         string
}

func (s *matStream) header() (h matHeader, err error) {
	flags, err := s.integers(2)
	if err != nil {
		return h, err
	}
	h.class, h.flags = flags[0]&0xff, flags[0]&0xff00
	if h.class != mxOpaque {
		if h.shape, err = s.integers(2); err != nil {
			return h, err
		}
	}
	name, err := s.text()
	h.name = string(name)
	return h, err
}

// matLister gathers the variables of a file. A struct's fields are named s.field.
type matLister struct {
	file      *io.SectionReader
	bigEndian bool
	offset    int64 // of the top-level variable being read
	variables []variable
}

func listMAT(file *io.SectionReader, head []byte, wanted string) ([]variable, error) {
	if head[124]|head[125] == 2 {
		return nil, errors.New("it is a MATLAB v7.3 (HDF5) file, which cannot be read; save it again with save -v7")
	}
	l := &matLister{file: file, bigEndian: head[126] == 'M'}
	// Listing a struct means unpacking all of it, so first try without the others.
	root, _, _ := strings.Cut(wanted, ".")
	err := l.scan(root)
	if root != "" && err == nil && !slices.ContainsFunc(l.variables, func(v variable) bool { return v.name == wanted }) {
		err = l.scan("")
	}
	return l.variables, err
}

// scan lists the top-level variables of the given name, or all if it is empty.
func (l *matLister) scan(only string) error {
	l.variables = nil
	for l.offset = matHeaderSize; l.offset < l.file.Size(); {
		s, next, err := openMATStream(l.file, l.offset, l.bigEndian)
		if err != nil {
			return err
		}
		h, err := s.header()
		if err != nil {
			return err
		}
		// The variable without a name is MATLAB's own store for objects.
		if h.name != "" && (only == "" || only == h.name) {
			if err := l.add(s, h, 0); err != nil {
				return err
			}
		}
		l.offset = next
	}
	return nil
}

// add lists the array whose header has just been read.
func (l *matLister) add(s *matStream, h matHeader, depth int) error {
	v := variable{name: h.name, shape: h.shape}
	switch {
	case h.class >= mxSparse && h.class <= mxUint64:
		offset, start := l.offset, s.at
		v.load = func(transpose bool) (Array, error) { return l.load(offset, start, h, transpose) }
	case h.class == mxStruct && product(h.shape) == 1:
		v.other = "a struct"
		l.variables = append(l.variables, v)
		return l.addFields(s, h.name, depth+1)
	case h.class == mxStruct:
		v.other = "a struct array"
	default:
		if v.other = matOtherClasses[h.class]; v.other == "" {
			v.other = "of an unknown class"
		}
	}
	l.variables = append(l.variables, v)
	return nil
}

func (l *matLister) addFields(s *matStream, parent string, depth int) error {
	if depth > matMaxDepth {
		return fmt.Errorf("its structs nest more than %d deep", matMaxDepth)
	}
	width, err := s.integers(1)
	if err != nil {
		return err
	}
	names, err := s.text()
	if err != nil {
		return err
	}
	for padded := range slices.Chunk(names, max(1, width[0])) {
		name, _, _ := bytes.Cut(padded, []byte{0})
		if err := l.addField(s, parent+"."+string(name), depth); err != nil {
			return err
		}
	}
	return nil
}

func (l *matLister) addField(s *matStream, name string, depth int) error {
	tag, err := s.tag()
	switch {
	case err != nil:
		return err
	case len(l.variables) >= matMaxVariables || len(name) > matMaxName:
		return fmt.Errorf("its structs have over %d fields, or a field's full name has over %d characters; save the array by itself", matMaxVariables, matMaxName)
	case tag.kind != miMatrix:
		return errMATStructure
	case tag.size == 0:
		l.variables = append(l.variables, variable{name: name, other: "empty"})
		return nil
	}
	h, err := s.header()
	if err != nil {
		return err
	}
	h.name = name
	if err := l.add(s, h, depth); err != nil {
		return err
	}
	return s.skipTo(tag.next)
}

// load reads the array whose data start at the given place in a top-level variable.
func (l *matLister) load(offset, start int64, h matHeader, transpose bool) (Array, error) {
	s, _, err := openMATStream(l.file, offset, l.bigEndian)
	if err != nil {
		return Array{}, err
	}
	if err := s.skipTo(start); err != nil {
		return Array{}, err
	}
	read := s.dense
	if h.class == mxSparse {
		read = s.sparse
	}
	a, err := read(h, transpose)
	if err != nil {
		return Array{}, err
	}
	return a, s.verify()
}

// dense reads the real parts in column-major order, then any imaginary parts.
func (s *matStream) dense(h matHeader, transpose bool) (Array, error) {
	a := Array{Complex: h.flags&matComplex != 0}
	for part := range a.parts() {
		e, tag, err := s.numbers()
		if err != nil {
			return Array{}, err
		}
		if count := tag.size / int64(e.size); float64(count) != product(h.shape) {
			return Array{}, fmt.Errorf("the file is damaged: it holds %d numbers for a %s array", count, describeShape(h.shape))
		}
		if part == 0 {
			if a, err = allocate(h.shape, a.Complex, transpose); err != nil {
				return Array{}, err
			}
		}
		if err := (run{element: e, first: part, count: 1, byColumns: !transpose}).fill(a, s); err != nil {
			return Array{}, err
		}
		if err := s.skipTo(tag.next); err != nil {
			return Array{}, err
		}
	}
	return a, nil
}
