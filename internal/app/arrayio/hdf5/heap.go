package hdf5

// fractalHeap is a space of bytes laid out in rows of blocks, whose size doubles
// from the third row on. A block beyond a certain size is such a table itself.
type fractalHeap struct {
	file                           *File
	width, firstSize, largestPlain uint64
	offsetSize                     int
	root                           uint64
	rootIsTable                    bool
}

func (f *File) fractalHeap(address uint64) (*fractalHeap, error) {
	c := f.upTo(address, 256)
	c.expect("FRHP")
	c.skip(3)
	filtered := c.int(2) != 0
	c.skip(5 + 10*f.lengthSize + 2*f.offsetSize)
	h := &fractalHeap{file: f, width: c.uint(2), firstSize: c.length(), largestPlain: c.length(), offsetSize: (c.int(2) + 7) / 8}
	c.skip(2)
	h.root, h.rootIsTable = c.address(), c.int(2) > 0
	if filtered || h.width == 0 || h.firstSize == 0 || h.firstSize > min(h.largestPlain, maxStructure) || h.offsetSize > 5 {
		c.fail(errDamaged)
	}
	return h, c.err
}

// object reads the object with the given identifier.
func (h *fractalHeap) object(id *cursor) *cursor {
	id.expect("\x00") // neither huge nor tiny, which no link of a usual name is
	offset, length := id.uint(h.offsetSize), id.uint(len(id.b))
	block := h.root
	for isTable := h.rootIsTable; isTable && id.err == nil; {
		row, size := uint64(0), h.firstSize
		for ; offset >= h.width*size; row++ {
			if offset -= h.width * size; row > 0 {
				size *= 2
			}
		}
		pointer := uint64(h.file.offsetSize)
		entry := h.file.at(block+5+uint64(h.offsetSize)+(1+row*h.width+offset/size)*pointer, pointer)
		block, offset, isTable = entry.address(), offset%size, size > h.largestPlain
		id.err = entry.err
	}
	if id.err != nil {
		return id
	}
	return h.file.at(block+offset, length)
}
