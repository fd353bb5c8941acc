// Package record describes samples of a Fourier transform: how densely they lie, and the
// bases in which the signal may be solved for.
package record

import (
	"fmt"
	"slices"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
)

// Record is the distinct rows of a Fourier operator, in rising order. It never changes.
type Record struct {
	*linop.Fourier
	Density []float64 // π: the share of the spectrum that is sampled around each row
	Uniform bool      // it is the same everywhere

	// Line numbers the rows so that those of one whole line share a number, if the mask
	// consists of whole lines, and otherwise each has its own.
	Line  []int
	Lines bool

	// Coverage is the share of the spectrum that lies among the samples, and not in a gap.
	Coverage float64

	place   []int // here, of each row of the operator given
	repeats []float64

	blurred   []float64 // the density at each Line, before it is sharpened
	lineShape []int     // that of the mask, with 1 along its whole lines
	alias     func() Alias
}

// New describes the rows of f.
func New(f *linop.Fourier) (*Record, error) {
	given := f.Rows()
	rows := slices.Compact(slices.Sorted(slices.Values(given)))
	r := &Record{Fourier: f, repeats: make([]float64, len(rows))}
	for _, row := range given {
		at, _ := slices.BinarySearch(rows, row)
		r.place = append(r.place, at)
		r.repeats[at]++
	}
	if !slices.Equal(rows, given) {
		var err error
		if r.Fourier, err = WithRows(f, rows); err != nil {
			return nil, err
		}
	}
	r.estimateDensity(rows)
	return r, nil
}

// SetDensity takes the known density of each row given in place of the estimated one. It must precede any other use.
func (r *Record) SetDensity(density []float64) error {
	if len(density) != len(r.place) {
		return fmt.Errorf("the operator gives the density of %d rows, but has %d", len(density), len(r.place))
	}
	for a, d := range density {
		if !(d > 0 && d <= 1) {
			return fmt.Errorf("the operator gives row %d (counting from 0) the density %g, but that is a chance, above 0 and at most 1", a, d)
		}
		r.Density[r.place[a]] = d
	}
	r.Uniform = slices.Min(density) == slices.Max(density)
	return nil
}

// WithRows returns other rows of the same transform.
func WithRows(f *linop.Fourier, rows []int) (*linop.Fourier, error) {
	if f.Centered() {
		return linop.NewCenteredFourier(f.Shape(), rows)
	}
	return linop.NewFourier(f.Shape(), rows)
}

// Samples puts measurements in the record's order, and averages those of one row.
func (r *Record) Samples(y []complex128) []complex128 {
	samples := make([]complex128, len(r.repeats))
	for a, at := range r.place {
		samples[at] += num.Scale(1/r.repeats[at], y[a])
	}
	return samples
}

// Repeats returns how many measurements a sample averages.
func (r *Record) Repeats(sample int) float64 { return r.repeats[sample] }
