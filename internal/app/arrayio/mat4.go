package arrayio

import (
	"bytes"
	"errors"
	"io"

	"github.com/cbamp/cbamp/internal/base/buffer"
)

// A MATLAB v4 file is a series of matrices, each after five integers and a name.
const (
	mat4HeaderSize = 20
	mat4MaxName    = 4096

	mat4Text   = 1
	mat4Sparse = 2
)

var mat4Elements = []element{{kind: 'f', size: 8}, {kind: 'f', size: 4}, {kind: 'i', size: 4}, {kind: 'i', size: 2}, {kind: 'u', size: 2}, {kind: 'u', size: 1}}

type mat4Header struct {
	element
	class, rows, cols, parts, nameSize int
}

// parseMAT4Header reads the five integers. The first has a decimal digit each for
// the byte order, zero, the type and the class.
func parseMAT4Header(b []byte) (h mat4Header, ok bool) {
	for machine, bigEndian := range []bool{false, true} {
		field := func(i int) int { return int(element{'i', 4, bigEndian}.decode(b[4*i:])) }
		code := field(0) - 1000*machine
		h = mat4Header{class: code % 10, rows: field(1), cols: field(2), parts: field(3) + 1, nameSize: field(4)}
		if code >= 0 && code/10 < len(mat4Elements) && h.class <= mat4Sparse && h.rows >= 0 && h.cols >= 0 &&
			(h.parts == 1 || h.parts == 2) && h.nameSize > 0 && h.nameSize <= mat4MaxName {
			h.element = mat4Elements[code/10]
			h.bigEndian = bigEndian
			return h, true
		}
	}
	return h, false
}

func isMAT4(head []byte) bool {
	if len(head) < mat4HeaderSize {
		return false
	}
	_, ok := parseMAT4Header(head)
	return ok
}

func listMAT4(file *io.SectionReader) ([]Variable, error) {
	var l listing
	for offset := int64(0); offset < file.Size(); {
		r, head := io.NewSectionReader(file, offset, file.Size()-offset), make([]byte, mat4HeaderSize)
		if err := readFull(r, head); err != nil {
			return nil, err
		}
		h, ok := parseMAT4Header(head)
		if !ok {
			return nil, errMATStructure
		}
		name := make([]byte, h.nameSize)
		if err := readFull(r, name); err != nil {
			return nil, err
		}
		name, _, _ = bytes.Cut(name, []byte{0})
		offset += int64(mat4HeaderSize + h.nameSize)
		size := product([]int{h.rows, h.cols, h.parts, h.size})
		if size > float64(file.Size()-offset) {
			return nil, errCutOff
		}
		v, err := h.variable(io.NewSectionReader(file, offset, int64(size)))
		v.Name, offset = string(name), offset+int64(size)
		if err := errors.Join(err, l.append(v, 0)); err != nil {
			return nil, err
		}
	}
	return l.variables, nil
}

func (h mat4Header) variable(data *io.SectionReader) (Variable, error) {
	shape := []int{h.rows, h.cols}
	switch h.class {
	case mat4Text:
		return Variable{Shape: shape, Other: "text"}, nil
	case mat4Sparse:
		return h.sparse(data)
	}
	return Variable{Shape: shape, Type: h.name(h.parts == 2), load: func(o Options) (Array, error) {
		a, err := o.allocate(shape, h.parts == 2)
		r := io.NewSectionReader(data, 0, data.Size())
		for part := 0; part < h.parts && err == nil; part++ {
			err = run{element: h.element, first: part, count: 1, byColumns: !o.Transpose}.fill(a, r)
		}
		return a, err
	}}, nil
}

// sparse reads a table whose columns are the row, the column, the real part and
// any imaginary part. Its last row gives the shape.
func (h mat4Header) sparse(data *io.SectionReader) (Variable, error) {
	if h.rows < 1 || h.cols < 3 || h.cols > 4 || h.parts != 1 {
		return Variable{}, errMATStructure
	}
	count, isComplex := h.rows-1, h.cols == 4
	read := func(dst []float64, row, col int) error {
		return h.read(dst, io.NewSectionReader(data, int64(col*h.rows+row)*int64(h.size), data.Size()))
	}
	var size [2]float64
	err := errors.Join(read(size[:1], count, 0), read(size[1:], count, 1))
	shape := []int{index(size[0]), index(size[1])}
	if err != nil || min(shape[0], shape[1]) < 0 {
		return Variable{}, errSparse
	}
	return Variable{Shape: shape, Type: h.name(isComplex), Sparse: true, load: func(o Options) (Array, error) {
		table, err := buffer.New(h.rows, 2*h.cols-2)
		if err == nil {
			err = read(table[:h.rows*h.cols], 0, 0)
		}
		if err != nil {
			return Array{}, err
		}
		values := Array{Complex: isComplex, Words: table[h.rows*h.cols:]}
		for k := range count * values.parts() {
			values.Words[k] = table[(2+k%values.parts())*h.rows+k/values.parts()]
		}
		return o.assemble(shape, listed(table[:count], table[h.rows:], 1), values)
	}}, nil
}
