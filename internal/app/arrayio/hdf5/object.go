package hdf5

import (
	"bytes"
	"cmp"
	"errors"
	"math"
)

// The kinds of message in an object's header.
const (
	msgDataspace    = 0x01
	msgLinkInfo     = 0x02
	msgDatatype     = 0x03
	msgFillValue    = 0x05
	msgLink         = 0x06
	msgExternal     = 0x07
	msgLayout       = 0x08
	msgFilters      = 0x0b
	msgAttribute    = 0x0c
	msgContinuation = 0x10
	msgSymbolTable  = 0x11

	flagShared = 0x02
	maxRank    = 32
)

// Object is a group, a dataset or a named type.
type Object struct {
	Shape      []int // of a dataset, slowest dimension first
	Type       Type
	Attributes map[string]Attribute

	file     *File
	limits   []int
	messages []message
	links    []Link
}

// Attribute is the value of an attribute that is one whole number or one piece of
// text of fixed length. Other attributes have the zero value.
type Attribute struct {
	Text   string
	Number int
}

type message struct {
	kind, flags int
	body        cursor
}

// IsGroup reports whether o can have members.
func (o *Object) IsGroup() bool { return o.find(msgSymbolTable) != nil || o.find(msgLinkInfo) != nil }

// IsDataset reports whether o has data.
func (o *Object) IsDataset() bool { return o.find(msgLayout) != nil }

// find returns a fresh cursor on the first message of a kind, or nil.
func (o *Object) find(kind int) *cursor {
	for _, m := range o.messages {
		if m.kind == kind {
			if m.flags&flagShared != 0 {
				return o.file.shared(m)
			}
			return &m.body
		}
	}
	return nil
}

// shared follows a message that is kept in another header, as a named type is.
func (f *File) shared(m message) *cursor {
	c := &m.body
	version, place := c.int(1), c.int(1)
	if version == 1 || version == 3 && place != 2 {
		c.fail(errors.New("it uses HDF5's table of shared messages, which cannot be read; rewrite it with h5py's defaults"))
		return c
	}
	messages, err := f.header(c.address())
	for _, other := range messages {
		if other.kind == m.kind && other.flags&flagShared == 0 {
			return &other.body
		}
	}
	c.fail(cmp.Or(err, errDamaged))
	return c
}

func (f *File) object(address uint64) (*Object, error) {
	if o, known := f.objects[address]; known {
		return o, nil
	}
	messages, err := f.header(address)
	if err != nil {
		return nil, err
	}
	o := &Object{file: f, messages: messages, Attributes: map[string]Attribute{}}
	for _, m := range messages {
		if m.kind == msgAttribute && m.flags&flagShared == 0 {
			if err := o.addAttribute(&m.body); err != nil {
				return nil, err
			}
		}
	}
	if o.IsDataset() {
		space, datatype := o.find(msgDataspace), o.find(msgDatatype)
		if space == nil || datatype == nil {
			return nil, errDamaged
		}
		o.Shape, o.limits = space.dataspace()
		o.Type = datatype.datatype()
		if err := cmp.Or(space.err, datatype.err); err != nil {
			return nil, err
		}
	}
	f.objects[address] = o
	return o, nil
}

// header gathers the messages of an object header, of version 1 or 2.
func (f *File) header(address uint64) ([]message, error) {
	c := f.upTo(address, 40)
	read, modern, flags := len(c.b), bytes.HasPrefix(c.b, []byte("OHDR")), 0
	var size uint64
	if modern {
		c.skip(5)
		flags = c.int(1)
		c.skip(16*(flags>>5&1) + 4*(flags>>4&1)) // times, and limits on attributes
		size = c.uint(1 << (flags & 3))
	} else {
		c.expect("\x01")
		c.skip(7)
		size = c.uint(4)
		c.skip(4)
	}
	if c.err != nil {
		return nil, c.err
	}
	var messages []message
	blocks, seen := []*cursor{f.at(address+uint64(read-len(c.b)), size)}, map[uint64]bool{}
	kindSize, padding := 2, 3
	if modern {
		kindSize, padding = 1, 2*(flags>>2&1)
	}
	for ; len(blocks) > 0; blocks = blocks[1:] {
		c := blocks[0]
		for len(c.b) >= kindSize+3+padding {
			kind, size, flags := c.int(kindSize), c.int(2), c.int(1)
			c.skip(padding)
			body := c.part(size)
			if kind == msgContinuation {
				address, size := body.address(), body.length()
				if seen[address] {
					return nil, errCyclic
				}
				seen[address] = true
				if modern { // between a signature and a checksum
					address, size = address+4, size-8
				}
				blocks = append(blocks, f.at(address, size))
			} else if kind != 0 {
				messages = append(messages, message{kind, flags, *body})
			}
		}
		if c.err != nil {
			return nil, c.err
		}
	}
	return messages, nil
}

// dataspace reads a shape, and the largest that it may grow to, in which an
// unlimited size is 0. A dataspace that holds nothing has the shape [0].
func (c *cursor) dataspace() (shape, limits []int) {
	version, rank, flags := c.int(1), c.int(1), c.int(1)
	if version == 1 {
		c.skip(5)
	} else if c.int(1) == 2 {
		return []int{0}, []int{0}
	}
	if rank > maxRank {
		c.fail(errDamaged)
	}
	shape, limits = make([]int, rank), make([]int, rank)
	for i := range shape {
		shape[i] = c.int(c.file.lengthSize)
	}
	if flags&1 == 0 {
		return shape, shape
	}
	for i := range limits {
		if limit := c.length(); limit <= math.MaxInt/2 {
			limits[i] = int(limit)
		}
	}
	return shape, limits
}

func (o *Object) addAttribute(c *cursor) error {
	version, flags := c.int(1), c.int(1)
	nameSize, typeSize, spaceSize := c.int(2), c.int(2), c.int(2)
	align := 1
	switch version {
	case 1:
		align, flags = 8, 0
	case 3:
		c.skip(1)
	}
	name := c.part(roundUp(nameSize, align)).name(1)
	datatype := c.part(roundUp(typeSize, align))
	c.skip(roundUp(spaceSize, align))
	var value Attribute
	if flags == 0 { // neither its type nor its shape is kept elsewhere
		switch t := datatype.datatype(); {
		case t.Size > len(c.b):
		case t.Kind == 's':
			value.Text = string(bytes.TrimRight(c.take(t.Size), "\x00 "))
		case t.Kind == 'i' || t.Kind == 'u':
			for i, b := range c.take(t.Size) {
				if t.BigEndian {
					i = t.Size - 1 - i
				}
				value.Number |= int(b) << (8 * i)
			}
		}
	}
	o.Attributes[name] = value
	return c.err
}
