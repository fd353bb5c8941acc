package hdf5

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"runtime"

	"github.com/cbamp/cbamp/internal/base/buffer"
	"github.com/cbamp/cbamp/internal/base/parallel"
)

// Storage is where a dataset's entries are: in one Stream, or in chunks.
type Storage struct {
	Stream     *io.SectionReader // all entries, last dimension fastest; nil if they are in chunks
	ChunkShape []int
	Fill       []byte // the entry wherever no chunk was written; empty for zero

	file       *File
	shape      []int
	chunks     []chunk
	chunkBytes int
	filters    []filter
}

type chunk struct {
	origin        []int
	address       uint64
	size, skipped int // bytes in the file, and a bit for each filter that was left out
}

func volume(shape []int, entryBytes int) float64 {
	n := float64(entryBytes)
	for _, size := range shape {
		n *= float64(size)
	}
	return n
}

// Storage finds the entries of a numeric dataset, and checks that the file has room for them.
func (o *Object) Storage() (*Storage, error) {
	c := o.find(msgLayout)
	if c == nil || o.Type.Kind == 0 {
		return nil, errDamaged
	}
	if o.find(msgExternal) != nil {
		return nil, errors.New("its data are in external files, which are not followed; copy them into the file")
	}
	s := &Storage{file: o.file, shape: o.Shape}
	version, class := c.int(1), c.int(1)
	switch {
	case version < 3 || version > 5:
		return nil, fmt.Errorf("it has version %d of HDF5's data layout, which cannot be read; rewrite it with h5py's defaults", version)
	case class == 0:
		data := c.take(c.int(2))
		s.Stream = io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data)))
	case class == 1:
		if address, size := c.address(), c.length(); address != undefined && !o.file.holds(address, size) {
			c.fail(errOutside)
		} else if address != undefined {
			s.Stream = io.NewSectionReader(o.file.r, int64(address), int64(size))
		}
	case class == 2:
		c.fail(s.index(o, c, version))
	default:
		return nil, errors.New("it is a virtual dataset, which cannot be read; copy its data into a plain one")
	}
	if c.err != nil {
		return nil, c.err
	}
	if s.Stream == nil {
		return s, s.readFill(o)
	}
	if need := volume(o.Shape, o.Type.Bytes()); need != float64(s.Stream.Size()) {
		return nil, fmt.Errorf("the file is damaged: the array needs %.0f bytes, and %d are stored", need, s.Stream.Size())
	}
	return s, nil
}

// Text reads a dataset that is one short string of fixed length.
func (o *Object) Text() (string, error) {
	s, err := o.Storage()
	if err != nil {
		return "", err
	}
	if o.Type.Kind != 's' || s.Stream == nil || s.Stream.Size() > maxName {
		return "", errDamaged
	}
	b, err := io.ReadAll(s.Stream)
	return string(bytes.TrimRight(b, "\x00")), err
}

func (s *Storage) readFill(o *Object) error {
	c := o.find(msgFillValue)
	if c == nil {
		return nil
	}
	var defined bool
	if version := c.int(1); version < 3 {
		c.skip(2)
		defined = c.int(1) != 0
	} else {
		defined = c.int(1)&0x20 != 0
	}
	if defined {
		if s.Fill = c.take(c.int(4)); len(s.Fill) != 0 && len(s.Fill) != o.Type.Bytes() {
			return errDamaged
		}
	}
	return c.err
}

// EachChunk unpacks the chunks, several at a time. A chunk at an edge has the full
// ChunkShape too. Its data are valid until visit returns.
func (s *Storage) EachChunk(visit func(origin []int, data []byte)) error {
	const scratch = 256 << 20 // beyond this, large chunks go one at a time
	if err := buffer.Check(3 * float64(s.chunkBytes)); err != nil {
		return fmt.Errorf("a chunk is too large: %w", err)
	}
	workers := min(len(s.chunks), runtime.GOMAXPROCS(0), 1+scratch/(3*s.chunkBytes+1))
	errs := make([]error, workers)
	var group parallel.Group
	for w := range workers {
		group.Go(func() {
			var u unpacker
			for _, k := range s.chunks[w*len(s.chunks)/workers : (w+1)*len(s.chunks)/workers] {
				if errs[w] = u.unpack(s, k); errs[w] != nil {
					return
				}
				visit(k.origin, u.data)
			}
		})
	}
	group.Wait()
	for _, err := range errs {
		if err != nil {
			return err
		}
	}
	return nil
}
