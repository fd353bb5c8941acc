package linop

import (
	"errors"
	"fmt"
	"slices"

	"github.com/cbamp/cbamp/internal/base/num"
)

var (
	_ Encoding = (*Fourier)(nil)
	_ Scanner  = (*Coils)(nil)
)

// Encoding is an operator each of whose rows is one frequency of an array's unitary Fourier transform.
type Encoding interface {
	Operator

	// Shape is that of the array.
	Shape() []int

	// Frequencies returns M×D of them in row-major order, in cycles across the array: from −N_d/2 to N_d/2.
	Frequencies() []float64
}

// Frequencies implements [Encoding].
func (f *Fourier) Frequencies() []float64 {
	frequencies := make([]float64, len(f.bins)*len(f.shape))
	for a, bin := range f.bins {
		for d, length := range slices.Backward(f.shape) {
			frequencies[a*len(f.shape)+d], bin = float64((bin+length/2)%length-length/2), bin/length
		}
	}
	return frequencies
}

// Scan says how receiver coils see an image. The rows of A are all the samples of the first coil, then those of the next.
type Scan struct {
	Encoding Encoding

	// Maps is a row-major array of the image's shape, then Coils, then Sets. Each set of maps
	// has an image of its own, so x has the image's shape, then Sets.
	Maps        []complex128
	Coils, Sets int
}

// Scanner is an operator that is a [Scan]. With no prior named, estimators take x for an image.
type Scanner interface {
	Scan() Scan
}

// Coils is the stack, over the coils, of a Fourier transform times that coil's sensitivity.
type Coils struct {
	*Stack
	scan Scan
}

// NewCoils keeps the maps, which must not change afterwards.
func NewCoils(scan Scan) (*Coils, error) {
	if err := scan.Validate(); err != nil {
		return nil, err
	}
	blocks := make([]Operator, scan.Coils)
	for coil := range blocks {
		sensitivity, err := scan.sensitivity(coil)
		if err != nil {
			return nil, err
		}
		if blocks[coil], err = NewProduct(scan.Encoding, sensitivity); err != nil {
			return nil, err
		}
	}
	stack, err := NewStack(blocks...)
	if err != nil {
		return nil, err
	}
	return &Coils{stack, scan}, nil
}

// Scan implements [Scanner].
func (c *Coils) Scan() Scan { return c.scan }

// Validate reports maps that do not fit, are not finite, or see nothing.
func (s Scan) Validate() error {
	if s.Encoding == nil {
		return errors.New("the scan has no Encoding")
	}
	if _, pixels := s.Encoding.Dims(); s.Coils < 1 || s.Sets < 1 || len(s.Maps) != pixels*s.Coils*s.Sets {
		return fmt.Errorf("the maps have %d entries, which is not %d pixels times %d coils times %d sets, each at least 1", len(s.Maps), pixels, s.Coils, s.Sets)
	}
	if j := slices.IndexFunc(s.Maps, func(z complex128) bool { return !num.Finite(z) }); j >= 0 {
		return fmt.Errorf("the map of coil %d holds %s at pixel %d (both counting from 0); put 0 where a coil sees nothing", j/s.Sets%s.Coils, num.Defect(s.Maps[j]), j/s.Sets/s.Coils)
	}
	if !slices.ContainsFunc(s.Maps, func(z complex128) bool { return z != 0 }) {
		return errors.New("the maps are zero everywhere")
	}
	return nil
}

// sensitivity is the matrix that gives one coil's image, which is a sum over the sets.
func (s Scan) sensitivity(coil int) (Operator, error) {
	_, pixels := s.Encoding.Dims()
	entries := make([]complex128, 0, pixels*s.Sets)
	for pixel := range pixels {
		entries = append(entries, s.Maps[(pixel*s.Coils+coil)*s.Sets:][:s.Sets]...)
	}
	if s.Sets == 1 {
		return NewDiagonal(entries)
	}
	starts, columns := make([]int, pixels+1), make([]int, len(entries))
	for j := range columns {
		starts[j/s.Sets+1], columns[j] = j+1, j
	}
	return NewSparse(pixels, len(entries), starts, columns, entries)
}
