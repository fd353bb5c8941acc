package hdf5

import (
	"cmp"
	"errors"
	"math"
	"slices"
)

// The ways to index chunks. The first is the only one before version 4 of the layout.
const (
	indexTree = iota
	indexSingle
	indexImplicit
	indexFixed
	indexExtensible
	indexNewTree
)

var errIndex = errors.New("its chunks are indexed in a way that cannot be read, such as the extensible array that libver=\"latest\" " +
	"gives a dataset with one unlimited dimension; rewrite it with h5py's defaults")

// index lists the chunks, given the rest of the layout message.
func (s *Storage) index(o *Object, c *cursor, version int) (err error) {
	var flags, rank, kind int
	var address uint64
	width := 4
	if version == 3 {
		rank, address = c.int(1)-1, c.address()
	} else {
		flags, rank, width = c.int(1), c.int(1)-1, c.int(1)
	}
	for range rank {
		s.ChunkShape = append(s.ChunkShape, c.int(width))
	}
	size := volume(s.ChunkShape, o.Type.Bytes())
	if rank < 1 || rank != len(o.Shape) || c.int(width) != o.Type.Bytes() || !(size > 0 && size <= math.MaxUint32) {
		return errDamaged
	}
	s.chunkBytes = int(size)
	only := chunk{origin: make([]int, rank), size: s.chunkBytes}
	if version > 3 {
		if kind = c.int(1); kind == indexSingle && flags&2 != 0 {
			only.size, only.skipped = c.int(s.file.lengthSize), c.int(4)
		}
		c.skip(map[int]int{indexFixed: 1, indexExtensible: 5, indexNewTree: 6}[kind])
		address = c.address()
	}
	if s.filters, err = readFilters(o.find(msgFilters)); err != nil || c.err != nil || address == undefined {
		return cmp.Or(err, c.err)
	}
	switch {
	case flags&1 != 0: // chunks at an edge are not filtered
	case kind == indexTree:
		return s.file.walk(address, 16+8*rank, map[uint64]bool{}, 256, func(key *cursor, address uint64) error {
			return s.add(chunk{address: address, size: key.int(4), skipped: key.int(4), origin: s.origin(key, false)}, key.err)
		})
	case kind == indexSingle:
		only.address = address
		return s.add(only, nil)
	case kind == indexFixed:
		return s.fixedArray(address, o.limits)
	case kind == indexNewTree:
		return s.file.records(address, func(record *cursor) error {
			k := s.entry(record.part(len(record.b) - 8*rank))
			k.origin = s.origin(record, true)
			return s.add(k, record.err)
		})
	}
	return errIndex
}

// origin reads where a chunk starts, counted in entries or in chunks.
func (s *Storage) origin(c *cursor, inChunks bool) []int {
	origin := slices.Clone(s.ChunkShape)
	for i, step := range s.ChunkShape {
		if origin[i] = c.int(8); inChunks {
			origin[i] = min(origin[i], math.MaxInt/step) * step
		}
	}
	return origin
}

// entry reads a chunk's address and, if it is filtered, its size and mask.
func (s *Storage) entry(c *cursor) chunk {
	k := chunk{address: c.address(), size: s.chunkBytes}
	if len(c.b) > 0 {
		k.size, k.skipped = c.int(len(c.b)-4), c.int(4)
	}
	if c.err != nil {
		k.size = 0
	}
	return k
}

// add checks a chunk, unless reading its description failed.
func (s *Storage) add(k chunk, failure error) error {
	inside := true
	for i, step := range s.ChunkShape {
		if inside = inside && k.origin[i] < s.shape[i]; k.origin[i]%step != 0 {
			return errDamaged
		}
	}
	switch {
	case failure != nil:
		return failure
	case !s.file.holds(k.address, uint64(k.size)):
		return errOutside
	case float64(k.size)*maxInflation < float64(s.chunkBytes):
		return errShortChunk
	case len(s.chunks) > 0 && slices.Compare(s.chunks[len(s.chunks)-1].origin, k.origin) >= 0:
		return errDamaged // every index is sorted, so no two chunks overlap
	case inside:
		s.chunks = append(s.chunks, k)
	}
	return nil
}

// fixedArray reads an entry for each chunk of the dataset's largest shape. A long
// array is in pages, with a bit for each that was written.
func (s *Storage) fixedArray(address uint64, limits []int) error {
	const checksum = 4
	f := s.file
	head := f.upTo(address, 32)
	head.expect("FAHD")
	head.skip(2)
	entrySize, pageSize, count := head.int(1), 1<<min(head.int(1), 30), head.int(f.lengthSize)
	address = head.address() + uint64(6+f.offsetSize)
	grid := make([]int, len(limits))
	for i, step := range s.ChunkShape {
		grid[i] = roundUp(limits[i], step) / step
	}
	if head.err != nil || entrySize < f.offsetSize || volume(grid, 1) != float64(count) || count > math.MaxInt32 {
		return errDamaged
	}
	pages, written := roundUp(count, pageSize)/pageSize, &cursor{b: []byte{0x80}}
	if pages > 1 {
		written = f.at(address, uint64(roundUp(pages, 8)/8))
		address += uint64(len(written.b) + checksum)
	}
	for page := 0; page < pages && written.err == nil; page++ {
		if written.b[page/8]<<(page%8)&0x80 == 0 {
			continue
		}
		first, last := page*pageSize, min(count, (page+1)*pageSize)
		c := f.at(address+uint64(first*entrySize+page*checksum), uint64((last-first)*entrySize))
		for n := first; n < last; n++ {
			k := s.entry(c.part(entrySize))
			if k.address == undefined {
				continue
			}
			k.origin = make([]int, len(grid))
			for i, rest := len(grid)-1, n; i >= 0; i, rest = i-1, rest/grid[i] {
				k.origin[i] = rest % grid[i] * s.ChunkShape[i]
			}
			if err := s.add(k, c.err); err != nil {
				return err
			}
		}
	}
	return written.err
}
