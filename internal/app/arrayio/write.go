package arrayio

import (
	"fmt"
	"io"
	"math"
	"path/filepath"
	"strings"

	"github.com/cbamp/cbamp/internal/base/atomicfile"
)

// formatVersion marks the layout of results, in the formats that have room for a remark.
const formatVersion = "cbamp format 1"

// markResult lets a file with that remark stand for its x.
func markResult(variables []Variable, remark string) []Variable {
	if len(variables) == 2 && variables[0].Name == "x" && variables[0].Other == "" && variables[1].Name == "variance" {
		if variables[0].main = strings.Contains(remark, "cbamp format "); variables[0].main {
			variables[0].columns, variables[1].columns = settled, settled
		}
	}
	return variables
}

// Named is an array with the name that it has in a file.
type Named struct {
	Name string
	Array
}

// format is one that can be written.
type format struct {
	write  func(io.Writer, []Named) error
	sparse bool // it can hold a sparse matrix
	single bool // it has single precision
}

// alone adapts a format that has room for one array.
func alone(write func(io.Writer, Array) error) func(io.Writer, []Named) error {
	return func(w io.Writer, arrays []Named) error { return write(w, arrays[0].Array) }
}

var formats = map[string]format{
	".npy": {write: alone(writeNPY)},
	".npz": {write: writeNPZ, sparse: true},
	".mat": {write: writeMAT, sparse: true},
	".csv": {write: writeCSV},
	".mtx": {write: alone(writeMTX), sparse: true},
	".cfl": {write: alone(writeCFL), single: true},
	".hdr": {write: alone(writeHDR), sparse: true},
}

// extension is that of CSV for the names of standard output, which have none.
func extension(path string) string {
	if filepath.Ext(path) == "" && (path == "-" || strings.HasPrefix(path, "/")) && atomicfile.IsStdout(path) {
		return ".csv"
	}
	return strings.ToLower(filepath.Ext(path))
}

// HoldsSparse reports whether the format of path's extension keeps a matrix sparse.
func HoldsSparse(path string) bool { return formats[extension(Paths(path)[0])].sparse }

// CheckName reports whether path's extension names a format that can be written.
func CheckName(path string) error {
	if _, known := formats[extension(path)]; !known {
		return fmt.Errorf("%s: the name of an output must end in .npy, .npz, .mat, .csv, .mtx or .cfl, which picks its format", path)
	}
	return nil
}

// writeResult encodes one of the [Files].
func writeResult(w io.Writer, path string, main Named, extras ...Named) error {
	if err := CheckName(path); err != nil {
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
	return formats[extension(path)].encode(w, arrays, false)
}

func (f format) encode(w io.Writer, arrays []Named, exact bool) (err error) {
	if f.single {
		err = checkSingle(arrays[0], exact)
	}
	for i := 0; i < len(arrays) && !f.sparse && err == nil; i++ {
		arrays[i].Array, err = arrays[i].Dense()
	}
	if err != nil {
		return err
	}
	return f.write(w, arrays)
}

// Files returns the files, those of [Paths], that hold a result in the format of path's
// extension: main and, in .npz, .mat and .csv, the extras. They refuse NaN and Inf.
func Files(path string, main Named, extras ...Named) []atomicfile.File {
	return files(path, func(w io.Writer, path string) error { return writeResult(w, path, main, extras...) })
}

func files(path string, write func(w io.Writer, path string) error) (files []atomicfile.File) {
	for _, path := range Paths(path) {
		files = append(files, atomicfile.File{Path: path, Write: func(w io.Writer) error { return write(w, path) }})
	}
	return files
}

// Copy is [Files] for an array that is not a result. It keeps NaN and Inf, and
// fails with [ErrRounded] unless the copy is exact or may round.
func Copy(path string, a Named, mayRound bool) []atomicfile.File {
	return files(path, func(w io.Writer, path string) error {
		if err := CheckName(path); err != nil {
			return err
		}
		f, a := formats[extension(path)], a
		switch extension(path) {
		case ".csv":
			f.write = alone(writeBareCSV)
		case ".npy", ".npz": // in NumPy a vector has one dimension
			if len(a.Shape) == 2 && a.IsVector() && a.Sparse == nil {
				a.Shape = []int{int(product(a.Shape))}
			}
		}
		return f.encode(w, []Named{a}, !mayRound)
	})
}
