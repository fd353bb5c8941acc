package arrayio

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/cbamp/cbamp/internal/arrayio/text"
)

// BART keeps single-precision complex entries in NAME.cfl, column by column, and
// their shape in NAME.hdr.
const bartRank = 16

var bartStart = regexp.MustCompile(`(?i)\A\s*# ?Dimensions[ \t]*\n\s*\d+( +\d+)* *(\n#|\s*\z)`)

// Paths returns the files that reading or writing path involves: itself or, for
// BART, the .cfl and the .hdr. As in BART, an existing pair needs no extension.
func Paths(path string) []string {
	exists := func(path string) bool {
		_, err := os.Stat(path)
		return err == nil
	}
	extension := filepath.Ext(path)
	stem := strings.TrimSuffix(path, extension)
	switch {
	case extension == ".CFL" || extension == ".HDR":
		return []string{stem + ".CFL", stem + ".HDR"}
	case strings.EqualFold(extension, ".cfl"):
		return []string{path, stem + ".hdr"}
	case strings.EqualFold(extension, ".hdr"):
		return []string{stem + ".cfl", path}
	case CheckName(path) != nil && !exists(path) && exists(path+".hdr"):
		return []string{path + ".cfl", path + ".hdr"}
	}
	return []string{path}
}

// isBART reports whether a file named .cfl is one. Its bytes can be anything, so
// only the lack of a header lets another format claim it.
func isBART(data *io.SectionReader, headerPath string) bool {
	if _, err := os.Stat(headerPath); err == nil {
		return true
	}
	_, _, err := list(data, "", text.Options{})
	return err != nil
}

func listBART(data *io.SectionReader, headerPath string) ([]Variable, error) {
	header, closer, err := openSection(headerPath)
	if errors.Is(err, os.ErrNotExist) {
		return nil, fmt.Errorf("its shape should be in %s, which does not exist", headerPath)
	} else if err != nil {
		return nil, err
	}
	defer func() { _ = closer.Close() }() // it was only read
	return bartVariables(data, header)
}

func bartVariables(data, header *io.SectionReader) ([]Variable, error) {
	shape, err := bartShape(header)
	if err != nil {
		return nil, fmt.Errorf("in its BART header, %w", err)
	}
	if need := 8 * product(shape); need != float64(data.Size()) {
		return nil, fmt.Errorf("its header says %s, which takes %.0f bytes, but the .cfl has %d, so one is cut off or damaged",
			describeShape(shape), need, data.Size())
	}
	u := run{element: element{kind: 'f', size: 4}, count: 2}
	return []Variable{{Shape: shape, Type: u.name(true), load: func(o Options) (Array, error) {
		a, err := o.allocate(shape, true)
		if err != nil {
			return Array{}, err
		}
		u.byColumns = !o.Transpose
		return a, u.fill(a, io.NewSectionReader(data, 0, data.Size()))
	}}}, nil
}

// bartShape reads the line of sizes, less the ones that pad it.
func bartShape(header *io.SectionReader) ([]int, error) {
	f, _ := text.Open(header)
	lines, section := f.Lines(), "dimensions"
	for lines.Next() {
		line := strings.TrimSpace(lines.Text())
		if name, found := strings.CutPrefix(line, "#"); found {
			section = strings.ToLower(strings.TrimSpace(name))
		} else if line != "" && strings.HasPrefix(section, "dimensions") {
			shape, err := parseSizes(line)
			if err != nil {
				return nil, lines.Errorf("%w", err)
			}
			for len(shape) > 1 && shape[len(shape)-1] == 1 {
				shape = shape[:len(shape)-1]
			}
			return shape, nil
		}
	}
	return nil, cmp.Or(lines.Err(), errors.New("no line of sizes follows \"# Dimensions\""))
}

func writeHDR(w io.Writer, a Array) error {
	if len(a.Shape) > bartRank {
		return fmt.Errorf("BART allows %d dimensions; write .npy or .mat", bartRank)
	}
	sizes := append(slices.Clone(a.Shape), slices.Repeat([]int{1}, bartRank-len(a.Shape))...)
	_, err := fmt.Fprintf(w, "# Dimensions\n%s \n# Creator\n%s\n", strings.Trim(fmt.Sprint(sizes), "[]"), formatVersion)
	return err
}

func writeCFL(w io.Writer, a Array) error {
	return a.eachColumn(0, a.parts(), func(words []float64) error {
		return writeEach(w, words, func(b []byte, x float64) []byte {
			if b = binary.LittleEndian.AppendUint32(b, math.Float32bits(float32(x))); !a.Complex {
				b = append(b, 0, 0, 0, 0)
			}
			return b
		})
	})
}

// checkSingle refuses an array whose scale single precision cannot hold and, if
// it must be exact, one that it would round.
func checkSingle(a Named, exact bool) error {
	const smallestNormal = 0x1p-126
	largest, rounded := 0.0, -1
	for i, x := range a.Words {
		if math.IsNaN(x) || math.IsInf(x, 0) {
			continue
		}
		if largest = max(largest, math.Abs(x)); rounded < 0 && float64(float32(x)) != x {
			rounded = i
		}
	}
	switch {
	case rounded < 0:
	case largest > math.MaxFloat32 || largest < smallestNormal:
		return fmt.Errorf("%s reaches %g, outside the range of .cfl's single precision; write another format", a.Name, largest)
	case exact:
		return fmt.Errorf("%v %w to the single precision of .cfl", a.Words[rounded], ErrRounded)
	}
	return nil
}
