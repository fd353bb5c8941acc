package arrayio

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/cbamp/cbamp/internal/app/arrayio/text"
)

var (
	octaveStart   = regexp.MustCompile(`(?m)^[ \t]*[#%] name: .*\n+[ \t]*[#%] type: |\A[#%] Created by Octave .*\n[#%] n`)
	octaveNumeric = regexp.MustCompile(`^(?:bool|(?:double_)?range|(?:sparse )?(?:float |bool |u?int(?:8|16|32|64) )?(?:complex )?(?:diagonal |permutation |null_)?(?:scalar|matrix))$`)
	octaveInteger = regexp.MustCompile(`u?int\d+`)
)

func isOctaveNumeric(kind string) bool { return octaveNumeric.MatchString(kind) }

func octaveOther(kind string) string {
	switch kind {
	case "string", "sq_string", "null_string", "null_sq_string":
		return "text"
	case "cell":
		return aCell
	case "struct":
		return aStructArray
	case "function handle":
		return "a function handle"
	}
	return "of Octave's type " + text.Quote(kind)
}

// octaveLines goes through Octave's text format, in which lines such as
// "# rows: 3" stand before the lines of numbers.
type octaveLines struct {
	*text.Lines
	key, value string // of the current line, if it has that form
	done       bool
}

// octaveLinesFrom stands just before the given line.
func octaveLinesFrom(f *text.File, line int) octaveLines {
	l := octaveLines{Lines: f.Lines()}
	for l.Number < line-1 && l.Next() {
		continue
	}
	return l
}

// next moves to the next line that is neither blank nor a mere comment.
func (l *octaveLines) next() {
	for l.key, l.value = "", ""; l.Next(); {
		line := bytes.TrimSpace(bytes.TrimPrefix(l.Bytes(), []byte("\ufeff")))
		if len(line) > 0 && line[0] != '#' && line[0] != '%' {
			return
		}
		if key, value, found := strings.Cut(l.Text(), ":"); found {
			l.key, l.value = strings.Trim(key, "#% \t"), strings.TrimSpace(value)
			return
		}
	}
	l.done = true
}

func (l *octaveLines) atNumbers() bool { return !l.done && l.key == "" }

// octaveHeader is what stands before a variable's numbers.
type octaveHeader struct {
	kind        string
	shape       []int
	fields      map[string]int // rows, columns, nnz, length and so on
	byColumns   bool
	line, lines int // the first line of numbers, and how many there are
}

type octaveLister struct {
	listing
	file *text.File
	in   octaveLines
}

func listOctave(f *text.File) ([]Variable, error) {
	l := &octaveLister{file: f, in: octaveLines{Lines: f.Lines()}}
	for l.in.next(); !l.in.done && l.in.key != "name"; {
		l.in.next()
	}
	for !l.in.done {
		if _, err := l.add(l.in.value, true, 0); err != nil {
			return nil, cmp.Or(l.in.Err(), err)
		}
	}
	if l.in.Unended { // Octave ends every line, so the last number may have lost digits
		return nil, l.in.Errorf("it has no line end, so the file is cut off")
	}
	return l.variables, l.in.Err()
}

// add goes through the variable that starts at the current line, and all that it contains.
func (l *octaveLister) add(name string, listed bool, depth int) (v Variable, err error) {
	if l.in.done {
		return v, errCutOff
	}
	if depth > maxDepth {
		return v, l.append(v, depth)
	}
	h, err := l.header()
	if err != nil {
		return v, err
	}
	v.Name = name
	children := h.fields["length"]
	switch {
	case isOctaveNumeric(h.kind):
		if err := h.describe(&v, l.file); err != nil {
			return v, fmt.Errorf("%s: %w", v.Label(), err)
		}
	case h.kind == "scalar struct":
		v.Other = aStruct
	case h.kind == "cell":
		v.Other, v.Shape, v.element = aCell, h.shape, l.cells(l.in.Number)
		children = int(min(product(h.shape), math.MaxInt32))
	case h.kind == "struct":
		var fields []Variable
		for ; children > 0; children-- {
			field, err := l.add(l.in.value, false, depth+1)
			if err != nil {
				return v, err
			}
			fields = append(fields, field)
		}
		v = structArray(fields)
		v.Name = name
	default:
		v.Other = octaveOther(h.kind)
	}
	if listed {
		err = l.append(v, depth)
	}
	for ; children > 0 && err == nil; children-- {
		_, err = l.add(name+"."+l.in.value, listed && h.kind == "scalar struct", depth+1)
	}
	return v, err
}

