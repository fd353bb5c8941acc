package arrayio

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/cbamp/cbamp/internal/app/arrayio/text"
)

// BART keeps single-precision complex entries in NAME.cfl, column by column, and
// their shape in NAME.hdr.
const bartRank = 16

// BART is the Format of such a pair.
const BART = "BART"

var bartStart = regexp.MustCompile(`(?i)\A\s*# ?Dimensions[ \t]*\n\s*\d+( +\d+)* *(\n#|\s*\z)`)

// isBART reports whether a file named .cfl is one. Its bytes can be anything, so
// only the lack of a header lets another format claim it.
func isBART(data *io.SectionReader, headerPath string) bool {
	if exists(headerPath) {
		return true
	}
	_, _, err := list(data, "", text.Options{})
	return err != nil
}

func listBART(data, header *io.SectionReader) ([]Variable, error) {
	shape, err := bartShape(header)
	if err != nil {
		return nil, fmt.Errorf("in its BART header, %w", err)
	}
	if need := 8 * product(shape); need != float64(data.Size()) {
		return nil, fmt.Errorf("its header says %s, which takes %.0f bytes, but the .cfl has %d, so one is cut off or damaged",
			describeShape(shape), need, data.Size())
	}
	u := run{element: element{kind: 'f', size: 4}, count: 2, byColumns: true}
	return []Variable{u.variable(data, shape)}, nil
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
			return withoutTrailingOnes(shape, 1), nil
		}
	}
	return nil, cmp.Or(lines.Err(), errors.New("no line of sizes follows \"# Dimensions\""))
}

func writeHDR(w io.Writer, a Array) error {
	shape := withoutTrailingOnes(a.Stored(), 1)
	if len(shape) > bartRank {
		return fmt.Errorf("BART allows %d dimensions; write .npy or .mat", bartRank)
	}
	sizes := append(slices.Clone(shape), slices.Repeat([]int{1}, bartRank-len(shape))...)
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
