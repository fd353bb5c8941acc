package arrayio

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/cbamp/cbamp/internal/base/buffer"
)

// maxInflation is the most that deflate can expand a stream.
const maxInflation = 1032

var (
	errCutOff = errors.New("the data end early, so the file is cut off or damaged")

	littleEndianHost = binary.NativeEndian.Uint16([]byte{1, 0}) == 1

	float64Type = element{kind: 'f', size: 8}
)

// element is how a file stores one real number.
type element struct {
	kind      byte // 'f', 'i', 'u' or, for bool, 'b'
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

// name is that of the type, in NumPy's terms.
func (e element) name(isComplex bool) string {
	kind := map[byte]string{'f': "float", 'i': "int", 'u': "uint"}[e.kind]
	switch {
	case e.kind == 'b':
		return "bool"
	case isComplex && e.kind == 'f':
		return fmt.Sprint("complex", 16*e.size)
	case isComplex:
		return fmt.Sprint("complex ", kind, 8*e.size)
	}
	return fmt.Sprint(kind, 8*e.size)
}

// read fills dst with the next numbers in r. It reads them into the start of dst
// and widens them in place.
func (e element) read(dst []float64, r io.Reader) error {
	if e.size > 8 {
		return e.readExtended(dst, r)
	}
	raw := buffer.Bytes(dst)[:len(dst)*e.size]
	if err := readFull(r, raw); err != nil {
		return err
	}
	if !e.native() {
		e.widen(dst, raw)
	}
	return nil
}

func (e element) native() bool {
	return e.kind == 'f' && e.size == 8 && e.bigEndian != littleEndianHost
}

// widen decodes from the last number to the first, so raw may be the start of dst.
func (e element) widen(dst []float64, raw []byte) {
	switch {
	case e.native():
		copy(buffer.Bytes(dst), raw)
	case e.kind == 'f' && e.size == 4 && !e.bigEndian:
		for i := len(dst) - 1; i >= 0; i-- {
			dst[i] = float64(math.Float32frombits(binary.LittleEndian.Uint32(raw[4*i:])))
		}
	default:
		for i := len(dst) - 1; i >= 0; i-- {
			dst[i] = e.decode(raw[i*e.size:])
		}
	}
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
	case e.kind == 'b':
		return float64(min(word, 1))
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

// readExtended reads x86's 80-bit long doubles, padded to e.size. Other processors
// give that name to other layouts, and no header says which, so it goes by the bits.
func (e element) readExtended(dst []float64, r io.Reader) error {
	const block, bias, special = 4096, 16383, 0x7fff
	raw := make([]byte, min(block, len(dst))*e.size)
	for i := range dst {
		if i%block == 0 {
			if err := readFull(r, raw[:min(block, len(dst)-i)*e.size]); err != nil {
				return err
			}
		}
		b := raw[i%block*e.size:][:e.size]
		mantissa, exponent := binary.LittleEndian.Uint64(b), int(binary.LittleEndian.Uint16(b[8:])&special)
		quadExponent := int(binary.LittleEndian.Uint16(b[e.size-2:]) & special)
		switch normal := mantissa>>63 == 1 && !e.bigEndian; {
		case mantissa == 0 && exponent == 0 && !e.bigEndian && (quadExponent < bias-64 || quadExponent > bias+64):
			dst[i] = 0
		case normal && exponent == special:
			if dst[i] = math.Inf(1); mantissa<<1 != 0 {
				dst[i] = math.NaN()
			}
		case normal && exponent > bias-1075 && exponent < bias+1024:
			dst[i] = math.Ldexp(float64(mantissa), exponent-bias-63)
		default:
			return errors.New("it holds long doubles that are not x86's, or that lie beyond a double's range; convert it with .astype(float) or .astype(complex)")
		}
		if b[9]>>7 == 1 {
			dst[i] = -dst[i]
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

// writeEach writes what encode appends for each value.
func writeEach[T any](w io.Writer, values []T, encode func([]byte, T) []byte) error {
	var b []byte
	for block := range slices.Chunk(values, 1<<12) {
		b = b[:0]
		for _, v := range block {
			b = encode(b, v)
		}
		if _, err := w.Write(b); err != nil {
			return err
		}
	}
	return nil
}
