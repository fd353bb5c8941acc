package arrayio

import "github.com/cbamp/cbamp/internal/base/buffer"

// sparse reads a matrix in compressed-column form.
func (s *matStream) sparse(h matHeader, o Options) (Array, error) {
	if err := o.checkSparse(h.shape, h.flags&matComplex != 0); err != nil {
		return Array{}, err
	}
	rowOf, err := s.list(0)
	if err != nil {
		return Array{}, err
	}
	starts, err := s.list(0)
	if err != nil {
		return Array{}, err
	}
	places, count, err := compressed(starts, rowOf, h.shape[1])
	if err != nil {
		return Array{}, err
	}
	logicals := 0
	if h.flags&matLogical != 0 {
		logicals = count
	}
	values := Array{Complex: h.flags&matComplex != 0}
	if values.Words, err = buffer.New(count, values.parts()); err != nil {
		return Array{}, err
	}
	for part := range values.parts() {
		list, err := s.list(logicals)
		if err != nil {
			return Array{}, err
		}
		if len(list) < count {
			return Array{}, errMATStructure
		}
		for k, x := range list[:count] {
			values.Words[k*values.parts()+part] = x
		}
	}
	return o.assemble(h.shape, places.swapped(), values)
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
