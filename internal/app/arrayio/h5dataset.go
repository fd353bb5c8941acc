package arrayio

import (
	"slices"

	"github.com/cbamp/cbamp/internal/app/arrayio/hdf5"
)

func h5Element(t hdf5.Type) element { return element{t.Kind, t.Size, t.BigEndian} }

func datasetShape(o *hdf5.Object, reversed bool) []int {
	shape := slices.Clone(o.Shape)
	if reversed {
		slices.Reverse(shape)
	}
	return shape
}

func datasetVariable(o *hdf5.Object, reversed bool) Variable {
	switch {
	case !o.IsDataset():
		return Variable{Other: "a named type"}
	case o.Type.Other != "":
		return Variable{Other: o.Type.Other}
	}
	return Variable{
		Shape: datasetShape(o, reversed), Type: h5Element(o.Type).name(o.Type.Complex),
		load: func(options Options) (Array, error) { return readDataset(o, reversed, options) },
	}
}

// readDataset reads an array whose dimensions are those of the dataset, or those reversed.
func readDataset(o *hdf5.Object, reversed bool, options Options) (Array, error) {
	storage, err := o.Storage()
	if err != nil {
		return Array{}, err
	}
	a, err := options.allocate(datasetShape(o, reversed), o.Type.Complex)
	if err != nil || len(a.Words) == 0 {
		return a, err
	}
	u := run{element: h5Element(o.Type), count: a.parts(), byColumns: reversed != options.Transpose}
	if storage.Stream != nil {
		err = u.fill(a, storage.Stream)
	} else {
		err = u.fillFromChunks(a, o.Shape, storage)
	}
	if o.Type.ImaginaryFirst {
		for pair := range slices.Chunk(a.Words, 2) {
			pair[0], pair[1] = pair[1], pair[0]
		}
	}
	return a, err
}

func (u run) fillFromChunks(a Array, shape []int, storage *hdf5.Storage) error {
	if slices.ContainsFunc(storage.Fill, func(b byte) bool { return b != 0 }) {
		u.widen(a.Words[:u.count], storage.Fill)
		for done := u.count; done < len(a.Words); done *= 2 {
			copy(a.Words[done:], a.Words[:done])
		}
	}
	// steps gives the words of a that one step along each of the dataset's dimensions moves by.
	steps, step := make([]int, len(shape)), u.count
	for i := range shape {
		if !u.byColumns {
			i = len(shape) - 1 - i
		}
		steps[i], step = step, step*shape[i]
	}
	return storage.EachChunk(func(origin []int, data []byte) {
		var scratch [512]float64
		var place func(dim, to int, data []byte)
		place = func(dim, to int, data []byte) {
			size := storage.ChunkShape[dim]
			count, stride := min(size, shape[dim]-origin[dim]), len(data)/size
			to += origin[dim] * steps[dim]
			switch {
			case dim < len(shape)-1:
				for i := range count {
					place(dim+1, to+i*steps[dim], data[i*stride:][:stride])
				}
			case steps[dim] == u.count:
				u.widen(a.Words[to:][:count*u.count], data)
			default:
				for block := range slices.Chunk(data[:count*stride], len(scratch)*u.size) {
					words := scratch[:len(block)/u.size]
					u.widen(words, block)
					for i := 0; i < len(words); i, to = i+u.count, to+steps[dim] {
						if a.Words[to] = words[i]; u.count == 2 {
							a.Words[to+1] = words[i+1]
						}
					}
				}
			}
		}
		place(0, 0, data)
	})
}
