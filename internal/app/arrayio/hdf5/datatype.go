package hdf5

import (
	"math/bits"
	"slices"
	"strings"
)

// Type is how a dataset stores an entry.
type Type struct {
	Kind           byte // 'f', 'i', 'u', 'b' for bool or 's' for text
	Size           int  // bytes in one real number
	BigEndian      bool
	Complex        bool
	ImaginaryFirst bool
	Reference      bool   // the number is the address of an object
	Other          string // what it is, unless it is a number
}

// Bytes is the size of an entry.
func (t Type) Bytes() int {
	if t.Complex {
		return 2 * t.Size
	}
	return t.Size
}

const (
	classInteger   = 0
	classFloat     = 1
	classString    = 3
	classBits      = 4
	classCompound  = 6
	classReference = 7
	classEnum      = 8
	classVariable  = 9
	classComplex   = 11
)

var (
	otherClasses = map[int]string{
		2: "of HDF5's time type", 5: "opaque bytes", 10: "of HDF5's array type",
	}

	// ieee gives, by size, the bits of the exponent and of the fraction.
	ieee = map[int][2]int{2: {5, 10}, 4: {8, 23}, 8: {11, 52}}

	partNames = [][2]string{{"r", "i"}, {"re", "im"}, {"real", "imag"}, {"real", "imaginary"}, {"i", "q"}}
)

func (c *cursor) datatype() Type {
	if len(c.b) > 0 && c.b[0]&15 == classCompound {
		return c.compound()
	}
	if len(c.b) > 0 && c.b[0]&15 == classEnum {
		return c.enum()
	}
	if len(c.b) > 0 && c.b[0]&15 == classComplex {
		return c.nativeComplex()
	}
	return c.atom()
}

// nativeComplex reads the complex type of HDF5 2, which names the type of its parts.
func (c *cursor) nativeComplex() Type {
	const likePartsRectangular = 1
	_, flags, size := c.int(1), c.int(3), c.int(4)
	t := c.atom()
	if t.Complex = t.Other == ""; t.Complex && (flags&7 != likePartsRectangular || size != t.Bytes()) {
		return Type{Other: "of complex numbers that are not a real and an imaginary part of one type"}
	}
	return t
}

func (c *cursor) atom() Type {
	class, flags, size := c.int(1)&15, c.int(3), c.int(4)
	t := Type{Size: size, BigEndian: flags&1 != 0}
	switch class {
	case classInteger, classBits:
		if t.Kind = 'u'; class == classInteger && flags&8 != 0 {
			t.Kind = 'i'
		}
		if offset, precision := c.int(2), c.int(2); offset != 0 || precision != 8*size || !slices.Contains([]int{1, 2, 4, 8}, size) {
			return Type{Other: "of integers that are not of 8, 16, 32 or 64 bits"}
		}
	case classFloat:
		t.Kind = 'f'
		c.skip(5)
		exponent, _, fraction, bias := c.int(1), c.int(1), c.int(1), c.int(4)
		if widths, known := ieee[size]; !known || widths != [2]int{exponent, fraction} || bias != 1<<(exponent-1)-1 || flags&0x40 != 0 {
			return Type{Other: "of long doubles, or other floats that are not IEEE 754 of 16, 32 or 64 bits"}
		}
	case classString:
		t.Kind, t.Other = 's', "text"
	case classReference:
		if t = (Type{Other: "a list of references"}); flags&15 == 0 && size == 8 {
			t.Kind, t.Size, t.Reference = 'u', size, true
		}
	case classVariable:
		if t.Other = "of rows of varying length"; flags&15 == 1 {
			t.Other = "text"
		}
	default:
		if t.Other = otherClasses[class]; t.Other == "" {
			t.Other = "of an unknown HDF5 type"
		}
	}
	return t
}

// nameAlignment is the padding of the names inside a type of the given version.
func nameAlignment(version int) int {
	if version < 3 {
		return 8
	}
	return 1
}

// enum reads the one enumeration that is a number: h5py's bool.
func (c *cursor) enum() Type {
	align, members := nameAlignment(c.int(1)>>4), c.int(2)
	c.skip(5)
	if t := c.atom(); t.Other == "" && t.Size == 1 && members == 2 &&
		strings.EqualFold(c.name(align)+" "+c.name(align), "false true") && string(c.take(2)) == "\x00\x01" {
		return Type{Kind: 'b', Size: 1}
	}
	return Type{Other: "an enumeration"}
}

// compound reads a record of two like numbers whose names make it complex.
func (c *cursor) compound() Type {
	records := Type{Other: "of records other than a complex number's two parts"}
	version, members, _, size := c.int(1)>>4, c.int(2), c.int(1), c.int(4)
	if members != 2 {
		return records
	}
	offsetSize := 4
	if version >= 3 {
		offsetSize = (bits.Len(uint(size)) + 7) / 8
	}
	var (
		names   [2]string
		offsets [2]int
		types   [2]Type
	)
	for i := range names {
		names[i], offsets[i] = strings.ToLower(c.name(nameAlignment(version))), c.int(offsetSize)
		if version == 1 {
			c.skip(28) // the dimensions of an array member, which the check of the size rules out
		}
		if types[i] = c.atom(); types[i].Other != "" {
			return records
		}
	}
	if !slices.Contains(partNames, names) {
		slices.Reverse(names[:])
		slices.Reverse(offsets[:])
	}
	t := types[0]
	if !slices.Contains(partNames, names) || t != types[1] || size != 2*t.Size || offsets != [2]int{0, t.Size} && offsets != [2]int{t.Size, 0} {
		return records
	}
	t.Complex, t.ImaginaryFirst = true, offsets[0] != 0
	return t
}
