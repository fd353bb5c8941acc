package arrayio

import (
	"cmp"
	"fmt"
	"slices"
	"sync"
	"unsafe"

	"github.com/cbamp/cbamp/internal/base/buffer"
)

// Memory is an array that a program in this process holds. It is never written to.
type Memory struct {
	Type      string // as NumPy spells it, such as <c16
	Shape     []int
	ByColumns bool
	Data      []byte

	// A matrix in compressed rows, or columns, has these two, and its values as Data.
	Starts, Indices *Memory
}

// shared holds each *Memory by the name that stands for it in place of a file's.
var shared sync.Map

// Share lets an array be read by a name, until release is called. One that was read
// as [Options.Matrix] may go on referring to m.
func Share(name string, m *Memory) (release func()) {
	shared.Store(name, m)
	return func() { shared.Delete(name) }
}

// Shared returns the array that has been given the name, or nil.
func Shared(name string) *Memory {
	found, _ := shared.Load(name)
	m, _ := found.(*Memory)
	return m
}

func (f *File) openShared(m *Memory) error {
	v, err := m.variable()
	if err != nil {
		return err
	}
	joined, _ := f.options.joinParts(v) // Pick reports an ambiguity
	f.Format, f.listed, f.Variables = "memory", []Variable{v}, []Variable{joined}
	return nil
}

func (m *Memory) variable() (Variable, error) {
	u, err := parseNPYType(m.Type)
	if err != nil {
		return Variable{}, err
	}
	if m.Starts != nil {
		return Variable{Shape: m.Shape, Type: u.name(u.count == 2), Sparse: true, load: func(o Options) (Array, error) { return m.loadSparse(o, u) }}, nil
	}
	if product(m.Shape)*float64(u.count*u.size) != float64(len(m.Data)) {
		return Variable{}, fmt.Errorf("%d bytes do not make a %s array of %s", len(m.Data), describeShape(m.Shape), m.Type)
	}
	u.byColumns = m.ByColumns
	v := u.variable(section(m.Data), m.Shape)
	convert, start := v.load, unsafe.Pointer(unsafe.SliceData(m.Data))
	v.load = func(o Options) (a Array, err error) {
		reorders := len(m.Shape) > 1 && m.ByColumns != o.Transpose
		if !u.native() || uintptr(start)%8 != 0 || reorders && (len(m.Shape) > 2 || len(m.Data) == 0 || len(m.Data) > 8*panelWords) {
			return convert(o)
		}
		a = Array{Complex: u.count == 2, Words: unsafe.Slice((*float64)(start), len(m.Data)/8)}
		if words := a.Words; reorders { // it is one panel, and not worth a thread
			if a, err = o.allocate(m.Shape, a.Complex); err == nil {
				u.scatter(a, 0, words)
			}
			return a, err
		}
		if a.Shape, err = o.shape(m.Shape); err != nil {
			return Array{}, err
		}
		if !o.Matrix { // the reader may change it
			if err := buffer.Check(float64(len(m.Data))); err != nil {
				return Array{}, err
			}
			a.Words = slices.Clone(a.Words)
		}
		return a, nil
	}
	return v, nil
}

func (m *Memory) loadSparse(o Options, u run) (Array, error) {
	if err := o.checkSparse(m.Shape, u.count == 2); err != nil || m.Indices == nil {
		return Array{}, cmp.Or(err, errSparse)
	}
	var lists [3]Array
	for k, list := range []*Memory{m.Starts, m.Indices, {Type: m.Type, Shape: m.Indices.Shape, Data: m.Data}} {
		v, err := list.variable()
		if err == nil {
			lists[k], err = v.load(Options{Whole: true, Matrix: o.Matrix})
		}
		if err != nil {
			return Array{}, err
		}
	}
	lines := m.Shape[0]
	if m.ByColumns {
		lines = m.Shape[1]
	}
	p, _, err := compressed(lists[0].Words, lists[1].Words, lines)
	if err != nil {
		return Array{}, err
	}
	if m.ByColumns {
		p = p.swapped()
	}
	return o.assemble(m.Shape, p, lists[2])
}
