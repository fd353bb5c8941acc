package arrayio

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/cbamp/cbamp/internal/app/arrayio/text"
	"github.com/cbamp/cbamp/internal/base/buffer"
)

var (
	mtxBanner = regexp.MustCompile(`(?im)^(?:[ \t]|\x1b\[[\d;]*m)*%%? ?MatrixMarket\b`)

	// mtxFields gives the numbers in a value, and mtxMirrors the factors on its
	// real and imaginary parts across the diagonal.
	mtxFields  = map[string]int{"pattern": 0, "real": 1, "double": 1, "integer": 1, "unsigned-integer": 1, "complex": 2}
	mtxMirrors = map[string][2]float64{"general": {}, "symmetric": {1, 1}, "skew-symmetric": {-1, -1}, "hermitian": {1, -1}}
)

// mtx is the header of a Matrix Market file.
type mtx struct {
	field, symmetry string
	coordinate      bool
	shape           []int
	entries         int  // lines of values
	belowDiagonal   bool // an array leaves out its diagonal
}

// nextMTXLine moves to the next line that is neither blank nor a comment.
func nextMTXLine(lines *text.Lines) bool {
	for lines.Next() {
		if line := bytes.TrimSpace(lines.Bytes()); len(line) > 0 && line[0] != '%' && line[0] != '#' && line[0] != '\x1a' {
			return true
		}
	}
	return false
}

func readMTXHeader(lines *text.Lines) (h mtx, err error) {
	var banner string
	for !mtxBanner.MatchString(banner) && lines.Next() {
		banner = lines.Text()
	}
	_, banner, _ = strings.Cut(strings.ToLower(banner), "matrixmarket")
	words := append(strings.Fields(banner), "", "", "", "")
	h = mtx{field: words[2], symmetry: words[3], coordinate: words[1] == "coordinate"}
	_, knownField := mtxFields[h.field]
	if _, known := mtxMirrors[h.symmetry]; !known || !knownField || words[0] != "matrix" || !h.coordinate && (words[1] != "array" || h.field == "pattern") {
		return h, lines.Errorf("the Matrix Market banner must go on with matrix; array or coordinate; real, complex, integer or pattern; "+
			"and general, symmetric, skew-symmetric or hermitian, not %s", text.Quote(strings.TrimSpace(banner)))
	}
	if !nextMTXLine(lines) {
		return h, cmp.Or(lines.Err(), errCutOff)
	}
	sizes, err := parseSizes(lines.Text())
	switch {
	case h.coordinate && len(sizes) != 3:
		return h, lines.Errorf("it should give the numbers of rows, columns and entries")
	case !h.coordinate && len(sizes) != 2:
		return h, lines.Errorf("it should give the numbers of rows and columns")
	case h.symmetry != "general" && sizes[0] != sizes[1]:
		return h, lines.Errorf("a %s matrix must be square", h.symmetry)
	}
	h.shape = sizes[:2]
	entries, n := product(h.shape), float64(sizes[0])
	switch {
	case h.coordinate:
		entries = float64(sizes[2])
	case h.symmetry == "skew-symmetric":
		entries, h.belowDiagonal = n*(n-1)/2, true
	case h.symmetry != "general":
		entries = n * (n + 1) / 2
	}
	h.entries = int(min(entries, 1<<53))
	return h, err
}

func listMTX(f *text.File) ([]Variable, error) {
	lines := f.Lines()
	h, err := readMTXHeader(lines)
	if err != nil {
		return nil, err
	}
	count := 0
	for int64(h.entries) <= f.Size() && nextMTXLine(lines) {
		count++
	}
	if h.belowDiagonal && h.field == "complex" && count == h.entries+h.shape[0] { // as SciPy 1.10 writes it
		h.entries, h.belowDiagonal = count, false
	}
	switch {
	case lines.Err() != nil:
		return nil, lines.Err()
	case int64(h.entries) > f.Size():
		return nil, fmt.Errorf("its header claims %d entries, more than its %d bytes can hold, so it is cut off or damaged", h.entries, f.Size())
	case count != h.entries:
		return nil, fmt.Errorf("its header claims %d entries, one to a line, but %d lines follow, so it is cut off or damaged", h.entries, count)
	}
	v := Variable{Shape: h.shape, Type: float64Type.name(h.field == "complex"), Sparse: h.coordinate}
	if strings.HasSuffix(h.field, "integer") {
		v.Type = "int64"
	}
	v.load = func(o Options) (Array, error) {
		lines := f.Lines()
		if _, err := readMTXHeader(lines); err != nil {
			return Array{}, err
		}
		if h.coordinate {
			return h.readCoordinates(lines, o)
		}
		return h.readArray(lines, o)
	}
	return []Variable{v}, nil
}

