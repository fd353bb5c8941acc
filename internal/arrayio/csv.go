package arrayio

import (
	"encoding/csv"
	"errors"
	"io"
	"strconv"
)

// writeCSV writes vectors side by side, with as many digits as read back exactly.
// A real vector's column bears its name; a complex one's are re and im.
func writeCSV(w io.Writer, arrays []Named) error {
	length := int(product(arrays[0].Shape))
	var record []string
	for _, a := range arrays {
		if !a.IsVector() || len(a.Words) != length*a.parts() {
			return errors.New("a CSV file can hold only vectors of one length")
		}
		if a.Complex {
			record = append(record, "re", "im")
		} else {
			record = append(record, a.Name)
		}
	}
	table := csv.NewWriter(w)
	if err := table.Write(record); err != nil {
		return err
	}
	for i := range length {
		record = record[:0]
		for _, a := range arrays {
			for _, word := range a.Words[i*a.parts():][:a.parts()] {
				record = append(record, strconv.FormatFloat(word, 'g', -1, 64))
			}
		}
		if err := table.Write(record); err != nil {
			return err
		}
	}
	table.Flush()
	return table.Error()
}
