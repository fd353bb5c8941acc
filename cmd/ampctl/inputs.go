package main

import (
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/app/arrayio"
	"github.com/cbamp/cbamp/internal/app/sampling"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/capability"
)

// load reads the problem, and the true x if one is given. The small files come
// first, so that a mistake in them shows before the wait for A.
func (f *solveFlags) load(status *progress) (*job, error) {
	options := arrayio.Options{Whole: f.shape != nil} // a spectrum may be a volume, or a stack of images
	y, err := f.reading.read(f.measurements, options)
	if err != nil {
		return nil, fmt.Errorf("cannot read y: %w", err)
	}
	var truth arrayio.Array
	if f.truth != "" {
		if truth, err = f.reading.read(f.truth, options); err != nil {
			return nil, fmt.Errorf("cannot read the truth: %w", err)
		}
		if err := allFinite("the truth", f.truth, truth.Entries()); err != nil {
			return nil, err
		}
	}
	twoReal := !y.Complex && len(y.Shape) == 2 && y.Shape[1] == 2 && f.reading.table.TwoColumns == ""
	j := &job{}
	if f.shape == nil {
		status.show("loading " + f.matrix)
		j.A, err = f.readMatrix()
	} else {
		y, err = f.setFourier(j, y)
	}
	if err != nil {
		return nil, err
	}
	if err := f.setColumns(j, y); err != nil {
		return nil, err
	}
	if twoReal && len(j.Columns) == 2 && !capability.IsReal(j.A) {
		j.warnings = append(j.warnings, "A is complex, but y is two real columns, which were solved as two problems. "+
			"If they are the real and imaginary parts of one, add --two-columns re-im; if not, --two-columns real.")
	}
	if err := f.checkShape(j.shape); err != nil {
		return nil, err
	}
	if f.truth != "" {
		if j.truth = truth.Entries(); !f.fitsTruth(truth, j) {
			return nil, fmt.Errorf("the truth (%s) is %s, but x is %s", f.truth, truth.Size(), arrayio.Array{Shape: j.shape}.Size())
		}
	}
	j.Noise, j.LearnNoise = f.noise, f.learnNoise
	if err := f.setPrecision(j); err != nil {
		return nil, err
	}
	if f.prior != "" {
		j.Prior, err = buildPrior(f.registry, f.spec, num.AllReal(y.Entries()) && capability.IsReal(j.A))
	}
	return j, err
}

// fitsTruth lets a batch's truth have a last axis for the columns, after one axis or after all of the transform's.
func (f *solveFlags) fitsTruth(truth arrayio.Array, j *job) bool {
	_, n := j.A.Dims()
	k := len(j.Columns)
	if k == 1 || n == 1 {
		return sampling.Fills(truth, j.shape)
	}
	return !truth.IsVector() && (sampling.Fills(truth, []int{n, k}) || sampling.Fills(truth, slices.Concat(f.shape, []int{k})))
}

// checkShape finds out before the solve whether the outputs' formats can hold that many dimensions.
func (f *solveFlags) checkShape(shape []int) error {
	if len(shape) <= 2 {
		return nil
	}
	small := arrayio.Named{Name: "x", Array: arrayio.FromReal(make([]float64, 1<<len(shape)), slices.Repeat([]int{2}, len(shape))...)}
	for _, path := range []string{f.output, f.varianceOut} {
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
func (f *solveFlags) setColumns(j *job, y arrayio.Array) error {
	rows, cols := j.A.Dims()
	all, shape := y.Entries(), []int{cols}
	switch {
	case y.IsVector() && len(all) == rows:
		j.Columns = [][]complex128{all}
		if err := allFinite("y", f.measurements, all); err != nil {
			return err
		}
	case len(y.Shape) != 2 || y.Shape[0] != rows:
		return f.mismatch(y, rows, cols)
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

func (f *solveFlags) mismatch(y arrayio.Array, rows, cols int) error {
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
	case length == cols && f.transpose:
		advice = "They would fit without --transpose"
	case length == cols:
		advice = "If A is stored transposed, add --transpose"
	}
	return fmt.Errorf("y (%s) %s, but A (%s) is %d×%d. %s", f.measurements, size, f.matrix, rows, cols, advice)
}

func allFinite(role, file string, values []complex128) error {
	for i, z := range values {
		if !num.Finite(z) {
			return fmt.Errorf("%s (%s) holds %s at index %d (counting from 0)", role, file, num.Defect(z), i)
		}
	}
	return nil
}

// buildPrior puts the prior on the real line for real data, unless the SPEC says otherwise.
func buildPrior(registry *denoisers.Registry, spec denoisers.Spec, realData bool) (denoisers.Prior, error) {
	if _, stated := spec.Values["real"]; stated || !realData || !hasParam(registry, spec.Name, "real") {
		return registry.Build(spec)
	}
	spec.Values = maps.Clone(spec.Values)
	spec.Values["real"] = "true"
	prior, err := registry.Build(spec)
	if err != nil {
		return nil, fmt.Errorf("real A and y mean a real x: %w", err)
	}
	return prior, nil
}

func hasParam(registry *denoisers.Registry, name, param string) bool {
	return slices.ContainsFunc(registry.Families(), func(family denoisers.Family) bool {
		return family.Name == name && slices.ContainsFunc(family.Params, func(p denoisers.Param) bool { return p.Name == param })
	})
}

func (f *solveFlags) readMatrix() (linop.Operator, error) {
	a, err := f.reading.read(f.matrix, arrayio.Options{Transpose: f.transpose, Sparse: true, Matrix: true})
	switch {
	case err != nil:
		return nil, fmt.Errorf("cannot read A: %w", err)
	case len(a.Shape) != 2:
		return nil, fmt.Errorf("the matrix A (%s) must have two dimensions, but it has %d (its shape is %s)", f.matrix, len(a.Shape), a.Size())
	}
	return asOperator(a)
}

// asOperator wraps a matrix as it was read, dense or sparse, without copying it.
func asOperator(a arrayio.Array) (linop.Operator, error) {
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
