package arrayio

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

// sciPyMembers are the arrays that scipy.sparse.save_npz makes of a matrix.
var sciPyMembers = []string{"format", "shape", "data", "indices", "indptr", "row", "col", "coords", "offsets", "_is_array"}

func (z npz) isSciPySparse() bool {
	has := func(name string) bool { return z.members[name] != nil }
	return has("format") && has("shape") && has("data") && slices.ContainsFunc([]string{"indptr", "row", "offsets", "coords"}, has)
}

// array reads a member, which may be empty.
func (z npz) array(name string) (Array, error) {
	if z.members[name] == nil {
		return Array{}, fmt.Errorf("the file is damaged: its sparse matrix lacks %s", name)
	}
	v, err := z.variable(name, z.members[name])
	if err != nil {
		return Array{}, err
	}
	if product(v.Shape) == 0 {
		return Array{Complex: strings.HasPrefix(v.Type, "complex")}, nil
	}
	a, err := v.load(Options{Whole: true})
	if a.Complex && name != "data" {
		return Array{}, errSparse
	}
	return a, err
}

// layout reads the three letters of the member "format", as bytes or as UTF-32.
func (z npz) layout() (string, error) {
	r, err := openMember(z.members["format"])
	if err != nil {
		return "", err
	}
	if _, err := readNPYHeader(r); err != nil && !errors.As(err, new(notNumeric)) {
		return "", err
	}
	b, err := io.ReadAll(io.LimitReader(r, 64))
	return strings.ReplaceAll(string(b), "\x00", ""), err
}

func (z npz) sciPySparse() (Variable, error) {
	size, err := z.array("shape")
	if err != nil {
		return Variable{}, err
	}
	if len(size.Words) != 2 {
		return Variable{}, fmt.Errorf("it is a scipy.sparse array of %d dimensions; save a matrix, or its .toarray()", len(size.Words))
	}
	shape := []int{index(size.Words[0]), index(size.Words[1])}
	data, err := z.variable("data", z.members["data"])
	if err != nil {
		return Variable{}, err
	}
	return Variable{Shape: shape, Type: data.Type, Sparse: true, main: true, load: func(o Options) (Array, error) {
		if err := o.checkSparse(shape, strings.HasPrefix(data.Type, "complex")); err != nil {
			return Array{}, err
		}
		p, err := z.places(shape, data.Shape)
		if err != nil {
			return Array{}, err
		}
		values, err := z.array("data")
		if err != nil {
			return Array{}, err
		}
		a, err := o.assemble(shape, p, values)
		if data.Type == "bool" { // True and True in one place are True
			for i, x := range a.Words {
				a.Words[i] = min(x, 1)
			}
		}
		return a, err
	}}, nil
}

func (z npz) places(shape, dataShape []int) (places, error) {
	layout, err := z.layout()
	if err != nil {
		return nil, err
	}
	names, rank := []string{"indptr", "indices"}, 1
	switch layout {
	case "csr", "csc":
	case "bsr":
		rank = 3
	case "dia":
		names, rank = []string{"offsets"}, 2
	case "coo":
		if names = []string{"row", "col"}; z.members["coords"] != nil {
			names = []string{"coords"}
		}
	default:
		return nil, fmt.Errorf("its scipy.sparse format, %q, is not known; save its .tocsr()", layout)
	}
	var lists [][]float64
	for _, name := range names {
		a, err := z.array(name)
		if err != nil {
			return nil, err
		}
		if lists = append(lists, a.Words); name == "coords" {
			lists = [][]float64{a.Words[:len(a.Words)/2], a.Words[len(a.Words)/2:]}
		}
	}
	if len(dataShape) != rank || len(lists[len(lists)-1]) != dataShape[0] {
		return nil, errSparse
	}
	switch layout {
	case "csr":
		p, _, err := compressed(lists[0], lists[1], shape[0])
		return p, err
	case "csc":
		p, _, err := compressed(lists[0], lists[1], shape[1])
		return p.swapped(), err
	case "bsr":
		return blockPlaces(lists[0], lists[1], shape, dataShape[1], dataShape[2])
	case "dia":
		return diagonalPlaces(lists[0], shape, dataShape[1]), nil
	}
	if len(lists[0]) != len(lists[1]) {
		return nil, errSparse
	}
	return listed(lists[0], lists[1], 0), nil
}

// blockPlaces reads compressed rows whose entries are blocks of the given height and width.
func blockPlaces(starts, columns []float64, shape []int, height, width int) (places, error) {
	if height == 0 || width == 0 || shape[0]%height != 0 {
		return nil, errSparse
	}
	blocks, _, err := compressed(starts, columns, shape[0]/height)
	return func(visit func(row, col, k int)) {
		blocks(func(row, col, k int) {
			for i := range height * width {
				visit(row*height+i/width, min(col, shape[1])*width+i%width, k*height*width+i)
			}
		})
	}, err
}

// diagonalPlaces reads diagonals of one length, in which each value stands in its
// own column. Those that fall outside the matrix are padding.
func diagonalPlaces(offsets []float64, shape []int, length int) places {
	return func(visit func(row, col, k int)) {
		for d, offset := range offsets {
			for col := range min(length, shape[1]) {
				if row := float64(col) - offset; !(row < 0 || row >= float64(shape[0])) {
					visit(index(row), col, d*length+col)
				}
			}
		}
	}
}

// writeSciPySparse adds the members that scipy.sparse.load_npz expects.
func writeSciPySparse(add func(name string, write func(io.Writer) error) error, a Array) error {
	integers := func(values []int) func(io.Writer) error {
		return func(w io.Writer) error {
			if err := writeNPYHeader(w, "<i8", len(values)); err != nil {
				return err
			}
			return writeEach(w, values, func(b []byte, n int) []byte { return binary.LittleEndian.AppendUint64(b, uint64(n)) })
		}
	}
	return errors.Join(
		add("format", func(w io.Writer) error {
			err := writeNPYHeader(w, "|S3")
			if err == nil {
				_, err = io.WriteString(w, "csr")
			}
			return err
		}),
		add("shape", integers(a.Shape)),
		add("indptr", integers(a.Sparse.RowStart)),
		add("indices", integers(a.Sparse.Columns)),
		add("data", func(w io.Writer) error {
			return writeNPY(w, Array{Shape: []int{len(a.Sparse.Columns)}, Complex: a.Complex, Words: a.Words})
		}),
	)
}
