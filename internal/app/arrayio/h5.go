package arrayio

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/cbamp/cbamp/internal/app/arrayio/hdf5"
)

var matlabNumeric = strings.Fields("double single logical int8 int16 int32 int64 uint8 uint16 uint32 uint64")

// h5Lister gathers the variables of an HDF5 file. MATLAB and Octave store an array
// with its dimensions reversed, and mark it with attributes of their own.
type h5Lister struct {
	listing
	matlab bool
	path   []*hdf5.Object // the groups that are being listed
}

func listHDF5(file *io.SectionReader, position int64, matlab bool, wanted string) ([]Variable, error) {
	root, err := hdf5.Open(file, position)
	if err != nil {
		return nil, err
	}
	l := &h5Lister{listing: listing{wanted: wanted}, matlab: matlab}
	err = l.addMembers(root, "")
	return l.variables, err
}

func (l *h5Lister) addMembers(group *hdf5.Object, prefix string) error {
	if l.wanted == "" && slices.Contains(l.path, group) {
		return fmt.Errorf("its groups are cyclic: %s contains itself; name the array, as FILE:NAME", Variable{Name: prefix}.Label())
	}
	l.path = append(l.path, group)
	defer func() { l.path = l.path[:len(l.path)-1] }()
	links, err := group.Links()
	if err != nil {
		return err
	}
	for _, link := range links {
		// #refs# and #subsystem# are MATLAB's own stores for cells and objects.
		if name := prefix + link.Name; l.leadsToWanted(name) && (!l.matlab || !strings.HasPrefix(name, "#")) {
			o, err := link.Open()
			if broken := hdf5.BrokenLink(""); errors.As(err, &broken) {
				err = l.append(Variable{Name: name, Other: string(broken), advice: "name the array itself, in the file that holds it"}, 0)
			} else if err == nil {
				err = l.add(name, o, link.IsSoft())
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// add lists an object. What a soft link leads to is listed under its own name too,
// so a linked group is entered only on the way to the wanted array.
func (l *h5Lister) add(name string, o *hdf5.Object, linked bool) (err error) {
	var (
		v       Variable
		members *hdf5.Object
	)
	separator := "."
	switch {
	case has(o, "OCTAVE_NEW_FORMAT"):
		v, members, err = octaveVariable(o)
	case l.matlab || has(o, "MATLAB_class"):
		v, members, err = matlabVariable(o)
	case o.IsGroup():
		v.Other, members, separator = "a group", o, "/"
	default:
		v = datasetVariable(o, false)
	}
	v.Name, v.linked = name, linked
	if err = cmp.Or(err, l.append(v, len(l.path)-1)); err != nil || members == nil || linked && l.wanted == "" {
		return err
	}
	return l.addMembers(members, name+separator)
}

func has(o *hdf5.Object, attribute string) bool {
	_, found := o.Attributes[attribute]
	return found
}

// matlabVariable describes an object of a v7.3 file and, if it is a struct, returns the group of its fields.
func matlabVariable(o *hdf5.Object) (v Variable, fields *hdf5.Object, err error) {
	class := o.Attributes["MATLAB_class"].Text
	switch {
	case class == "char":
		v.Other = "text"
	case class == "cell":
		v = matlabCell(o)
	case class == "canonical empty":
		v.Other = "empty"
	case class == "function_handle":
		v.Other = "a function handle"
	case class != "" && class != "struct" && !slices.Contains(matlabNumeric, class), has(o, "MATLAB_object_decode"):
		v.Other = "an object"
	case o.IsGroup() && has(o, "MATLAB_sparse"):
		v, err = sparseVariable(o, o.Attributes["MATLAB_sparse"].Number, "jc", "ir")
	case o.IsGroup():
		if v, err = h5StructArray(o, matlabFieldCell); v.element == nil {
			v.Other, fields = aStruct, o
		}
	case o.Attributes["MATLAB_empty"].Number == 0:
		v = datasetVariable(o, true)
	case class == "struct":
		v.Other = aStructArray
	default:
		v, err = emptyVariable(o)
	}
	if class == "logical" {
		v.Type = "bool"
	}
	return v, fields, err
}

// octaveVariable is matlabVariable for save -hdf5, which makes each variable a group of its type and its value.
func octaveVariable(o *hdf5.Object) (v Variable, fields *hdf5.Object, err error) {
	typeName, err := o.Member("type")
	value, errValue := o.Member("value")
	if err = cmp.Or(err, errValue); err != nil || typeName == nil || value == nil {
		return Variable{Other: "of an unknown class"}, nil, err
	}
	kind, err := typeName.Text()
	switch {
	case err != nil:
	case kind == "scalar struct" && value.IsGroup():
		v.Other, fields = aStruct, value
	case kind == "struct" && value.IsGroup():
		v, err = h5StructArray(value, octaveFieldCell)
	case kind == "cell":
		v, err = octaveCell(value)
	case strings.HasSuffix(kind, "range"):
		v.Other, v.advice = "a range", "save it with -v7, or as text"
	case !isOctaveNumeric(kind):
		v.Other = octaveOther(kind)
	case has(o, "OCTAVE_EMPTY_MATRIX"):
		v, err = emptyVariable(value)
	case strings.HasPrefix(kind, "sparse"):
		rows, err := readMember(value, "nr")
		if err != nil || len(rows.Words) != 1 {
			return v, nil, cmp.Or(err, errSparse)
		}
		v, err = sparseVariable(value, index(rows.Words[0]), "cidx", "ridx")
		return v, nil, err
	default:
		v = datasetVariable(value, true)
	}
	return v, fields, err
}

// emptyVariable describes an array without entries, whose dataset holds its shape.
func emptyVariable(o *hdf5.Object) (Variable, error) {
	if o.Type.Other != "" || len(o.Shape) != 1 || o.Shape[0] > maxRank {
		return Variable{}, errMATStructure
	}
	sizes, err := readDataset(o, false, Options{})
	v := Variable{Type: float64Type.name(false)}
	for _, size := range sizes.Words {
		v.Shape = append(v.Shape, max(0, index(size)))
	}
	if !slices.Contains(v.Shape, 0) {
		return Variable{}, cmp.Or(err, errMATStructure)
	}
	v.load = func(o Options) (Array, error) { return o.allocate(v.Shape, false) }
	return v, err
}

// sparseVariable describes a group that holds a matrix in compressed columns.
func sparseVariable(group *hdf5.Object, rows int, startsName, rowsName string) (Variable, error) {
	starts, err := group.Member(startsName)
	data, errData := group.Member("data")
	if err = cmp.Or(err, errData); err != nil || starts == nil || rows < 0 || product(starts.Shape) < 1 || product(starts.Shape) > 1<<53 {
		return Variable{}, cmp.Or(err, errSparse)
	}
	v := Variable{Shape: []int{rows, int(product(starts.Shape)) - 1}, Type: float64Type.name(false), Sparse: true}
	if data != nil {
		v.Type = datasetVariable(data, false).Type
	}
	v.load = func(o Options) (Array, error) {
		if err := o.checkSparse(v.Shape, data != nil && data.Type.Complex); err != nil {
			return Array{}, err
		}
		starts, errStarts := readMember(group, startsName)
		rowOf, errRows := readMember(group, rowsName)
		values, errValues := readMember(group, "data")
		p, _, err := compressed(starts.Words, rowOf.Words, v.Shape[1])
		if err = cmp.Or(errStarts, errRows, errValues, err); err != nil {
			return Array{}, err
		}
		return o.assemble(v.Shape, p.swapped(), values)
	}
	return v, nil
}

// readMember reads a dataset in a group. One that is absent has no entries.
func readMember(group *hdf5.Object, name string) (Array, error) {
	o, err := group.Member(name)
	switch {
	case o == nil:
		return Array{}, err
	case !o.IsDataset() || o.Type.Other != "":
		return Array{}, errors.New("the file is damaged: a part of its sparse matrix or cell array is not numeric")
	}
	return readDataset(o, false, Options{Whole: true})
}
