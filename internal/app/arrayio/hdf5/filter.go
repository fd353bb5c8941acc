package hdf5

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/klauspost/compress/zlib"
)

const (
	filterDeflate  = 1
	filterShuffle  = 2
	filterFletcher = 3
	filterLZF      = 32000

	// maxInflation is the most that deflate can expand a stream.
	maxInflation = 1032
)

var (
	otherFilters = map[int]string{
		4: "szip", 5: "n-bit", 6: "scale-offset", 307: "bzip2", 32001: "Blosc", 32004: "LZ4", 32008: "bitshuffle", 32015: "Zstandard",
	}

	errShortChunk = errors.New("the file is damaged: a chunk holds less than its declared size")
	errLongChunk  = errors.New("the file is damaged: a chunk unpacks to more than its declared size")
)

type filter struct {
	id, argument int
}

func readFilters(c *cursor) ([]filter, error) {
	if c == nil {
		return nil, nil
	}
	version, filters := c.int(1), make([]filter, c.int(1))
	if version == 1 {
		c.skip(6)
	}
	for i := range filters {
		id, nameSize := c.int(2), 0
		if c.err == nil && (id < filterDeflate || id > filterFletcher) && id != filterLZF {
			name, known := otherFilters[id]
			if !known {
				name = fmt.Sprint("number ", id)
			}
			return nil, fmt.Errorf("it is packed with the HDF5 filter %s, which cannot be read; rewrite it with gzip, or with no compression", name)
		}
		if version == 1 || id == filterLZF {
			nameSize = c.int(2)
		}
		_, count := c.int(2), c.int(2)
		c.skip(nameSize)
		if version == 1 {
			count = roundUp(count, 2)
		}
		filters[i] = filter{id, c.part(4 * count).int(4)}
	}
	return filters, c.err
}

// unpacker keeps its buffers from one chunk to the next.
type unpacker struct {
	data, spare []byte
	inflater    io.ReadCloser
}

// resize, unlike slices.Grow, leaves new memory untouched until the file fills it.
func resize(b []byte, size int) []byte {
	if size > cap(b) {
		return make([]byte, size)
	}
	return b[:size]
}

func (u *unpacker) unpack(s *Storage, k chunk) (err error) {
	u.data = resize(u.data, k.size)
	if _, err := s.file.r.ReadAt(u.data, int64(k.address)); err != nil {
		return err
	}
	for i, f := range slices.Backward(s.filters) {
		switch {
		case k.skipped>>i&1 != 0:
		case f.id == filterDeflate:
			err = u.inflate(s.chunkBytes + 4*i) // an earlier filter may have added a checksum
		case f.id == filterLZF:
			err = u.unLZF(s.chunkBytes + 4*i)
		case f.id == filterShuffle:
			u.unshuffle(max(1, f.argument))
		default:
			err = u.verify()
		}
		if err != nil {
			return err
		}
	}
	switch {
	case len(u.data) < s.chunkBytes:
		return errShortChunk
	case len(u.data) > s.chunkBytes:
		return errLongChunk
	}
	return nil
}

func (u *unpacker) inflate(most int) (err error) {
	if resetter, ok := u.inflater.(zlib.Resetter); ok {
		err = resetter.Reset(bytes.NewReader(u.data), nil)
	} else {
		u.inflater, err = zlib.NewReader(bytes.NewReader(u.data))
	}
	out, n := resize(u.spare, most+1), 0
	for err == nil && n <= most {
		var more int
		more, err = u.inflater.Read(out[n:])
		n += more
	}
	switch {
	case n > most:
		return errLongChunk
	case !errors.Is(err, io.EOF):
		return fmt.Errorf("the file is damaged: %w", err)
	}
	u.data, u.spare = out[:n], u.data
	return nil
}

// unshuffle undoes the grouping of all first bytes, then all second bytes, and so on.
func (u *unpacker) unshuffle(size int) {
	count := len(u.data) / size
	if count == 0 {
		return
	}
	out := resize(u.spare, len(u.data))
	for place := range size {
		for i, b := range u.data[place*count:][:count] {
			out[i*size+place] = b
		}
	}
	copy(out[count*size:], u.data[count*size:])
	u.data, u.spare = out, u.data
}

// verify checks and removes a Fletcher checksum of big-endian 16-bit words.
func (u *unpacker) verify() error {
	if len(u.data) < 4 {
		return errShortChunk
	}
	stored := uint64(binary.LittleEndian.Uint32(u.data[len(u.data)-4:]))
	u.data = u.data[:len(u.data)-4]
	var low, high uint64
	for block := range slices.Chunk(u.data, 1<<16) {
		for i := 0; i < len(block); i += 2 {
			if low += uint64(block[i]) << 8; i+1 < len(block) {
				low += uint64(block[i+1])
			}
			high += low
		}
		low, high = low%0xffff, high%0xffff
	}
	if low != stored&0xffff%0xffff || high != stored>>16%0xffff {
		return errors.New("the file is damaged: a chunk fails its Fletcher checksum")
	}
	return nil
}
