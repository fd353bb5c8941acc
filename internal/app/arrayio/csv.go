package arrayio

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
)

var errCSVShape = errors.New("a CSV file holds only vectors and matrices with entries, and with one number of rows; write .npz or .mat")

// appendReal writes as many digits as read back exactly.
func appendReal(b []byte, x float64) []byte {
	if math.IsInf(x, 1) {
		return append(b, "Inf"...)
	}
	return strconv.AppendFloat(b, x, 'g', -1, 64)
}

// writeCSV writes arrays side by side under a header. A real vector's column bears
// its name, and a complex one's are re and im. A matrix's have _1, _2, … added.
func writeCSV(w io.Writer, arrays []Named) error {
	height, _ := arrays[0].dims()
	var header []string
	for _, a := range arrays {
		rows, cols := a.dims()
		if rows != height || len(a.Shape) > 2 || len(a.Words) == 0 {
			return errCSVShape
		}
		for col := range cols {
			suffix := ""
			if cols > 1 {
				suffix = fmt.Sprint("_", col+1)
			}
			if a.Complex {
				header = append(header, "re"+suffix, "im"+suffix)
			} else {
				header = append(header, a.Name+suffix)
			}
		}
	}
	if err := csv.NewWriter(w).WriteAll([][]string{header}); err != nil {
		return err
	}
	return writeLines(w, height, func(line []byte, row int) []byte {
		for _, a := range arrays {
			width := len(a.Words) / height
			for _, x := range a.Words[row*width:][:width] {
				line = append(appendReal(line, x), ',')
			}
		}
		return line
	})
}

// writeBareCSV writes a matrix as cells alone, which is what other programs expect
// of one. A vector, and two real columns, have a header that says what they are.
func writeBareCSV(w io.Writer, a Array) error {
	rows, cols := a.dims()
	if cols == 1 || cols == 2 && !a.Complex || len(a.Shape) > 2 || len(a.Words) == 0 {
		return writeCSV(w, []Named{{"x", a}})
	}
	return writeLines(w, rows, func(line []byte, row int) []byte {
		for entry := range slices.Chunk(a.Words[row*cols*a.parts():][:cols*a.parts()], a.parts()) {
			first := len(line) == 0
			switch line = appendReal(line, entry[0]); {
			case a.Complex && (!math.Signbit(entry[1]) || math.IsNaN(entry[1])):
				line = append(appendReal(append(line, '+'), entry[1]), 'j')
			case a.Complex:
				line = append(appendReal(line, entry[1]), 'j')
			case first && row == 0 && (string(line) == "0" || string(line) == "1"):
				line = append(line, ".0"...) // or 0,1,2 would look like a header or an index
			}
			line = append(line, ',')
		}
		return line
	})
}

// writeLines writes rows of cells, each of which ends in a comma.
func writeLines(w io.Writer, rows int, appendRow func(line []byte, row int) []byte) error {
	var line []byte
	for row := range rows {
		line = appendRow(line[:0], row)
		line[len(line)-1] = '\n'
		if _, err := w.Write(line); err != nil {
			return err
		}
	}
	return nil
}
