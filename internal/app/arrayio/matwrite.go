package arrayio

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"slices"
)

// writeMAT writes the uncompressed v6 format, which every MATLAB and Octave loads.
// A vector becomes a column.
func writeMAT(w io.Writer, arrays []Named) error {
	if _, err := fmt.Fprintf(w, "%-116s\x00\x00\x00\x00\x00\x00\x00\x00\x00\x01IM", "MATLAB 5.0 MAT-file, "+formatVersion); err != nil {
		return err
	}
	for _, a := range arrays {
		if err := writeMATVariable(w, a); err != nil {
			return err
		}
	}
	return nil
}

func writeMATVariable(w io.Writer, a Named) error {
	shape := append(slices.Clone(a.Shape), 1, 1)[:max(2, len(a.Shape))]
	flags, room, count := mxDouble, 0, len(a.Words)/a.parts()
	var indices [][]int
	if a.Sparse != nil {
		byColumns, err := Options{Transpose: true, Sparse: true, Whole: true}.assemble(a.Shape, a.Sparse.places, a.Array)
		if err != nil {
			return err
		}
		count = len(byColumns.Sparse.Columns)
		flags, room, indices = mxSparse, max(1, count), [][]int{byColumns.Sparse.Columns, byColumns.Sparse.RowStart}
		a.Array = Array{Shape: []int{count}, Complex: a.Complex, Words: byColumns.Words}
	}
	if a.Complex {
		flags |= matComplex
	}
	head := appendIntegers(appendWords(nil, miUint32, 8, flags, room), shape)
	head = pad(append(appendWords(head, miInt8, len(a.Name)), a.Name...))
	for _, list := range indices {
		head = appendIntegers(head, list)
	}
	size := int64(len(head)) + 8*int64(a.parts()+len(a.Words))
	if size > math.MaxInt32 || slices.Max(shape) > math.MaxInt32 {
		return fmt.Errorf("%s takes more than the 2 GB that a MATLAB v6 file allows a variable; write .npy or .npz", a.Name)
	}
	for _, b := range [][]byte{appendWords(nil, miMatrix, int(size)), head} {
		if _, err := w.Write(b); err != nil {
			return err
		}
	}
	for part := range a.parts() {
		if _, err := w.Write(appendWords(nil, miDouble, 8*count)); err != nil {
			return err
		}
		if err := a.eachColumn(part, 1, func(words []float64) error { return writeWords(w, words) }); err != nil {
			return err
		}
	}
	return nil
}

func appendIntegers(b []byte, values []int) []byte {
	return pad(appendWords(appendWords(b, miInt32, 4*len(values)), values...))
}

func pad(b []byte) []byte { return append(b, make([]byte, -len(b)&7)...) }

func appendWords(b []byte, words ...int) []byte {
	for _, word := range words {
		b = binary.LittleEndian.AppendUint32(b, uint32(word))
	}
	return b
}
