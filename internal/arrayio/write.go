package arrayio

import (
	"fmt"
	"io"
	"math"
	"path/filepath"
	"strings"
)

// formatVersion marks the layout of results, in the formats that have room for a remark.
const formatVersion = "cbamp format 1"

// Named is an array with the name that it has in a file.
type Named struct {
	Name string
	Array
}

var writers = map[string]func(io.Writer, []Named) error{
	".npy": func(w io.Writer, arrays []Named) error { return writeNPY(w, arrays[0].Array) },
	".npz": writeNPZ,
	".mat": writeMAT,
	".csv": writeCSV,
}

func writerFor(path string) (func(io.Writer, []Named) error, error) {
	if write, known := writers[strings.ToLower(filepath.Ext(path))]; known {
		return write, nil
	}
	return nil, fmt.Errorf("%s: the name of an output must end in .npy, .npz, .mat or .csv, which picks its format", path)
}

// CheckName reports whether path's extension names a format that can be written.
func CheckName(path string) error {
	_, err := writerFor(path)
	return err
}

// Write encodes main in the format of path's extension, with the extras beside it
// in all formats but .npy, which has room for one array. It refuses NaN and Inf.
func Write(w io.Writer, path string, main Named, extras ...Named) error {
	write, err := writerFor(path)
	if err != nil {
		return err
	}
	arrays := append([]Named{main}, extras...)
	for _, a := range arrays {
		for i, word := range a.Words {
			if math.IsNaN(word) || math.IsInf(word, 0) {
				return fmt.Errorf("%s holds %g at index %d", a.Name, word, i/a.parts())
			}
		}
	}
	return write(w, arrays)
}