// cells returns Variable.element for the cell array whose first cell starts at the given line.
func (l *octaveLister) cells(line int) func(int, string) ([]Variable, error) {
	return func(k int, name string) (_ []Variable, err error) {
		inside := &octaveLister{file: l.file, in: octaveLinesFrom(l.file, line)}
		inside.in.next()
		for i := 0; i <= k && err == nil; i++ {
			_, err = inside.add(name, i == k, 0)
		}
		return inside.variables, err
	}
}

// header reads from a variable's name up to the next name.
func (l *octaveLister) header() (h octaveHeader, err error) {
	in := &l.in
	if in.next(); in.key != "type" {
		return h, in.Errorf("a variable's name is not followed by its type, so the file is cut off or damaged")
	}
	h.kind, h.fields = strings.TrimPrefix(in.value, "global "), map[string]int{}
	isText := octaveOther(h.kind) == "text"
	for in.next(); !in.done && in.key != "name"; in.next() {
		n, err := strconv.Atoi(in.value)
		switch {
		case in.key == "":
			if h.lines++; h.line == 0 {
				h.line = in.Number
				if strings.HasSuffix(h.kind, "range") {
					h.shape, err = rangeShape(in.Text())
					if err != nil {
						return h, in.Errorf("%w", err)
					}
				}
			}
		case in.key == "orient":
			h.byColumns = in.value == "c"
		case err != nil || n < 0: // not a size
		case in.key == "ndims":
			in.next()
			if h.shape, err = parseSizes(in.Text()); err != nil || len(h.shape) != n || in.done {
				return h, in.Errorf("these are not the %d sizes of an array, so the file is cut off or damaged", n)
			}
			if h.byColumns = true; isText {
				in.skipText(product(h.shape))
			}
		case in.key == "length" && isText:
			in.skipText(float64(n))
		default:
			h.fields[in.key] = n
		}
	}
	if rows, found := h.fields["rows"]; found {
		h.shape = []int{rows, h.fields["columns"]}
	} else if size, found := h.fields["size"]; found {
		h.shape = []int{size, size}
	}
	return h, nil
}

// skipText passes over a string, which may hold anything, even lines like a variable's.
func (l *octaveLines) skipText(size float64) {
	for size > 0 && l.Next() {
		size -= float64(len(l.Bytes()) + 1)
	}
}

func parseSizes(line string) (sizes []int, err error) {
	for field := range strings.FieldsSeq(line) {
		n, err := strconv.Atoi(field)
		if err != nil || n < 0 || len(sizes) == maxRank {
			return nil, fmt.Errorf("%s is not a list of sizes", text.Quote(line))
		}
		sizes = append(sizes, n)
	}
	return sizes, nil
}

// describe checks that a numeric variable has the lines that its shape calls for.
func (h *octaveHeader) describe(v *Variable, f *text.File) error {
	isScalar := !strings.HasSuffix(h.kind, "matrix") && !strings.HasSuffix(h.kind, "range")
	if isScalar {
		h.shape = []int{1, 1}
	}
	if len(h.shape) < 2 || len(h.shape) > 2 && !h.isPlain() {
		return errors.New("it has no shape, so the file is cut off or damaged")
	}
	lines := float64(h.shape[0])
	switch {
	case strings.HasSuffix(h.kind, "range"):
		lines = 1
	case strings.HasPrefix(h.kind, "sparse"):
		lines, v.Sparse = float64(h.fields["nnz"]), true
	case strings.Contains(h.kind, "diagonal"):
		lines = float64(min(h.shape[0], h.shape[1]))
	case h.isPlain() && product(h.shape) > float64(f.Size()):
		return fmt.Errorf("a %s array does not fit in the file, so that is cut off or damaged", describeShape(h.shape))
	case h.isPlain() && (h.byColumns || product(h.shape) == 0):
		lines = product(h.shape)
	}
	if lines != float64(h.lines) {
		return fmt.Errorf("it should have %.0f lines of numbers, and has %d, so the file is cut off or damaged", lines, h.lines)
	}
	v.Shape, v.Type = h.shape, cmp.Or(octaveInteger.FindString(h.kind), float64Type.name(h.isComplex()))
	if strings.Contains(h.kind, "bool") {
		v.Type = "bool"
	} else if h.isSingle() {
		v.Type = element{kind: 'f', size: 4}.name(h.isComplex())
	}
	v.load = func(o Options) (Array, error) { return h.load(f, o) }
	return nil
}

func (h *octaveHeader) isComplex() bool { return strings.Contains(h.kind, "complex") }

func (h *octaveHeader) isSingle() bool { return strings.HasPrefix(h.kind, "float") }

// isPlain reports whether every entry is written out.
func (h *octaveHeader) isPlain() bool {
	return !strings.Contains(h.kind, "sparse") && !strings.Contains(h.kind, "diagonal") &&
		!strings.Contains(h.kind, "permutation") && !strings.Contains(h.kind, "range")
}
