package arrayio

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/cbamp/cbamp/internal/app/arrayio/text"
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
	npyNumeric = regexp.MustCompile(`^([<>|=]?)(b1|[iu][1248]|f(?:2|4|8|12|16)|c(?:8|16|24|32))$`)

	errNPYHeader = errors.New("its NumPy header is damaged")
)

type npyHeader struct {
	run
	shape []int
	size  int64 // of the header itself, in bytes
}

// npyVariable lists a stream of the given size that holds one array.
func npyVariable(name string, open func() (io.Reader, error), size int64) (Variable, error) {
	start := func() (io.Reader, npyHeader, error) {
		r, err := open()
		if err != nil {
			return nil, npyHeader{}, err
		}
		h, err := readNPYHeader(r)
		if err != nil {
			return nil, h, err
		}
		return r, h, h.fits(size)
	}
	_, h, err := start()
	if err != nil {
		return Variable{}, err
	}
	return Variable{Name: name, Shape: h.shape, Type: h.name(h.count == 2), load: func(o Options) (Array, error) {
		r, h, err := start()
		if err != nil {
			return Array{}, err
		}
		return h.load(o, r)
	}}, nil
}

// load reads what follows the header.
func (h npyHeader) load(o Options, r io.Reader) (Array, error) {
	a, err := o.allocate(h.shape, h.count == 2)
	if err != nil {
		return Array{}, err
	}
	h.byColumns = h.byColumns != o.Transpose
	if err := h.fill(a, r); err != nil {
		return Array{}, err
	}
	return a, expectEnd(r)
}

func listNPY(file *io.SectionReader) ([]Variable, error) {
	v, err := npyVariable("", func() (io.Reader, error) { return io.NewSectionReader(file, 0, file.Size()), nil }, file.Size())
	return []Variable{v}, err
}

// fits checks the header against the size of its stream.
func (h npyHeader) fits(size int64) error {
	need, have := product(h.shape)*float64(h.count*h.element.size), float64(size-h.size)
	if need < have {
		return fmt.Errorf("%.0f bytes follow the %s array, so the file is damaged or holds several arrays; save those with numpy.savez",
			have-need, describeShape(h.shape))
	}
	if need != have {
		return fmt.Errorf("a %s array needs %.0f bytes, but only %.0f follow the header, so the file is cut off or damaged",
			describeShape(h.shape), need, have)
	}
	return nil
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
	dict := make([]byte, length)
	if err := readFull(r, dict); err != nil {
		return npyHeader{}, err
	}
	h, err := parseNPYHeader(string(dict))
	h.size = int64(used) + int64(length)
	return h, err
}

func parseNPYHeader(dict string) (h npyHeader, err error) {
	descr, order, shape := npyDescr.FindStringSubmatch(dict), npyOrder.FindStringSubmatch(dict), npyShape.FindStringSubmatch(dict)
	if descr == nil || order == nil || shape == nil {
		return h, errNPYHeader
	}
	h.shape = []int{}
	for _, field := range strings.Fields(strings.ReplaceAll(shape[1], ",", " ")) {
		n, err := strconv.Atoi(strings.TrimSuffix(field, "L")) // Python 2 wrote 3L
		if err != nil || n < 0 || len(h.shape) == maxRank {
			return h, errNPYHeader
		}
		h.shape = append(h.shape, n)
	}
	h.run, err = parseNPYType(descr[1])
	h.byColumns = order[1] == "True"
	return h, err
}

// notNumeric is the refusal of a sound array of another type.
type notNumeric struct{ what, advice string }

func (n notNumeric) Error() string { return "it holds " + n.what + "; " + n.advice }

func parseNPYType(descr string) (run, error) {
	match := npyNumeric.FindStringSubmatch(descr)
	switch {
	case descr == "":
		return run{}, notNumeric{"records with named fields", "save the one field as a plain array"}
	case strings.Contains(descr, "O"):
		return run{}, notNumeric{"pickled Python objects", "they are never loaded, so save a plain numeric array"}
	case match == nil:
		return run{}, notNumeric{"values of type " + text.Quote(descr), "convert it with .astype(float) or .astype(complex)"}
	}
	size, err := strconv.Atoi(match[2][1:])
	u := run{element: element{kind: match[2][0], size: size}, count: 1}
	u.bigEndian = match[1] == ">" || match[1] != "<" && !littleEndianHost
	if u.kind == 'c' {
		u.kind, u.size, u.count = 'f', size/2, 2
	}
	return u, err
}

func writeNPY(w io.Writer, a Array) error {
	descr := "<f8"
	if a.Complex {
		descr = "<c16"
	} else if a.Integer {
		descr = "<i8"
	}
	if err := writeNPYHeader(w, descr, a.Shape...); err != nil {
		return err
	}
	if a.Integer {
		return writeIntegers(w, a.Words)
	}
	return writeWords(w, a.Words)
}

func writeIntegers(w io.Writer, words []float64) error {
	var data []byte
	for piece := range slices.Chunk(words, 1<<13) {
		data = data[:0]
		for _, word := range piece {
			data = binary.LittleEndian.AppendUint64(data, uint64(int64(word)))
		}
		if _, err := w.Write(data); err != nil {
			return err
		}
	}
	return nil
}

func writeNPYHeader(w io.Writer, descr string, shape ...int) error {
	var sizes strings.Builder
	for _, n := range shape {
		sizes.WriteString(strconv.Itoa(n) + ",")
	}
	dict := fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': (%s), }", descr, &sizes)
	dict += strings.Repeat(" ", 63-(10+len(dict))%64) + "\n" // the data start at a multiple of 64
	header := binary.LittleEndian.AppendUint16([]byte(npyMagic+"\x01\x00"), uint16(len(dict)))
	_, err := w.Write(append(header, dict...))
	return err
}
