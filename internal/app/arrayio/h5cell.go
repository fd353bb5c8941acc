package arrayio

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/cbamp/cbamp/internal/app/arrayio/hdf5"
)

// h5Cell describes a cell array whose k-th cell is the object that find returns.
func h5Cell(shape []int, matlab bool, find func(k int) (*hdf5.Object, error)) Variable {
	return Variable{Shape: shape, Other: aCell, element: func(k int, name string) ([]Variable, error) {
		o, err := find(k)
		if o == nil {
			return nil, cmp.Or(err, errMATStructure)
		}
		l := &h5Lister{matlab: matlab}
		err = l.add(name, o, false)
		return l.variables, err
	}}
}

// matlabCell describes a dataset of references, which lead to the cells.
func matlabCell(o *hdf5.Object) Variable {
	if !o.Type.Reference {
		return Variable{Other: aCell}
	}
	return h5Cell(datasetShape(o, true), true, func(k int) (*hdf5.Object, error) {
		addresses, err := readDataset(o, false, Options{Whole: true})
		if err != nil {
			return nil, err
		}
		return o.Dereference(uint64(addresses.Words[k]))
	})
}

// matlabFieldCell describes a field of a struct array, which has references and no class.
func matlabFieldCell(o *hdf5.Object) (Variable, error) {
	if has(o, "MATLAB_class") {
		return Variable{}, nil
	}
	return matlabCell(o), nil
}

// octaveCell describes a group of dims, reversed, and the cells _0, _1, ….
func octaveCell(group *hdf5.Object) (Variable, error) {
	if !group.IsGroup() {
		return Variable{Other: aCell}, nil
	}
	dims, err := readMember(group, "dims")
	if err != nil || len(dims.Words) > maxRank {
		return Variable{}, cmp.Or(err, errMATStructure)
	}
	var shape []int
	for _, size := range slices.Backward(dims.Words) {
		shape = append(shape, max(0, index(size)))
	}
	return h5Cell(shape, false, func(k int) (*hdf5.Object, error) {
		links, err := group.Links()
		for _, link := range links {
			if n, err := strconv.Atoi(strings.TrimPrefix(link.Name, "_")); err == nil && n == k {
				return link.Open()
			}
		}
		return nil, err
	}), nil
}

func octaveFieldCell(o *hdf5.Object) (Variable, error) {
	value, err := o.Member("value")
	if value == nil {
		return Variable{}, err
	}
	return octaveCell(value)
}

// h5StructArray describes a group as a struct array. It has no elements unless
// cell makes a cell array of every member.
func h5StructArray(group *hdf5.Object, cell func(*hdf5.Object) (Variable, error)) (Variable, error) {
	links, err := group.Links()
	if err != nil {
		return Variable{}, err
	}
	var fields []Variable
	for _, link := range links {
		o, err := link.Open()
		var field Variable
		if o != nil {
			field, err = cell(o)
		}
		if field.element == nil {
			return structArray(nil), err
		}
		field.Name = link.Name
		fields = append(fields, field)
	}
	return structArray(fields), nil
}
