package solve

import (
	"errors"
	"fmt"
	"runtime/debug"

	"github.com/cbamp/cbamp/internal/app/arrayio"
	"github.com/cbamp/cbamp/internal/app/sampling"
)

func (s *Settings) checkFourier() (err error) {
	switch base := s.Conventions.IndexBase; {
	case base != 0 && base != 1:
		return fmt.Errorf("--index-base must be 0 or 1, not %d", base)
	case s.Fourier == "" && s.Rows == "":
		if s.Conventions.Centered || base != 0 {
			return errors.New("--centered and --index-base apply to --fourier, not to -A")
		}
		return nil
	case s.Matrix != "":
		return errors.New("give either -A, or --fourier with --rows, not both")
	case s.Fourier == "" || s.Rows == "":
		return errors.New("--fourier SIZE and --rows FILE go together: the size of the transform, and which of its rows were measured")
	case s.Transpose:
		return errors.New("--transpose applies to -A, not to --fourier")
	}
	s.shape, err = sampling.ParseShape(s.Fourier)
	return err
}

// setFourier returns the measurements, which y may hold in their places in the whole spectrum.
func (s *Settings) setFourier(j *Job, y arrayio.Array) (arrayio.Array, error) {
	rows, err := sampling.ReadRows(s.Rows, arrayio.Options{Text: s.Text})
	if err != nil {
		return y, fmt.Errorf("cannot read the rows: %w", err)
	}
	p, err := sampling.New(s.shape, s.Conventions, rows, sampling.Input{Array: y, Name: s.Measurements})
	if err != nil {
		return y, err
	}
	j.A, j.shape, j.warnings = p.A, p.Shape, append(j.warnings, p.Warnings...)
	if _, cols := p.A.Dims(); cols >= 1<<18 {
		// The heap is a few long vectors without pointers, so collecting it early costs nothing.
		debug.SetGCPercent(15)
	}
	return p.Y, nil
}
