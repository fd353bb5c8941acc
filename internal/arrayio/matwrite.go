package arrayio

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"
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
	rows, cols := a.dims()
	flags, name := mxDouble, make([]byte, (len(a.Name)+7)/8*8)
	if a.Complex {
		flags |= matComplex
	}
	copy(name, a.Name)
	size := 40 + int64(len(name)) + 8*int64(a.parts()+len(a.Words))
	if size > math.MaxInt32 {
		return fmt.Errorf("%s takes more than the 2 GB that a MATLAB v6 file allows a variable; write .npy or .npz", a.Name)
	}
	head := appendWords(nil, miMatrix, int(size), miUint32, 8, flags, 0, miInt32, 8, rows, cols, miInt8, len(a.Name))
	if _, err := w.Write(append(head, name...)); err != nil {
		return err
	}
	column := make([]float64, rows)
	for part := range a.parts() {
		if _, err := w.Write(appendWords(nil, miDouble, 8*rows*cols)); err != nil {
			return err
		}
		for col := range cols {
			for row := range column {
				column[row] = a.Words[(row*cols+col)*a.parts()+part]
			}
			if err := writeWords(w, column); err != nil {
				return err
			}
		}
	}
	return nil
}

func appendWords(b []byte, words ...int) []byte {
	for _, word := range words {
		b = binary.LittleEndian.AppendUint32(b, uint32(word))
	}
	return b
}
