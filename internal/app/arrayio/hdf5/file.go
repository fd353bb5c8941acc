// Package hdf5 reads the part of HDF5 that MATLAB, Octave and h5py write by
// default: groups, and numeric datasets that are compact, contiguous or chunked.
// Whatever else it meets, it names.
package hdf5

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
)

const (
	signature = "\x89HDF\r\n\x1a\n"

	// undefined is the address of what has not been written.
	undefined = math.MaxUint64

	// maxStructure bounds one header, heap or tree node.
	maxStructure = 32 << 20
)

var (
	errDamaged = errors.New("the file is damaged: its parts do not fit the HDF5 format")
	errCyclic  = errors.New("the file is damaged: its HDF5 structures are cyclic")
	errOutside = errors.New("the file is cut off or damaged: it points beyond its own end")
)

// File is an open HDF5 file. It is not safe for concurrent use.
type File struct {
	r                      *io.SectionReader // from the superblock on, where addresses start
	offsetSize, lengthSize int
	root                   *Object
	objects                map[uint64]*Object
	budget                 int64 // bytes of structure yet to be read; more would mean that they overlap
}

// Find returns the position of the superblock, which may follow a user's block.
func Find(r *io.SectionReader) (position int64, found bool) {
	var b [len(signature)]byte
	for ; ; position = max(512, 2*position) {
		if n, _ := r.ReadAt(b[:], position); n < len(b) {
			return 0, false
		}
		if string(b[:]) == signature {
			return position, true
		}
	}
}

// Open returns the root group of the file whose superblock is at the given position.
func Open(r *io.SectionReader, position int64) (*Object, error) {
	size := r.Size() - position
	f := &File{r: io.NewSectionReader(r, position, size), objects: map[uint64]*Object{}, budget: 8*size + 1<<20}
	c := f.upTo(0, 128)
	c.skip(len(signature))
	version := c.int(1)
	if version > 3 {
		return nil, fmt.Errorf("version %d of the HDF5 superblock is not known; 0 to 3 are", version)
	}
	if version < 2 {
		c.skip(4)
	}
	f.offsetSize, f.lengthSize = c.int(1), c.int(1)
	c.skip([]int{9, 13, 1, 1}[version])
	base, _, end := c.address(), c.address(), c.address()
	if version < 2 {
		c.skip(2 * f.offsetSize)
	}
	root := c.address()
	switch {
	case c.err != nil:
		return nil, errOutside
	case f.offsetSize < 2 || f.lengthSize < 2 || f.lengthSize > 8 || end < base:
		return nil, errDamaged
	case end-base > uint64(size):
		return nil, fmt.Errorf("the file is cut off: it has %d bytes, and its HDF5 header says %d", r.Size(), end-base+uint64(position))
	}
	var err error
	f.root, err = f.object(root)
	return f.root, err
}

func (f *File) holds(address, size uint64) bool {
	return address <= uint64(f.r.Size()) && size <= uint64(f.r.Size())-address
}

// at reads a structure of a known size.
func (f *File) at(address, size uint64) *cursor {
	c := &cursor{file: f}
	switch {
	case !f.holds(address, size):
		c.err = errOutside
	case size > maxStructure || int64(size) > f.budget:
		c.err = errDamaged
	case size > 0:
		f.budget -= int64(size)
		c.b = make([]byte, size)
		_, c.err = f.r.ReadAt(c.b, int64(address))
	}
	return c
}

// upTo reads a structure that may be shorter than size.
func (f *File) upTo(address, size uint64) *cursor {
	return f.at(address, min(size, uint64(f.r.Size())-address))
}

// cursor takes fields from a structure. After the first failure they are all zero.
type cursor struct {
	file *File
	b    []byte
	err  error
}

func (c *cursor) fail(err error) {
	if c.b = nil; c.err == nil {
		c.err = err
	}
}

func (c *cursor) take(n int) []byte {
	if n < 0 || n > len(c.b) || c.err != nil {
		c.fail(errDamaged)
		return nil
	}
	b := c.b[:n]
	c.b = c.b[n:]
	return b
}

func (c *cursor) skip(n int) { c.take(n) }

// part takes n bytes as a structure of their own.
func (c *cursor) part(n int) *cursor {
	b := c.take(n)
	return &cursor{c.file, b, c.err}
}

func (c *cursor) uint(size int) (n uint64) {
	if size > 8 {
		c.fail(errDamaged)
	}
	for i, b := range c.take(size) {
		n |= uint64(b) << (8 * i)
	}
	return n
}

func (c *cursor) int(size int) int {
	n := c.uint(size)
	if n > math.MaxInt/2 {
		c.fail(errDamaged)
		return 0
	}
	return int(n)
}

func (c *cursor) address() uint64 {
	size := c.file.offsetSize
	if n := c.uint(size); n != 1<<(8*size)-1 {
		return n
	}
	return undefined
}

func (c *cursor) length() uint64 { return c.uint(c.file.lengthSize) }

func (c *cursor) expect(magic string) {
	if string(c.take(len(magic))) != magic {
		c.fail(errDamaged)
	}
}

// name takes text that ends in a zero byte and is padded to a multiple of align.
func (c *cursor) name(align int) string {
	n := bytes.IndexByte(c.b, 0)
	text := string(c.take(n))
	c.skip(roundUp(n+1, align) - n)
	return text
}

func roundUp(n, step int) int { return (n + step - 1) / step * step }
