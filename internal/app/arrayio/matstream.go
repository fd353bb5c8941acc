package arrayio

import (
	"bufio"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/zlib"
)

// A MATLAB v6 or v7 file ("level 5") is a header and then tagged elements, which nest.
const (
	matHeaderSize = 128

	miInt8       = 1
	miInt32      = 5
	miUint32     = 6
	miDouble     = 9
	miMatrix     = 14
	miCompressed = 15

	matMaxText = 1 << 24 // bytes in a name, a list of field names or a shape
)

var (
	matElements = map[uint32]element{
		1: {kind: 'i', size: 1}, 2: {kind: 'u', size: 1}, 3: {kind: 'i', size: 2}, 4: {kind: 'u', size: 2},
		5: {kind: 'i', size: 4}, 6: {kind: 'u', size: 4}, 7: {kind: 'f', size: 4}, 9: {kind: 'f', size: 8},
		12: {kind: 'i', size: 8}, 13: {kind: 'u', size: 8},
	}

	errMATStructure = errors.New("the file is damaged: its parts do not fit the MATLAB format")
)

// matStream reads one top-level variable, unpacking it if need be.
type matStream struct {
	r         *bufio.Reader
	bigEndian bool
	packed    bool
	at, end   int64 // positions in the unpacked bytes
}

type matTag struct {
	kind uint32
	size int64
	next int64 // where the following element starts
}

// openMATStream starts on the element at offset, and returns the offset of the
// next one. The stream stands at the start of the variable's header.
func openMATStream(file *io.SectionReader, offset int64, bigEndian bool) (s *matStream, next int64, err error) {
	left := file.Size() - offset
	s = &matStream{r: bufio.NewReader(io.NewSectionReader(file, offset, left)), bigEndian: bigEndian, end: left}
	tag, err := s.tag()
	if err != nil {
		return nil, 0, err
	}
	next = offset + tag.next
	if tag.kind == miCompressed {
		next = offset + s.at + tag.size // it has no padding
		unpacked, err := zlib.NewReader(bufio.NewReaderSize(io.LimitReader(s.r, tag.size), int(min(tag.size, 1<<16))))
		if err != nil {
			return nil, 0, fmt.Errorf("the file is damaged: %w", err)
		}
		s = &matStream{r: bufio.NewReader(unpacked), bigEndian: bigEndian, packed: true, end: tag.size * maxInflation}
		if tag, err = s.tag(); err != nil {
			return nil, 0, err
		}
	}
	if tag.kind != miMatrix {
		return nil, 0, errMATStructure
	}
	s.end = s.at + tag.size
	return s, next, nil
}

func (s *matStream) Read(b []byte) (int, error) {
	if s.at >= s.end {
		return 0, io.EOF
	}
	n, err := s.r.Read(b[:min(int64(len(b)), s.end-s.at)])
	s.at += int64(n)
	if err != nil && s.packed && !errors.Is(err, io.EOF) {
		return 0, fmt.Errorf("the file is damaged: %w", err)
	}
	return n, err
}

// skipTo tolerates a position past the end, where only padding can be missing.
func (s *matStream) skipTo(position int64) error {
	if position < s.at {
		return errMATStructure
	}
	if position == s.at {
		return nil
	}
	_, err := io.CopyN(io.Discard, s, min(position, s.end)-s.at)
	return explainEOF(err)
}

func (s *matStream) skipElements(count int) error {
	for range count {
		tag, err := s.tag()
		if err == nil {
			err = s.skipTo(tag.next)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// verify checks a packed variable against its checksum.
func (s *matStream) verify() error {
	if !s.packed {
		return nil
	}
	if err := s.skipTo(s.end); err != nil {
		return err
	}
	err := expectEnd(s.r)
	if err != nil && !errors.Is(err, errOutgrows) {
		return fmt.Errorf("the file is damaged: %w", err)
	}
	return err
}

func (s *matStream) word() (uint32, error) {
	var b [4]byte
	err := readFull(s, b[:])
	return element{bigEndian: s.bigEndian}.order().Uint32(b[:]), err
}

// nextIs reports whether the next element is of the given kind, and reads nothing.
func (s *matStream) nextIs(kind uint32) bool {
	b, err := s.r.Peek(4)
	return err == nil && element{bigEndian: s.bigEndian}.order().Uint32(b)&0xffff == kind
}

// tag reads an element's tag, and checks that its data lie within the variable.
func (s *matStream) tag() (matTag, error) {
	first, err := s.word()
	if err != nil {
		return matTag{}, err
	}
	// Up to four bytes of data may share eight with their tag.
	tag := matTag{kind: first & 0xffff, size: int64(first >> 16), next: s.at + 4}
	if tag.size > 4 {
		return matTag{}, errMATStructure
	}
	if tag.size == 0 {
		size, err := s.word()
		if err != nil {
			return matTag{}, err
		}
		tag.size, tag.next = int64(size), s.at+(int64(size)+7)/8*8
	}
	if s.at+tag.size > s.end {
		return matTag{}, errCutOff
	}
	return tag, nil
}

// text reads a short element whole.
func (s *matStream) text() ([]byte, error) {
	tag, err := s.tag()
	if err != nil {
		return nil, err
	}
	if tag.size > matMaxText {
		return nil, errMATStructure
	}
	b := make([]byte, tag.size)
	if err := readFull(s, b); err != nil {
		return nil, err
	}
	return b, s.skipTo(tag.next)
}

// integers reads a short element of at least n 32-bit integers, none negative.
func (s *matStream) integers(n int) ([]int, error) {
	b, err := s.text()
	if err != nil {
		return nil, err
	}
	if len(b)/4 > maxRank {
		return nil, errMATStructure
	}
	values := make([]int, len(b)/4)
	for i := range values {
		if values[i] = int(element{'i', 4, s.bigEndian}.decode(b[4*i:])); values[i] < 0 {
			return nil, errMATStructure
		}
	}
	if len(values) < n {
		return nil, errMATStructure
	}
	return values, nil
}

// numbers reads the tag of a numeric element. MATLAB stores whole numbers in the
// narrowest type that holds them, whatever the array's class.
func (s *matStream) numbers() (element, matTag, error) {
	tag, err := s.tag()
	if err != nil {
		return element{}, tag, err
	}
	e, numeric := matElements[tag.kind]
	if !numeric {
		return e, tag, errMATStructure
	}
	e.bigEndian = s.bigEndian
	return e, tag, nil
}
