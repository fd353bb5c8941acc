// Package prediction reads what state evolution is told of A and x. Its messages name the command's flags.
package prediction

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework/stateevo"
	"github.com/cbamp/cbamp/internal/app/arrayio"
	"github.com/cbamp/cbamp/internal/app/sampling"
	"github.com/cbamp/cbamp/internal/base/num"
)

// ReadProfile returns nil for an empty name.
func ReadProfile(name string) (*stateevo.Profile, error) {
	if name == "" {
		return nil, nil
	}
	a, err := arrayio.Options{Whole: true}.Read(arrayio.ParseRef(name))
	if err != nil {
		return nil, fmt.Errorf("cannot read the profile: %w", err)
	}
	entries := a.Entries()
	if len(a.Shape) != 2 || len(entries) == 0 || !num.AllReal(entries) {
		return nil, fmt.Errorf("the profile (%s) must be a real matrix, with a row for each block of A's rows, but is %s", name, a.Size())
	}
	p := &stateevo.Profile{J: slices.Collect(slices.Chunk(num.Map(entries, func(z complex128) float64 { return real(z) }), a.Shape[1]))}
	return p, p.Validate()
}

// Signal is what the user says of x as a whole.
type Signal struct {
	File, Shape string
	Columns     int // 0 means 1
}

// Read returns nil if nothing is said.
func (s Signal) Read() (*stateevo.Signal, error) {
	if s.Columns < 0 {
		return nil, fmt.Errorf("columns must be at least 1, not %d", s.Columns)
	} else if s.File == "" && s.Shape == "" && s.Columns <= 1 {
		return nil, nil
	}
	signal := &stateevo.Signal{Layout: denoisers.Layout{Batch: cmp.Or(s.Columns, 1)}}
	if s.Shape != "" {
		var err error
		if signal.Layout.Shape, err = sampling.ParseShape(s.Shape); err != nil {
			return nil, fmt.Errorf("the shape must be one, two or three lengths, such as 1000 or 64x64, not %q", s.Shape)
		}
	}
	if s.File == "" {
		return signal, nil
	}
	a, err := arrayio.Options{Whole: true}.Read(arrayio.ParseRef(s.File))
	if err == nil {
		err = split(a, signal)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot read the example signals (%s): %w", s.File, err)
	}
	return signal, nil
}

// split takes an array for one signal, or for several along its last axis or else its first.
func split(a arrayio.Array, s *stateevo.Signal) error {
	long := func(shape []int) []int {
		return slices.DeleteFunc(slices.Clone(shape), func(n int) bool { return n == 1 })
	}
	entries, axes := a.Entries(), long(a.Shape)
	if i := slices.IndexFunc(entries, func(z complex128) bool { return !num.Finite(z) }); i >= 0 {
		return fmt.Errorf("it holds %s at index %d (counting from 0)", num.Defect(entries[i]), i)
	}
	if s.Layout.Shape == nil {
		if len(entries) < 2 {
			return errors.New("a signal needs at least two entries")
		} else if len(axes) > 2 || len(axes) == 2 && 4*slices.Min(axes) > slices.Max(axes) {
			return fmt.Errorf("it is %s, which may be one signal or several; give the shape of one, as with --shape 64x64 or --shape 64", a.Size())
		}
		s.Layout.Shape = []int{slices.Max(axes)}
	}
	shape, size := long(s.Layout.Shape), num.Product(s.Layout.Shape)
	count := len(entries) / size
	switch {
	case count == 1 && len(entries) == size && (len(axes) == 1 || slices.Equal(axes, shape)):
	case count > 1 && slices.Equal(axes[:len(axes)-1], shape):
		byColumns := make([]complex128, len(entries))
		for at, z := range entries {
			byColumns[at%count*size+at/count] = z
		}
		entries = byColumns
	case count < 2 || !slices.Equal(axes[1:], shape):
		return fmt.Errorf("it is %s, but a signal is %s", a.Size(), arrayio.Array{Shape: s.Layout.Shape}.Size())
	}
	if count%s.Layout.Batch != 0 {
		return fmt.Errorf("its %d signals make no whole number of batches of %d columns", count, s.Layout.Batch)
	}
	s.Examples = slices.Collect(slices.Chunk(entries, size*s.Layout.Batch))
	return nil
}

// Describe says what the means of a prediction are over. It is empty if that is single entries.
func Describe(m stateevo.Model) string {
	layout, err := m.Layout()
	if err != nil || layout.Shape == nil {
		return ""
	}
	source := "signals drawn from the prior"
	if m.Signal != nil && m.Signal.Examples != nil {
		source = fmt.Sprintf("the examples (%d)", len(m.Signal.Examples))
	}
	return fmt.Sprintf("This is an average over %s, with --shape %s and --columns %d.\n", source, strings.Join(num.Map(layout.Shape, strconv.Itoa), "x"), layout.Batch)
}
