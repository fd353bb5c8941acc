package report

import (
	"encoding/csv"
	"io"
	"math"
	"strconv"

	"github.com/cbamp/cbamp/internal/base/atomicfile"
)

// Column is a named column of numbers.
type Column struct {
	Name   string
	Values []float64
}

// Table returns a CSV file of columns of one length. Numbers read back exactly;
// one that is not finite leaves its cell empty.
func Table(path string, columns ...Column) atomicfile.File {
	return atomicfile.File{Path: path, Write: func(w io.Writer) error {
		records := make([][]string, 1+len(columns[0].Values))
		for _, column := range columns {
			records[0] = append(records[0], column.Name)
			for k, value := range column.Values {
				cell := strconv.FormatFloat(value, 'g', -1, 64)
				if math.IsNaN(value) || math.IsInf(value, 0) {
					cell = ""
				}
				records[1+k] = append(records[1+k], cell)
			}
		}
		return csv.NewWriter(w).WriteAll(records)
	}}
}
