package arrayio

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/cbamp/cbamp/internal/app/arrayio/text"
)

// What Variable.Other calls the things that hold arrays.
const (
	aCell        = "a cell array"
	aStruct      = "a struct"
	aStructArray = "a struct array"
)

// stem finds the variable that the longest start of name stands for, and returns the
// subscripts that follow. A name may have brackets of its own.
func stem(variables []Variable, name string) (v Variable, rest string, found bool) {
	for end := len(name); end > 0; end = strings.LastIndexAny(name[:end], "([{") {
		if v, found := named(variables, name[:end]); found {
			return v, name[end:], true
		}
	}
	return Variable{}, name, false
}

// resolve returns the numeric array that name stands for, such as s(2).c{1}(:,3).
func (o Options) resolve(variables []Variable, name string) (Variable, error) {
	v, rest, found := stem(variables, name)
	var err error
	switch {
	case !found && onlySubscripts.MatchString(name):
		v, err = pick(variables, "")
	case !found || rest == "":
		v, err = pick(variables, name)
	}
	for rest != "" && err == nil {
		at := bracketed.FindStringIndex(rest)
		if at == nil || at[0] != 0 {
			return v, fmt.Errorf("%q cannot follow %s; a part is written as T(:,:,1), c{1}, s(2).y or T[:,:,0]", rest, v.Label())
		}
		group := rest[:at[1]]
		if rest = rest[at[1]:]; v.Other != "" {
			return o.resolveElement(variables, v, group, rest)
		}
		v, err = o.part(v, group)
	}
	return v, err
}

// resolveElement goes on inside one cell of a cell array, or one struct of a struct array.
func (o Options) resolveElement(variables []Variable, v Variable, group, rest string) (Variable, error) {
	switch {
	case v.Other == aStruct:
		v.Shape = []int{1, 1}
	case v.element == nil:
		return pick(variables, v.Name)
	}
	if group[0] != '[' && (group[0] == '{') != (v.Other == aCell) {
		return v, fmt.Errorf("%s is %s; %s", v.Label(), v.Other, v.elementAdvice())
	}
	if group[0] == '[' && !strings.Contains(group, ",") && (Array{Shape: v.Shape}).IsVector() {
		v.Shape = []int{int(product(v.Shape))}
	}
	s, err := parseSubscripts(group, v.Shape)
	if err != nil {
		return v, err
	}
	if n := product(s.shape); n != 1 {
		return v, fmt.Errorf("%s selects %.0f elements of %s; name one", group, n, v.Other)
	}
	if v.Other == aStruct {
		return o.resolve(variables, v.Name+rest)
	}
	k := 0
	for _, a := range slices.Backward(s.axes) {
		k = k*int(product(a.sizes)) + a.start
	}
	if variables, err = v.element(k, v.Name+group); err != nil {
		return v, err
	}
	return o.resolve(variables, v.Name+group+rest)
}

func (v Variable) elementAdvice() string {
	if v.Other == aCell {
		return "name one cell, as " + v.Label() + "{1}"
	}
	return "name a field of one struct, as " + v.Label() + "(1).FIELD"
}

// structArray describes one that is stored as a cell array for each field.
func structArray(fields []Variable) Variable {
	v := Variable{Other: aStructArray}
	if len(fields) == 0 || slices.ContainsFunc(fields, func(f Variable) bool { return f.element == nil || !slices.Equal(f.Shape, fields[0].Shape) }) {
		return v
	}
	v.Shape, v.element = fields[0].Shape, func(k int, name string) ([]Variable, error) {
		variables := []Variable{{Name: name, Other: aStruct}}
		for _, field := range fields {
			inside, err := field.element(k, name+"."+field.Name)
			if err != nil {
				return nil, err
			}
			variables = append(variables, inside...)
		}
		return variables, nil
	}
	return v
}

