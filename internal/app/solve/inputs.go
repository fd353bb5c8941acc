package solve

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/app/arrayio"
	"github.com/cbamp/cbamp/internal/app/sampling"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/experiment/method"
	"github.com/cbamp/cbamp/internal/solver/capability"
)

// Load checks the settings, and reads the problem, and the true x if one is given.
// The small files come first, so that a mistake in them shows before the wait for A.
func Load(s Settings) (*Job, error) {
	if err := s.check(); err != nil {
		return nil, err
	}
	start := time.Now()
	options := arrayio.Options{Whole: s.shape != nil} // a spectrum may be a volume, or a stack of images
	y, err := s.read(s.Measurements, options)
	if err != nil {
		return nil, fmt.Errorf("cannot read y: %w", err)
	}
	var truth arrayio.Array
	if s.Truth != "" {
		if truth, err = s.read(s.Truth, arrayio.Options{Whole: s.signalShape != nil}); err != nil {
			return nil, fmt.Errorf("cannot read the truth: %w", err)
		}
		if err := allFinite("the truth", s.Truth, truth.Entries()); err != nil {
			return nil, err
		}
	}
	twoReal := !y.Complex && len(y.Shape) == 2 && y.Shape[1] == 2 && s.Text.TwoColumns == ""
	j := &Job{settings: s}
	if s.shape == nil {
		if j.A, err = s.readMatrix(y); err == nil {
			y = s.flattened(j.A, y)
		}
	} else {
		y, err = s.setFourier(j, y)
	}
	if err != nil {
		return nil, err
	}
	if err := s.setColumns(j, y); err != nil {
		return nil, err
	}
	if err := s.setShape(j); err != nil {
		return nil, err
	}
	if err := s.setMeasurements(j); err != nil {
		return nil, err
	}
	if twoReal && len(j.Columns) == 2 && !capability.IsReal(j.A) {
		j.warn("two-real-columns", "A is complex, but y is two real columns, which were solved as two problems. "+
			"If they are the real and imaginary parts of one, add --two-columns re-im; if not, --two-columns real.")
	}
	if err := s.checkShape(j.shape); err != nil {
		return nil, err
	}
	if s.Truth != "" {
		if j.truth = truth.Entries(); !s.fitsTruth(truth, j) {
			return nil, fmt.Errorf("the truth (%s) is %s, but x is %s", s.Truth, truth.Size(), arrayio.Array{Shape: j.shape}.Size())
		}
	}
	if j.settings.Options.Start, err = s.readStart(j); err != nil {
		return nil, err
	}
	j.Estimator = s.estimator()
	if err := s.setPrecision(j); err != nil {
		return nil, err
	}
	if j.buildPrior = s.Registry.Build; j.realMeasurements() && capability.IsReal(j.A) {
		j.buildPrior = s.Registry.BuildReal
	}
	if s.Prior != "" {
		j.Prior, err = j.buildPrior(s.spec)
	}
	j.seconds.Load = time.Since(start).Seconds()
	return j, cmp.Or(err, s.checkSplitting(j))
}

// fitsTruth lets a batch's truth have a last axis for the columns, after one axis or after all of the transform's.
func (s *Settings) fitsTruth(truth arrayio.Array, j *Job) bool {
	_, n := j.A.Dims()
	k := len(j.Columns)
	if k == 1 || n == 1 {
		return sampling.Fills(truth, j.shape)
	}
	return !truth.IsVector() && (sampling.Fills(truth, []int{n, k}) || sampling.Fills(truth, slices.Concat(s.signalShape, []int{k})))
}

// checkShape finds out before the solve whether the outputs' formats can hold that many dimensions.
func (s *Settings) checkShape(shape []int) error {
	if len(shape) <= 2 {
		return nil
	}
	small := arrayio.Named{Name: "x", Array: arrayio.FromReal(make([]float64, 1<<len(shape)), slices.Repeat([]int{2}, len(shape))...)}
	for _, path := range []string{s.Output, s.VarianceOut} {
		if path == "" {
			continue
		}
		for _, file := range arrayio.Files(path, small) {
			if err := file.Write(io.Discard); err != nil {
				return fmt.Errorf("x is %s, and cannot be written to %s: %w", arrayio.Array{Shape: shape}.Size(), path, err)
			}
		}
	}
	return nil
}

