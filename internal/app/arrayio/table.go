package arrayio

import (
	"slices"

	"github.com/cbamp/cbamp/internal/app/arrayio/text"
)

// listTable reads a table whole, as only then is its shape known. If a part of it
// is wanted, what two columns mean is asked of that part.
func listTable(f *text.File, part bool, o text.Options) ([]Variable, error) {
	if part {
		o.TwoColumns = text.RealPair
	}
	t, err := text.ReadTable(f, o)
	if err != nil {
		return nil, err
	}
	var variables []Variable
	hasMain := t.Main == nil
	for _, g := range t.Groups {
		v := tableVariable(t, g.Name, g.Columns)
		v.main = slices.Equal(g.Columns, t.Main)
		variables, hasMain = append(variables, v), hasMain || v.main
	}
	if !hasMain {
		whole := tableVariable(t, "", t.Main)
		whole.main = true
		variables = append([]Variable{whole}, variables...)
	}
	for i := range variables {
		if variables[i].columns = settled; part && !t.Polar {
			variables[i].columns = doubtful
		}
	}
	return variables, nil
}

func listConsole(f *text.File) (variables []Variable, err error) {
	displays, err := text.ReadConsole(f)
	for _, d := range displays {
		variables = append(variables, tableVariable(&d.Table, d.Name, d.Main))
	}
	return variables, err
}

func tableVariable(t *text.Table, name string, columns []text.Column) Variable {
	shape := []int{t.Rows, len(columns)}
	if len(columns) == 1 {
		shape = shape[:1]
	}
	isComplex := t.Complex || slices.ContainsFunc(columns, func(c text.Column) bool { return c.Im >= 0 })
	return Variable{Name: name, Shape: shape, Type: float64Type.name(isComplex), load: func(o Options) (Array, error) {
		if !o.Transpose && len(columns) == t.Width {
			return Array{Shape: shape, Complex: isComplex, Words: t.Words}, nil
		}
		a, err := o.allocate(shape, isComplex)
		if err != nil {
			return Array{}, err
		}
		rowStep, colStep := len(columns), 1
		if o.Transpose {
			rowStep, colStep = 1, t.Rows
		}
		for row := range t.Rows {
			for col, c := range columns {
				to, from := a.Words[(row*rowStep+col*colStep)*a.parts():], row*t.Width
				if t.Complex {
					copy(to[:2], t.Words[2*(from+c.Re):])
				} else if to[0] = t.Words[from+c.Re]; c.Im >= 0 {
					to[1] = t.Words[from+c.Im]
				}
			}
		}
		return a, nil
	}}
}
