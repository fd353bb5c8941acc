package main

import (
	"fmt"
	"maps"
	"slices"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/arrayio"
	"github.com/cbamp/cbamp/internal/num"
)

// load reads the problem, and the true x if one is given. The small files come
// first, so that a mistake in them shows before the wait for A.
func (f *solveFlags) load(spec denoisers.Spec, status *progress) (problem framework.Problem, truth []complex128, err error) {
	if problem.Y, err = readVector("y", f.measurements); err != nil {
		return problem, nil, err
	}
	if f.truth != "" {
		if truth, err = readVector("the truth", f.truth); err != nil {
			return problem, nil, err
		}
	}
	status.show("loading " + f.matrix)
	a, err := readMatrix(f.matrix, f.transpose)
	if err != nil {
		return problem, nil, err
	}

	rows, cols := a.Dims()
	if len(problem.Y) != rows {
		return problem, nil, f.mismatch(len(problem.Y), rows, cols)
	}
	if truth != nil && len(truth) != cols {
		return problem, nil, fmt.Errorf("the truth (%s) has %d entries, but A (%s) is %d×%d, so x has %[5]d", f.truth, len(truth), f.matrix, rows, cols)
	}
	problem.A, problem.Noise = a, f.noise
	problem.Prior, err = buildPrior(f.registry, spec, num.AllReal(problem.Y) && a.IsReal())
	return problem, truth, err
}

func (f *solveFlags) mismatch(entries, rows, cols int) error {
	advice := "A needs one row for each entry of y"
	switch {
	case entries == cols && f.transpose:
		advice = "They would fit without --transpose"
	case entries == cols:
		advice = "If A is stored transposed, add --transpose"
	}
	return fmt.Errorf("y (%s) has %d entries, but A (%s) is %d×%d. %s", f.measurements, entries, f.matrix, rows, cols, advice)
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

func readVector(role, file string) ([]complex128, error) {
	a, err := arrayio.Read(arrayio.ParseRef(file), false)
	if err != nil {
		return nil, fmt.Errorf("cannot read %s: %w", role, err)
	}
	if !a.IsVector() {
		return nil, fmt.Errorf("%s (%s) is %s, but must be a single row or column", role, file, a.Size())
	}
	entries := a.Entries()
	for i, z := range entries {
		if !num.Finite(z) {
			return nil, fmt.Errorf("%s (%s) holds %s at index %d (counting from 0)", role, file, num.Defect(z), i)
		}
	}
	return entries, nil
}

func readMatrix(file string, transpose bool) (*linop.Dense, error) {
	a, err := arrayio.Read(arrayio.ParseRef(file), transpose)
	switch {
	case err != nil:
		return nil, fmt.Errorf("cannot read A: %w", err)
	case len(a.Shape) != 2:
		return nil, fmt.Errorf("the matrix A (%s) must have two dimensions, but it has %d (its shape is %s)", file, len(a.Shape), a.Size())
	case a.Complex:
		return linop.NewDense(a.Shape[0], a.Shape[1], a.Entries())
	}
	return linop.NewRealDense(a.Shape[0], a.Shape[1], a.Words)
}
