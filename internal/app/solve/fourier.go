package solve

import (
	"errors"
	"fmt"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/app/arrayio"
	"github.com/cbamp/cbamp/internal/app/sampling"
)

func (s *Settings) checkFourier() (err error) {
	switch base := s.Conventions.IndexBase; {
	case base != 0 && base != 1:
		return fmt.Errorf("--index-base must be 0 or 1, not %d", base)
	case s.Fourier == "" && (s.Trajectory != "" || s.Maps != ""):
		return errors.New("--trajectory and --maps need --fourier SIZE, the size of the image, in place of -A")
	case s.Fourier == "" && s.Rows == "":
		if s.Conventions.Centered || base != 0 {
			return errors.New("--centered and --index-base apply to --fourier, not to -A")
		}
		return nil
	case s.Matrix != "":
		return errors.New("give either -A, or --fourier with --rows, not both")
	case s.Rows != "" && s.Trajectory != "":
		return errors.New("give either --rows, for samples on the grid, or --trajectory, not both")
	case s.Fourier == "" || s.Rows == "" && s.Trajectory == "" && s.Maps == "":
		return errors.New("--fourier SIZE and --rows FILE go together: the size of the transform, and which of its rows were measured")
	case s.Transpose:
		return errors.New("--transpose applies to -A, not to --fourier")
	}
	s.shape, err = sampling.ParseShape(s.Fourier)
	return err
}

// setFourier returns the measurements, which y may hold in their places in the whole spectrum.
func (s *Settings) setFourier(j *Job, y arrayio.Array) (arrayio.Array, error) {
	var err error
	if s.Maps != "" {
		y, err = s.setCoils(j, y)
	} else {
		j.encoding, y, err = s.readSamples(j, y, 0)
		j.A = j.encoding
	}
	if err != nil {
		return y, err
	}
	if _, cols := j.A.Dims(); cols >= 1<<18 {
		// The heap is a few long vectors without pointers, so collecting it early costs nothing.
		debug.SetGCPercent(15)
	}
	return y, nil
}

// readSamples returns y as M entries or M×K. Without maps there are 0 coils.
func (s *Settings) readSamples(j *Job, y arrayio.Array, coils int) (_ linop.Encoding, _ arrayio.Array, err error) {
	given := sampling.Input{Array: y, Name: s.Measurements}
	if s.Trajectory != "" {
		trajectory, err := s.read(s.Trajectory, arrayio.Options{Whole: true})
		if err != nil {
			return nil, y, fmt.Errorf("cannot read the trajectory: %w", err)
		}
		a, y, err := sampling.OffGrid(s.shape, sampling.Input{Array: trajectory, Name: s.Trajectory}, given)
		if j.settings.axes = nil; y.IsVector() {
			j.shape = s.shape
		}
		return a, y, err
	}
	var rows sampling.Rows
	if s.Rows == "" {
		rows, err = sampling.NonZero(s.shape, coils, given)
	} else if rows, err = sampling.ReadRows(s.Rows, arrayio.Options{Text: s.Text}); err != nil {
		err = fmt.Errorf("cannot read the rows: %w", err)
	}
	if err != nil {
		return nil, y, err
	}
	p, err := sampling.New(s.shape, s.Conventions, rows, given)
	if err != nil {
		return nil, y, err
	}
	j.shape, j.warnings = p.Shape, append(j.warnings, p.Warnings...)
	return p.A, p.Y, nil
}

// setCoils returns the samples of all coils as one vector.
func (s *Settings) setCoils(j *Job, y arrayio.Array) (arrayio.Array, error) {
	maps, err := s.read(s.Maps, arrayio.Options{Whole: true})
	if err != nil {
		return y, fmt.Errorf("cannot read the maps: %w", err)
	}
	scan, err := sampling.ReadMaps(s.shape, sampling.Input{Array: maps, Name: s.Maps})
	if err != nil {
		return y, err
	}
	// BART keeps the centre of k-space in the middle.
	s.Conventions.Centered = s.Conventions.Centered || isBART(s.Maps) && isBART(s.Measurements)
	j.settings.Conventions = s.Conventions
	if j.encoding, y, err = s.readSamples(j, y, scan.Coils); err != nil {
		return y, err
	}
	values := y.Entries()
	if samples, _ := j.encoding.Dims(); len(values) != samples*scan.Coils {
		return y, fmt.Errorf("y (%s) has %d coils, but the maps (%s) have %d", s.Measurements, len(values)/samples, s.Maps, scan.Coils)
	}
	scan.Encoding = j.encoding
	if j.A, err = linop.NewCoils(scan); err != nil {
		return y, fmt.Errorf("--maps (%s): %w", s.Maps, err)
	}
	if j.shape, j.settings.axes, j.scan = s.shape, slices.Clone(maps.Axes), scan; scan.Sets > 1 {
		j.shape = append(slices.Clone(s.shape), scan.Sets)
	}
	if j.Shape = j.shape; len(j.settings.axes) > bartCoilAxis {
		j.settings.axes[bartCoilAxis] = 1
	}
	return arrayio.FromComplex(sampling.ByCoil(values, scan.Coils), len(values)), nil
}

const bartCoilAxis = 3

func isBART(file string) bool {
	return slices.ContainsFunc(arrayio.ParseRef(file).Files(), func(path string) bool { return strings.EqualFold(filepath.Ext(path), ".cfl") })
}

// coilNoise spreads a variance for each coil, for each sample, or for each of M×coils, over the rows of A.
func (s *Settings) coilNoise(j *Job, stored arrayio.Array) ([]complex128, error) {
	samples, _ := j.encoding.Dims()
	switch values, coils := stored.Entries(), j.scan.Coils; {
	case len(values) == samples*coils && (coils == 1 || stored.Shape[len(stored.Shape)-1] == coils):
		return sampling.ByCoil(values, coils), nil
	case len(values) == samples:
		return slices.Repeat(values, coils), nil
	case len(values) == coils:
		return sampling.ByCoil(slices.Repeat(values, samples), coils), nil
	}
	return nil, fmt.Errorf("--noise-rows (%s) is %s; with --maps, give a variance for each of the %d coils, for each of the %d samples, or for each of %[4]d×%[3]d", s.NoiseRows, stored.Size(), j.scan.Coils, samples)
}
