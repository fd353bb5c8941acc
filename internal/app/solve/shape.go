package solve

import (
	"fmt"
	"slices"

	"github.com/cbamp/cbamp/internal/app/arrayio"
	"github.com/cbamp/cbamp/internal/app/sampling"
	"github.com/cbamp/cbamp/internal/base/num"
)

// checkSignalShape follows checkFourier, and reads --shape.
func (s *Settings) checkSignalShape() (err error) {
	if s.signalShape = s.shape; s.Shape == "" {
		return nil
	}
	if s.signalShape, err = sampling.ParseShape(s.Shape); err != nil {
		return fmt.Errorf("--shape must be one, two or three lengths, such as 64x32, not %q", s.Shape)
	}
	if s.shape != nil && !slices.Equal(s.shape, s.signalShape) {
		return fmt.Errorf("--shape is %s, but x has the shape of --fourier, which is %s; leave --shape out", s.Shape, s.Fourier)
	}
	return nil
}

// setShape follows setColumns.
func (s *Settings) setShape(j *Job) error {
	if _, cols := j.A.Dims(); s.shape == nil && s.signalShape != nil {
		if entries := num.Product(s.signalShape); entries != cols {
			return fmt.Errorf("--shape makes x %s, which has %d entries, but A (%s) has %d columns", arrayio.Array{Shape: s.signalShape}.Size(), entries, s.Matrix, cols)
		}
		j.Shape, j.shape = s.signalShape, slices.Concat(s.signalShape, j.shape[1:])
	}
	return s.Parameters.fit(s.signalShape)
}