// part describes what subscripts select of a numeric array. Loading it reads the whole.
func (o Options) part(whole Variable, group string) (v Variable, err error) {
	if group[0] == '{' {
		return v, fmt.Errorf("%s is a numeric array, not a cell array; use ( ) for a part of it", whole.Label())
	}
	if group[0] == '(' && !strings.Contains(group, ",") { // or y(1:100) would be real parts alone
		if whole, err = o.joinParts(whole); err != nil {
			return v, err
		}
	}
	s, err := parseSubscripts(group, whole.Shape)
	if err != nil {
		return v, err
	}
	v = whole
	v.Name, v.Shape, v.Sparse = whole.Name+group, s.shape, whole.Sparse && len(s.axes) == 2 && !Array{Shape: s.shape}.IsVector()
	v.load = func(o Options) (Array, error) {
		a, err := whole.load(Options{Whole: true, Sparse: len(s.axes) == 2})
		switch {
		case err != nil:
			return a, err
		case a.Sparse == nil:
			return s.gather(a, o)
		}
		o.Sparse = o.Sparse && v.Sparse
		if a, err = o.assemble([]int{s.axes[0].count, s.axes[1].count}, s.places(a.Sparse), a); err == nil && len(s.shape) < 2 {
			a.Shape = s.shape
		}
		return a, err
	}
	return v, nil
}

// gather copies the selected entries of a dense array.
func (s selection) gather(from Array, o Options) (Array, error) {
	a, err := o.allocate(s.shape, from.Complex)
	if err != nil {
		return a, err
	}
	// offsets gives, for each axis, the words by which each of its indices moves in from.
	offsets, stride := make([][]int, len(s.axes)), len(from.Words)
	for i, x := range s.axes {
		offsets[i] = make([]int, x.count)
		for k := range x.count {
			index, step := x.start+k*x.step, stride
			for _, size := range x.sizes {
				step /= size
				offsets[i][k] += index % size * step
				index /= size
			}
		}
		stride /= int(product(x.sizes))
	}
	if o.Transpose {
		slices.Reverse(offsets)
	}
	to, parts := a.Words, a.parts()
	var visit func(offsets [][]int, at int)
	visit = func(offsets [][]int, at int) {
		if len(offsets) == 0 {
			to = to[copy(to, from.Words[at:at+parts]):]
			return
		}
		for _, offset := range offsets[0] {
			visit(offsets[1:], at+offset)
		}
	}
	visit(offsets, 0)
	return a, nil
}

// places returns where the selected non-zeros of a matrix lie in the part.
func (s selection) places(from *Sparse) places {
	find := func(x axis, index int) (int, bool) {
		k := (index - x.start) / x.step
		return k, k >= 0 && k < x.count && x.start+k*x.step == index
	}
	return func(visit func(row, col, k int)) {
		from.places(func(row, col, k int) {
			row, inRows := find(s.axes[0], row)
			if col, inCols := find(s.axes[1], col); inRows && inCols {
				visit(row, col, k)
			}
		})
	}
}

// joinedType starts the Type of an array that joinParts made complex.
const joinedType = "pairs of "

// joinParts takes a last dimension of length 2 as real and imaginary parts, if
// the options say so.
func (o Options) joinParts(v Variable) (Variable, error) {
	shape := withoutTrailingOnes(v.Shape, 2)
	last := len(shape) - 1
	switch {
	case v.Other != "" || strings.HasPrefix(v.Type, "complex") || strings.HasPrefix(v.Type, joinedType) || last < 1 || shape[last] != 2:
		return v, nil
	case v.columns == settled, o.Matrix && last == 1:
		return v, nil
	case v.columns == doubtful && o.Text.TwoColumns == "":
		return v, errors.New(text.AmbiguousColumns)
	case o.Text.TwoColumns != text.ReIm:
		return v, nil
	}
	load := v.load
	v.Shape, v.Type, v.Sparse = shape[:last], joinedType+v.Type, false
	v.load = func(o Options) (Array, error) {
		a, err := load(Options{Whole: true})
		if err != nil {
			return a, err
		}
		a.Complex = true
		if a.Shape, err = o.shape(v.Shape); err != nil || !o.Transpose || a.IsVector() || len(a.Words) == 0 {
			return a, err
		}
		all, err := numpySelection([]string{"..."}, v.Shape)
		if err != nil {
			return a, err
		}
		return all.gather(a, o)
	}
	return v, nil
}
