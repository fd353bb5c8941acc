package spec

import (
	"fmt"
	"slices"
	"strings"

	"github.com/cbamp/cbamp/internal/base/num"
)

// Array is a parameter of many numbers.
type Array struct {
	Shape  []int
	Values []complex128 // in row-major order
}

// File returns a parameter as it was written if that is @FILE, and otherwise nothing.
func File(a *Args, name string) string {
	if strings.HasPrefix(a.Text(name), "@") {
		return a.values[name]
	}
	return ""
}

// IsArray reports a parameter that is written as @FILE, or as a list in square brackets.
func IsArray(a *Args, name string) bool {
	return File(a, name) != "" || strings.HasPrefix(a.Text(name), "[")
}

// scalar is Text for a parameter that is one number.
func (a *Args) scalar(name string) string {
	if File(a, name) != "" {
		Fail(a, fmt.Errorf("%s takes one number, and no array", name))
	}
	return a.Text(name)
}

// Array returns a parameter that is written as @FILE, or as for [Args.Complexes]. Its values
// are finite, and there is at least one. They are the caller's to keep.
func (a *Args) Array(name string) Array {
	file, ok := strings.CutPrefix(a.Text(name), "@")
	if !ok {
		values := a.list(name)
		return Array{[]int{len(values)}, values}
	}
	array, err := a.load(file)
	if err != nil {
		Fail(a, fmt.Errorf("%s: %w", name, err))
		return Array{}
	}
	return Array{slices.Clone(array.Shape), slices.Clone(array.Values)}
}

func (a *Args) load(file string) (Array, error) {
	if a.read == nil {
		return Array{}, fmt.Errorf("@%s names an array, but nothing here reads files; write the numbers as a list, such as [0.5,2]", file)
	}
	array, err := a.read(file)
	if err != nil {
		return array, err
	}
	if len(array.Values) == 0 || num.Product(array.Shape) != len(array.Values) {
		return array, fmt.Errorf("the array has the shape %v, and %d entries", array.Shape, len(array.Values))
	}
	if k := slices.IndexFunc(array.Values, func(z complex128) bool { return !num.Finite(z) }); k >= 0 {
		return array, fmt.Errorf("the array holds %s at index %d (counting from 0)", num.Defect(array.Values[k]), k)
	}
	return array, nil
}
