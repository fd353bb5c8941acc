package arrayio

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"slices"
)

// Array classes and flags.
const (
	mxCell   = 1
	mxStruct = 2
	mxSparse = 5
	mxDouble = 6
	mxUint8  = 9
	mxUint64 = 15
	mxOpaque = 17

	matLogical = 0x200
	matComplex = 0x800
)

// matTypes gives the type of each numeric class, from mxSparse on.
var matTypes = []element{
	{kind: 'f', size: 8}, {kind: 'f', size: 8}, {kind: 'f', size: 4}, {kind: 'i', size: 1}, {kind: 'u', size: 1}, {kind: 'i', size: 2},
	{kind: 'u', size: 2}, {kind: 'i', size: 4}, {kind: 'u', size: 4}, {kind: 'i', size: 8}, {kind: 'u', size: 8},
}

var matOtherClasses = map[int]string{3: "an object", 4: "text", 16: "a function handle", mxOpaque: "an object"}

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
	if h.class == mxUint8 && h.flags&matLogical != 0 && s.nextIs(miInt32) {
		h.class = mxSparse // Octave gives a sparse logical matrix the class of a dense one
	}
	return h, err
}

// matLister gathers the variables of a file. A struct's fields are named s.field.
type matLister struct {
	listing
	file      *io.SectionReader
	bigEndian bool
	offset    int64 // of the top-level variable being read
}

func listMAT(file *io.SectionReader, head []byte, wanted string) ([]Variable, error) {
	l := &matLister{listing: listing{wanted: wanted}, file: file, bigEndian: head[126] == 'M'}
	for l.offset = matHeaderSize; l.offset < l.file.Size(); {
		s, next, err := openMATStream(l.file, l.offset, l.bigEndian)
		if err != nil {
			return nil, err
		}
		h, err := s.header()
		if err != nil {
			return nil, err
		}
		// The variable without a name is MATLAB's own store for objects.
		if h.name != "" && l.leadsToWanted(h.name) {
			if _, err := l.add(s, h, 0); err != nil {
				return nil, err
			}
		}
		l.offset = next
	}
	return markResult(l.variables, string(head)), nil
}

// add lists the array whose header has just been read. At the wanted one it stops
// and keeps the stream, so that no part of a struct is unpacked twice.
func (l *matLister) add(s *matStream, h matHeader, depth int) (found bool, err error) {
	v := Variable{Name: h.name, Shape: h.shape}
	switch {
	case h.class >= mxSparse && h.class <= mxUint64:
		v.Type, v.Sparse = matTypes[h.class-mxSparse].name(h.flags&matComplex != 0), h.class == mxSparse
		if h.flags&matLogical != 0 {
			v.Type = "bool"
		}
		offset, start := l.offset, s.at
		if found = h.name == l.wanted; !found {
			s = nil
		}
		v.load = func(o Options) (Array, error) { return l.load(s, offset, start, h, o) }
	case h.class == mxStruct && product(h.shape) == 1:
		v.Other = aStruct
		if err := l.append(v, depth); err != nil {
			return false, err
		}
		return l.addFields(s, h.name, 0, depth+1)
	case h.class == mxStruct:
		v.Other, v.element = aStructArray, l.elements(s.at, h.class)
	case h.class == mxCell:
		v.Other, v.element = aCell, l.elements(s.at, h.class)
	default:
		v.Other = cmp.Or(matOtherClasses[h.class], "of an unknown class")
	}
	return found, l.append(v, depth)
}

// elements returns Variable.element for the cell or struct array whose data start at the given place.
func (l *matLister) elements(start int64, class int) func(int, string) ([]Variable, error) {
	offset := l.offset
	return func(k int, name string) ([]Variable, error) {
		inside := &matLister{file: l.file, bigEndian: l.bigEndian, offset: offset}
		s, err := l.streamAt(offset, start)
		switch {
		case err != nil:
		case class == mxStruct:
			inside.variables = []Variable{{Name: name, Other: aStruct}}
			_, err = inside.addFields(s, name, k, 0)
		default:
			if err = s.skipElements(k); err == nil {
				_, err = inside.addField(s, name, 0)
			}
		}
		return inside.variables, err
	}
}

// addFields lists the fields of the k-th struct of an array.
func (l *matLister) addFields(s *matStream, parent string, k, depth int) (found bool, err error) {
	width, err := s.integers(1)
	if err != nil {
		return false, err
	}
	names, err := s.text()
	if err != nil {
		return false, err
	}
	for left := len(names); left > 0; left -= max(1, width[0]) {
		if err := s.skipElements(k); err != nil {
			return false, err
		}
	}
	for padded := range slices.Chunk(names, max(1, width[0])) {
		name, _, _ := bytes.Cut(padded, []byte{0})
		if found, err := l.addField(s, parent+"."+string(name), depth); found || err != nil {
			return found, err
		}
	}
	return false, nil
}

func (l *matLister) addField(s *matStream, name string, depth int) (found bool, err error) {
	tag, err := s.tag()
	switch {
	case err != nil:
		return false, err
	case tag.kind != miMatrix:
		return false, errMATStructure
	case !l.leadsToWanted(name):
		return false, s.skipTo(tag.next)
	case tag.size == 0:
		return false, l.append(Variable{Name: name, Other: "empty"}, depth)
	}
	h, err := s.header()
	if err != nil {
		return false, err
	}
	h.name = name
	if found, err := l.add(s, h, depth); found || err != nil {
		return found, err
	}
	return false, s.skipTo(tag.next)
}

// streamAt opens the top-level variable at offset, and moves to start in it.
func (l *matLister) streamAt(offset, start int64) (*matStream, error) {
	s, _, err := openMATStream(l.file, offset, l.bigEndian)
	if err != nil {
		return nil, err
	}
	return s, s.skipTo(start)
}

// load reads the array whose data start at the given place in a top-level
// variable, from s if that stands there.
func (l *matLister) load(s *matStream, offset, start int64, h matHeader, o Options) (a Array, err error) {
	if s == nil || s.at != start {
		if s, err = l.streamAt(offset, start); err != nil {
			return Array{}, err
		}
	}
	read := s.dense
	if h.class == mxSparse {
		read = s.sparse
	}
	if a, err = read(h, o); err != nil {
		return Array{}, err
	}
	return a, s.verify()
}

// dense reads the real parts in column-major order, then any imaginary parts.
func (s *matStream) dense(h matHeader, o Options) (Array, error) {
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
			if a, err = o.allocate(h.shape, a.Complex); err != nil {
				return Array{}, err
			}
		}
		if err := (run{element: e, first: part, count: 1, byColumns: !o.Transpose}).fill(a, s); err != nil {
			return Array{}, err
		}
		if err := s.skipTo(tag.next); err != nil {
			return Array{}, err
		}
	}
	return a, nil
}
