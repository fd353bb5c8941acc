package arrayio

import (
	"encoding/binary"
	"errors"
	"io"
	"math"

	"github.com/cbamp/cbamp/internal/buffer"
)

const (
	// panelWords bounds the scratch space for reordering a column-major array.
	panelWords = 1 << 20

	// maxInflation is the most that deflate can expand a stream.
	maxInflation = 1032
)

var (
	errCutOff = errors.New("the data end early, so the file is cut off or damaged")

	littleEndianHost = binary.NativeEndian.Uint16([]byte{1, 0}) == 1
)

// element is how a file stores one real number.
type element struct {
	kind      byte // 'f', 'i' or 'u'
	size      int  // in bytes
	bigEndian bool
}

func (e element) order() binary.ByteOrder {
	if e.bigEndian {
		return binary.BigEndian
	}
	return binary.LittleEndian
}

func readFull(r io.Reader, b []byte) error {
	_, err := io.ReadFull(r, b)
	return explainEOF(err)
}

func explainEOF(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errCutOff
	}
	return err
}

// read fills dst with the next numbers in r. It reads them into the start of dst
// and widens them in place, from the last to the first.
func (e element) read(dst []float64, r io.Reader) error {
	raw := buffer.Bytes(dst)
	if err := readFull(r, raw[:len(dst)*e.size]); err != nil {
		return err
	}
	if e.kind == 'f' && e.size == 8 && e.bigEndian != littleEndianHost {
		return nil
	}
	for i := len(dst) - 1; i >= 0; i-- {
		dst[i] = e.decode(raw[i*e.size:])
	}
	return nil
}

func (e element) decode(b []byte) float64 {
	var word uint64
	switch e.size {
	case 1:
		word = uint64(b[0])
	case 2:
		word = uint64(e.order().Uint16(b))
	case 4:
		word = uint64(e.order().Uint32(b))
	default:
		word = e.order().Uint64(b)
	}
	switch {
	case e.kind == 'u':
		return float64(word)
	case e.kind == 'i':
		unused := 64 - 8*e.size
		return float64(int64(word<<unused) >> unused)
	case e.size == 2:
		return halfFloat(word)
	case e.size == 4:
		return float64(math.Float32frombits(uint32(word)))
	}
	return math.Float64frombits(word)
}

// halfFloat decodes IEEE 754 binary16.
func halfFloat(word uint64) float64 {
	sign, exponent, fraction := 1-2*float64(word>>15), int(word>>10&31), float64(word&1023)
	switch {
	case exponent == 0:
		return sign * math.Ldexp(fraction, -24)
	case exponent < 31:
		return sign * math.Ldexp(1024+fraction, exponent-25)
	case fraction == 0:
		return math.Inf(int(sign))
	}
	return math.NaN()
}

// run describes a stretch of a file that holds something for each entry of an array.
type run struct {
	element
	first, count int  // which of an entry's words: both, or the real or imaginary part
	byColumns    bool // in the order of the array's columns rather than its rows
}

// fill reads the run into a.
func (u run) fill(a Array, r io.Reader) error {
	rows, cols := a.dims()
	parts := a.parts()
	if !u.byColumns || a.IsVector() {
		if u.count == parts {
			return u.read(a.Words, r)
		}
		rows, cols = 1, rows*cols
	}
	width := max(1, min(cols, panelWords/(rows*u.count)))
	panel := make([]float64, width*rows*u.count)
	for left := 0; left < cols; left += width {
		width := min(width, cols-left)
		if err := u.read(panel[:width*rows*u.count], r); err != nil {
			return err
		}
		for row := range rows {
			to, from := (row*cols+left)*parts+u.first, row*u.count
			for range width {
				a.Words[to] = panel[from]
				if u.count == 2 {
					a.Words[to+1] = panel[from+1]
				}
				to, from = to+parts, from+rows*u.count
			}
		}
	}
	return nil
}

// writeWords writes numbers as little-endian doubles.
func writeWords(w io.Writer, words []float64) error {
	if !littleEndianHost {
		return binary.Write(w, binary.LittleEndian, words)
	}
	_, err := w.Write(buffer.Bytes(words))
	return err
}