// readMTXLine fills dst from the next line.
func readMTXLine(lines *text.Lines, dst []float64) error {
	if !nextMTXLine(lines) {
		return cmp.Or(lines.Err(), errCutOff)
	}
	line, _, _ := strings.Cut(lines.Text(), "%")
	count := 0
	for cell := range strings.FieldsSeq(line) {
		x, ok := text.Real(cell)
		if !ok {
			return lines.Errorf("%s is not a number", text.Quote(cell))
		}
		if count++; count <= len(dst) {
			dst[count-1] = x
		}
	}
	if count != len(dst) {
		return lines.Errorf("it has %d numbers, but the banner calls for %d", count, len(dst))
	}
	return nil
}

// readArray reads the columns in turn, or only their parts from the diagonal down.
func (h mtx) readArray(lines *text.Lines, o Options) (Array, error) {
	a, err := o.allocate(h.shape, h.field == "complex")
	if err != nil || len(a.Words) == 0 {
		return a, err
	}
	rowStep, colStep := h.shape[1]*a.parts(), a.parts()
	if o.Transpose {
		rowStep, colStep = a.parts(), h.shape[0]*a.parts()
	}
	mirror := mtxMirrors[h.symmetry]
	for col := range h.shape[1] {
		top := col
		if h.symmetry == "general" {
			top = 0
		} else if h.belowDiagonal {
			top++
		}
		for row := top; row < h.shape[0]; row++ {
			entry := a.Words[row*rowStep+col*colStep:][:a.parts()]
			if err := readMTXLine(lines, entry); err != nil {
				return Array{}, err
			}
			for part := 0; part < len(entry) && mirror[0] != 0 && row != col; part++ {
				a.Words[col*rowStep+row*colStep+part] = mirror[part] * entry[part]
			}
		}
	}
	return a, nil
}

func (h mtx) readCoordinates(lines *text.Lines, o Options) (Array, error) {
	values := Array{Complex: h.field == "complex"}
	if err := o.checkSparse(h.shape, values.Complex); err != nil {
		return Array{}, err
	}
	mirror, most := mtxMirrors[h.symmetry], h.entries
	if mirror[0] != 0 {
		most *= 2
	}
	table, err := buffer.New(most, 2+values.parts())
	if err != nil {
		return Array{}, err
	}
	rows, cols := table[:0], table[most:most]
	values.Words = table[2*most : 2*most]
	var above, below bool
	line := []float64{0, 0, 1, 0}
	for range h.entries {
		if err := readMTXLine(lines, line[:2+mtxFields[h.field]]); err != nil {
			return Array{}, err
		}
		row, col := line[0], line[1]
		if index(row) < 1 || index(row) > h.shape[0] || index(col) < 1 || index(col) > h.shape[1] {
			return Array{}, lines.Errorf("a %s matrix has no row %g, column %g; both count from 1", describeShape(h.shape), row, col)
		}
		rows, cols, values.Words = append(rows, row), append(cols, col), append(values.Words, line[2:2+values.parts()]...)
		if mirror[0] == 0 || row == col {
			continue
		}
		if above, below = above || row < col, below || row > col; above && below {
			return Array{}, lines.Errorf("a %s file lists one triangle, but this has entries in both; if it lists them all, call it general", h.symmetry)
		}
		rows, cols = append(rows, col), append(cols, row)
		for part := range values.parts() {
			values.Words = append(values.Words, mirror[part]*line[2+part])
		}
	}
	return o.assemble(h.shape, listed(rows, cols, 1), values)
}

func writeMTX(w io.Writer, a Array) error {
	if len(a.Shape) > 2 {
		return errors.New("a Matrix Market file holds only a vector or a matrix; write .npy, .npz, .mat or .cfl")
	}
	rows, cols := a.dims()
	layout, field, sizes := "array", "real", fmt.Sprint(rows, cols)
	if a.Complex {
		field = "complex"
	}
	if a.Sparse != nil {
		layout, sizes = "coordinate", fmt.Sprint(rows, cols, len(a.Sparse.Columns))
	}
	_, err := fmt.Fprintf(w, "%%%%MatrixMarket matrix %s %s general\n%% %s\n%s\n", layout, field, formatVersion, sizes)
	var line []byte
	write := func(entry []float64) {
		for _, x := range entry {
			line = append(appendReal(line, x), ' ')
		}
		if line[len(line)-1] = '\n'; err == nil {
			_, err = w.Write(line)
		}
		line = line[:0]
	}
	if a.Sparse != nil {
		a.Sparse.places(func(row, col, k int) {
			line = append(strconv.AppendInt(line, int64(row+1), 10), ' ')
			line = append(strconv.AppendInt(line, int64(col+1), 10), ' ')
			write(a.Words[k*a.parts():][:a.parts()])
		})
		return err
	}
	failure := a.eachColumn(0, a.parts(), func(words []float64) error {
		for entry := range slices.Chunk(words, a.parts()) {
			write(entry)
		}
		return err
	})
	return cmp.Or(failure, err)
}
