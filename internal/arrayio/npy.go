package arrayio

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"
)

const (
	npyMagic     = "\x93NUMPY"
	npyMaxHeader = 1 << 20
)

// The header is a Python dictionary. It is matched, never evaluated.
var (
	npyDescr   = regexp.MustCompile(`['"]descr['"]\s*:\s*(?:['"]([^'"]*)['"]|\[)`)
	npyOrder   = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	npyShape   = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([^)]*)\)`)
	npyNumeric = regexp.MustCompile(`^([<>|=]?)(b1|[iu][1248]|f[248]|c8|c16)$`)

	errNPYHeader = errors.New("its NumPy header is damaged")
)

type npyHeader struct {
	run
	shape []int
	size  int64 // of the header itself, in bytes
}

// readNPY reads a stream of the given size that holds one array.
func readNPY(r io.Reader, size int64, transpose bool) (Array, error) {
	h, err := readNPYHeader(r)
	if err != nil {
		return Array{}, err
	}
	need, have := product(h.shape)*float64(h.count*h.element.size), float64(size-h.size)
	if need > have {
		return Array{}, fmt.Errorf("a %s array needs %.0f bytes, but only %.0f follow the header, so the file is cut off or damaged",
			describeShape(h.shape), need, have)
	}
	if need < have {
		return Array{}, fmt.Errorf("%.0f bytes follow the %s array, so the file is damaged or holds several arrays; save those with numpy.savez",
			have-need, describeShape(h.shape))
	}
	a, err := allocate(h.shape, h.count == 2, transpose)
	if err != nil {
		return Array{}, err
	}
	h.byColumns = h.byColumns != transpose
	return a, h.fill(a, r)
}

func readNPYHeader(r io.Reader) (npyHeader, error) {
	var start [12]byte
	if err := readFull(r, start[:10]); err != nil {
		return npyHeader{}, err
	}
	if string(start[:6]) != npyMagic {
		return npyHeader{}, errNPYHeader
	}
	used := 10
	switch start[6] {
	case 1:
	case 2, 3:
		used = 12
	default:
		return npyHeader{}, fmt.Errorf("version %d of the .npy format is not known; 1 to 3 are", start[6])
	}
	if err := readFull(r, start[10:used]); err != nil {
		return npyHeader{}, err
	}
	length := binary.LittleEndian.Uint32(start[8:])
	if length > npyMaxHeader {
		return npyHeader{}, errNPYHeader
	}
	text := make([]byte, length)
	if err := readFull(r, text); err != nil {
		return npyHeader{}, err
	}
	h, err := parseNPYHeader(string(text))
	h.size = int64(used) + int64(length)
	return h, err
}

func parseNPYHeader(text string) (h npyHeader, err error) {
	descr, order, shape := npyDescr.FindStringSubmatch(text), npyOrder.FindStringSubmatch(text), npyShape.FindStringSubmatch(text)
	if descr == nil || order == nil || shape == nil {
		return h, errNPYHeader
	}
	h.shape = []int{}
	for _, field := range strings.Fields(strings.ReplaceAll(shape[1], ",", " ")) {
		n, err := strconv.Atoi(strings.TrimSuffix(field, "L")) // Python 2 wrote 3L
		if err != nil || n < 0 {
			return h, errNPYHeader
		}
		h.shape = append(h.shape, n)
	}
	h.run, err = parseNPYType(descr[1])
	h.byColumns = order[1] == "True"
	return h, err
}

func parseNPYType(descr string) (run, error) {
	match := npyNumeric.FindStringSubmatch(descr)
	switch {
	case descr == "":
		return run{}, errors.New("it holds records with named fields; save the one field as a plain array")
	case strings.Contains(descr, "O"):
		return run{}, errors.New("it holds pickled Python objects, which are never loaded; save a plain numeric array")
	case match == nil:
		return run{}, fmt.Errorf("its type, %q, cannot be read; convert it with .astype(float) or .astype(complex)", descr)
	}
	size, err := strconv.Atoi(match[2][1:])
	u := run{element: element{kind: match[2][0], size: size}, count: 1}
	u.bigEndian = match[1] == ">" || match[1] != "<" && !littleEndianHost
	switch u.kind {
	case 'b':
		u.kind = 'u'
	case 'c':
		u.kind, u.size, u.count = 'f', size/2, 2
	}
	return u, err
}

func writeNPY(w io.Writer, a Array) error {
	descr, shape := "<f8", ""
	if a.Complex {
		descr = "<c16"
	}
	for _, n := range a.Shape {
		shape += strconv.Itoa(n) + ","
	}
	text := fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': (%s), }", descr, shape)
	text += strings.Repeat(" ", 63-(10+len(text))%64) + "\n" // the data start at a multiple of 64
	header := binary.LittleEndian.AppendUint16([]byte(npyMagic+"\x01\x00"), uint16(len(text)))
	if _, err := w.Write(append(header, text...)); err != nil {
		return err
	}
	return writeWords(w, a.Words)
}
