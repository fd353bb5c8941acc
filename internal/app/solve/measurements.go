package solve

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/app/arrayio"
	"github.com/cbamp/cbamp/internal/app/sampling"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/score"
	"github.com/cbamp/cbamp/likelihood"
)

// checkMeasurements builds the likelihood.
func (s *Settings) checkMeasurements() error {
	if s.NoiseRows != "" && !s.LearnNoise {
		return errors.New("give either --noise, for all measurements, or --noise-rows, for each, not both")
	}
	if s.Likelihood == "" {
		return nil
	}
	spec, err := likelihood.ParseSpec(s.Likelihood)
	if err == nil {
		s.likelihood, err = s.Likelihoods.Build(spec)
	}
	return err
}

// setMeasurements follows setColumns, and tells the job how y depends on Ax.
func (s *Settings) setMeasurements(j *Job) error {
	j.Noise, j.LearnNoise = s.Noise, s.LearnNoise && s.NoiseRows == ""
	j.Likelihood, j.SkipNaN, j.Intercept = s.likelihood, s.SkipNaN, s.Intercept
	if err := s.readRowNoise(j); err != nil {
		return err
	}
	if len(j.Columns) > 1 { // a bad column fails alone
		return nil
	}
	for a, y := range j.Columns[0] {
		if !num.Finite(y) && !score.Missing(j.Columns[0], j.RowNoise, j.SkipNaN, a) {
			return fmt.Errorf("y (%s) holds %s at index %d (counting from 0)%s", s.Measurements, num.Defect(y), a,
				map[bool]string{true: "; if that marks a missing measurement, add --skip-nan"}[cmplx.IsNaN(y)])
		}
	}
	return nil
}

// readRowNoise takes a variance for each row or, with --fourier, for each entry of the whole spectrum.
func (s *Settings) readRowNoise(j *Job) error {
	if s.NoiseRows == "" {
		return nil
	}
	stored, err := s.read(s.NoiseRows, arrayio.Options{Whole: s.shape != nil})
	if err != nil {
		return fmt.Errorf("cannot read the rows' noise: %w", err)
	}
	rows, _ := j.A.Dims()
	values := stored.Entries()
	switch fourier, ok := j.A.(*linop.Fourier); {
	case s.Maps != "":
		if values, err = s.coilNoise(j, stored); err != nil {
			return err
		}
	case stored.IsVector() && len(values) == rows:
	case ok && sampling.Fills(stored, s.shape):
		values = num.Map(fourier.Rows(), func(row int) complex128 { return values[row] })
	default:
		return fmt.Errorf("--noise-rows (%s) is %s, but y has %d rows; give one variance for each row", s.NoiseRows, stored.Size(), rows)
	}
	if a := slices.IndexFunc(values, func(v complex128) bool { return math.Abs(imag(v)) > 0 }); a >= 0 {
		return fmt.Errorf("--noise-rows (%s) holds %g at index %d (counting from 0), but a variance is real", s.NoiseRows, values[a], a)
	}
	j.RowNoise = num.Map(values, func(v complex128) float64 { return real(v) })
	return nil
}

// realMeasurements reports whether every measurement that is not missing is real.
func (j *Job) realMeasurements() bool {
	for _, y := range j.Columns {
		for a, v := range y {
			if imag(v) != 0 && !score.Missing(y, j.RowNoise, j.SkipNaN, a) {
				return false
			}
		}
	}
	return true
}

// alignTruth scales or turns each column's truth to meet its estimate, where y leaves that open.
func (j *Job) alignTruth() {
	for k, c := range j.outcomes {
		if j.truth == nil || !solved(c) || !c.UpToScale && !c.UpToPhase {
			continue
		}
		factor := c.Alignment(every(j.truth, k, len(j.outcomes)))
		for i := k; i < len(j.truth); i += len(j.outcomes) {
			j.truth[i] /= factor
		}
	}
}