// setColumns splits y into its right-hand sides, and gives x its shape unless it has one.
func (s *Settings) setColumns(j *Job, y arrayio.Array) error {
	rows, cols := j.A.Dims()
	all, shape := y.Entries(), []int{cols}
	switch {
	case y.IsVector() && len(all) == rows:
		j.Columns = [][]complex128{all}
	case len(y.Shape) != 2 || y.Shape[0] != rows:
		return s.mismatch(y, rows, cols)
	default:
		shape, j.Columns = append(shape, y.Shape[1]), make([][]complex128, y.Shape[1])
		for k, z := range all {
			j.Columns[k%y.Shape[1]] = append(j.Columns[k%y.Shape[1]], z)
		}
	}
	if j.shape == nil {
		j.shape = shape
	}
	return nil
}

func (s *Settings) mismatch(y arrayio.Array, rows, cols int) error {
	size, length := "is "+y.Size(), len(y.Entries())
	if y.IsVector() {
		size = fmt.Sprintf("has %d entries", length)
	} else {
		length = y.Shape[0]
	}
	advice := "A needs one row for each entry of y"
	switch {
	case !y.IsVector() && y.Shape[1] == rows:
		advice = "Each problem's measurements must be a column of y; ampctl convert --transpose turns an array"
	case s.Operator != "":
	case length == cols && s.Transpose:
		advice = "They would fit without --transpose"
	case length == cols:
		advice = "If A is stored transposed, add --transpose"
	}
	return fmt.Errorf("y (%s) %s, but A (%s) is %d×%d. %s", s.Measurements, size, s.Matrix, rows, cols, advice)
}

func allFinite(role, file string, values []complex128) error {
	for i, z := range values {
		if !num.Finite(z) {
			return fmt.Errorf("%s (%s) holds %s at index %d (counting from 0)", role, file, num.Defect(z), i)
		}
	}
	return nil
}

// fewestInPlace is the bytes of a matrix in column order below which a copy in row order costs next to nothing.
const fewestInPlace = 1 << 21

// keepsColumnOrder reports a shared A in column order that is best left so. An exact pass reads it twice, so a
// solve that makes many, in place of passes over the 16-bit copy, gains by reordering it. So does a batch.
func (s *Settings) keepsColumnOrder(y arrayio.Array) bool {
	m := arrayio.Shared(s.Matrix)
	return m != nil && m.Starts == nil && len(m.Shape) == 2 && m.ByColumns != s.Transpose && len(m.Data) >= fewestInPlace &&
		y.IsVector() && s.Precision == "double" && s.Method == method.Auto && s.Options.Tolerance == 0 && !s.Options.RunAll && s.Options.Damping == 0
}

func (s *Settings) readMatrix(y arrayio.Array) (linop.Operator, error) {
	if s.Loading != nil {
		s.Loading("loading " + s.Matrix)
	}
	if s.Operator != "" {
		return s.BuildOperator(s.Operator)
	}
	byColumns := s.keepsColumnOrder(y)
	a, err := s.read(s.Matrix, arrayio.Options{Transpose: s.Transpose != byColumns, Sparse: true, Matrix: true})
	switch {
	case err != nil:
		return nil, fmt.Errorf("cannot read A: %w", err)
	case len(a.Shape) != 2:
		return nil, fmt.Errorf("the matrix A (%s) must have two dimensions, but it has %d (its shape is %s)", s.Matrix, len(a.Shape), a.Size())
	}
	operator, err := Operator(a)
	if dense, ok := operator.(*linop.Dense); ok && err == nil && byColumns {
		return linop.NewTransposed(dense)
	}
	return operator, err
}

// Operator wraps a matrix as it was read, dense or sparse, without copying it.
func Operator(a arrayio.Array) (linop.Operator, error) {
	switch {
	case a.Sparse != nil && a.Complex:
		return linop.NewSparse(a.Shape[0], a.Shape[1], a.Sparse.RowStart, a.Sparse.Columns, a.Entries())
	case a.Sparse != nil:
		return linop.NewRealSparse(a.Shape[0], a.Shape[1], a.Sparse.RowStart, a.Sparse.Columns, a.Words)
	case a.Complex:
		return linop.NewDense(a.Shape[0], a.Shape[1], a.Entries())
	}
	return linop.NewRealDense(a.Shape[0], a.Shape[1], a.Words)
}
