package arrayio

import (
	"math"
	"slices"

	"github.com/cbamp/cbamp/internal/buffer"
)

// sparse reads a matrix in compressed-column form into a dense array.
func (s *matStream) sparse(h matHeader, transpose bool) (Array, error) {
	rowOf, err := s.list(0)
	if err != nil {
		return Array{}, err
	}
	starts, err := s.list(0)
	if err != nil {
		return Array{}, err
	}
	if len(h.shape) != 2 || len(starts) != h.shape[1]+1 || starts[0] != 0 || !slices.IsSorted(starts) ||
		!allIndices(starts, len(rowOf)+1) || !allIndices(rowOf[:int(starts[h.shape[1]])], h.shape[0]) {
		return Array{}, errMATStructure
	}
	a, err := allocate(h.shape, h.flags&matComplex != 0, transpose)
	if err != nil {
		return Array{}, err
	}
	rowStep, colStep := h.shape[1], 1
	if transpose {
		rowStep, colStep = 1, h.shape[0]
	}
	logicals := 0
	if h.flags&matLogical != 0 {
		logicals = int(starts[h.shape[1]])
	}
	for part := range a.parts() {
		values, err := s.list(logicals)
		if err != nil {
			return Array{}, err
		}
		if len(values) < int(starts[h.shape[1]]) {
			return Array{}, errMATStructure
		}
		for col := range h.shape[1] {
			for k := int(starts[col]); k < int(starts[col+1]); k++ {
				a.Words[(int(rowOf[k])*rowStep+col*colStep)*a.parts()+part] += values[k]
			}
		}
	}
	return a, nil
}

func allIndices(values []float64, limit int) bool {
	return !slices.ContainsFunc(values, func(v float64) bool { return !(v >= 0 && v < float64(limit) && v == math.Trunc(v)) })
}

// list reads a numeric element whole. MATLAB labels the values of a sparse logical
// matrix as doubles, yet stores a byte for each; logicals is how many to expect.
func (s *matStream) list(logicals int) ([]float64, error) {
	e, tag, err := s.numbers()
	if err != nil {
		return nil, err
	}
	if tag.size < int64(logicals*e.size) {
		e = element{kind: 'u', size: 1}
	}
	values, err := buffer.New(int(tag.size) / e.size)
	if err != nil {
		return nil, err
	}
	if err := e.read(values, s); err != nil {
		return nil, err
	}
	return values, s.skipTo(tag.next)
}
