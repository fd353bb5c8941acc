package arrayio

import (
	"cmp"
	"fmt"
	"math"
	"strings"

	"github.com/cbamp/cbamp/internal/app/arrayio/text"
	"github.com/cbamp/cbamp/internal/base/buffer"
)

// eachLine passes the words of each line of numbers to visit: the given number of
// indices, and then of entries.
func (h *octaveHeader) eachLine(f *text.File, indices, entries int, visit func(i int, words []float64)) error {
	in := octaveLinesFrom(f, h.line)
	var words []float64
	isComplex, isSingle := h.isComplex(), h.isSingle()
	for i := range h.lines {
		if in.next(); !in.atNumbers() {
			return cmp.Or(in.Err(), in.Errorf("numbers should stand here"))
		}
		words = words[:0]
		count := 0
		for cell := range strings.FieldsSeq(in.Text()) {
			x, ok := 0.0, false
			if count++; isComplex && count > indices && cell[0] == '(' {
				var z complex128
				z, ok = text.Pair(cell)
				words = append(words, real(z), imag(z))
			} else {
				x, ok = text.Real(cell)
				if words = append(words, x); isComplex && count > indices {
					words = append(words, 0)
				}
			}
			if !ok {
				return in.Errorf("%s is not a number of a %s", text.Quote(cell), h.kind)
			}
		}
		if count != indices+entries {
			return in.Errorf("it has %d numbers, and should have %d", count, indices+entries)
		}
		for k := 0; isSingle && k < len(words); k++ {
			words[k] = float64(float32(words[k]))
		}
		visit(i, words)
	}
	return nil
}

func (h *octaveHeader) load(f *text.File, o Options) (Array, error) {
	if strings.HasSuffix(h.kind, "range") {
		return h.loadRange(f, o)
	}
	if !h.isPlain() {
		return h.loadListed(f, o)
	}
	a, err := o.allocate(h.shape, h.isComplex())
	if err != nil || len(a.Words) == 0 {
		return a, err
	}
	rows, cols := a.dims()
	parts, width, k := a.parts(), int(product(h.shape))/h.lines, 0
	return a, h.eachLine(f, 0, width, func(_ int, words []float64) {
		if h.byColumns == o.Transpose {
			k += copy(a.Words[k:], words)
			return
		}
		for ; len(words) > 0; words, k = words[parts:], k+1 {
			copy(a.Words[(k%rows*cols+a.column(k/rows))*parts:], words[:parts])
		}
	})
}

// loadListed reads a sparse, diagonal or permutation matrix. Only the first stays sparse.
func (h *octaveHeader) loadListed(f *text.File, o Options) (Array, error) {
	o.Sparse = o.Sparse && strings.HasPrefix(h.kind, "sparse")
	values := Array{Complex: h.isComplex()}
	if err := o.checkSparse(h.shape, values.Complex); err != nil {
		return Array{}, err
	}
	table, err := buffer.New(h.lines, 2+values.parts())
	if err != nil {
		return Array{}, err
	}
	rows, cols := table[:h.lines], table[h.lines:2*h.lines]
	values.Words = table[2*h.lines:]
	indices, entries := 0, 1
	if strings.HasPrefix(h.kind, "sparse") {
		indices = 2
	} else if strings.HasPrefix(h.kind, "permutation") {
		indices, entries = 1, 0
	}
	err = h.eachLine(f, indices, entries, func(i int, words []float64) {
		rows[i], cols[i], values.Words[i*values.parts()] = float64(i+1), float64(i+1), 1
		switch {
		case indices == 2:
			rows[i], cols[i] = words[0], words[1]
		case indices == 1 && h.byColumns:
			rows[i] = words[0]
		case indices == 1:
			cols[i] = words[0]
		}
		copy(values.Words[i*values.parts():], words[indices:])
	})
	if err != nil {
		return Array{}, err
	}
	return o.assemble(h.shape, listed(rows, cols, 1), values)
}

// rangeShape counts the entries of base:step:limit, with the slack for rounding
// that lets 0:0.1:0.3 have four. With no step, the limit is the count.
func rangeShape(line string) ([]int, error) {
	var values []float64
	for cell := range strings.FieldsSeq(line) {
		x, ok := text.Real(cell)
		if !ok || len(values) > 3 {
			x = math.NaN()
		}
		values = append(values[:min(len(values), 4)], x)
	}
	count := math.NaN()
	if len(values) == 3 {
		const slack = 3 * 0x1p-52
		base, limit, step := values[0], values[1], values[2]
		count = math.Floor((limit-base)/step) + 1
		if next := base + float64(count*step); count > 0 && math.Abs(next-limit) < slack*max(math.Abs(next), math.Abs(limit)) {
			count++
		}
		if step == 0 {
			count = limit
		}
	}
	if index(max(count, 0)) < 0 {
		return nil, fmt.Errorf("%s is not the base, limit and step of a finite range", text.Quote(line))
	}
	return []int{1, int(max(count, 0))}, nil
}

func (h *octaveHeader) loadRange(f *text.File, o Options) (Array, error) {
	a, err := o.allocate(h.shape, false)
	if err != nil {
		return Array{}, err
	}
	return a, h.eachLine(f, 3, 0, func(_ int, words []float64) {
		base, limit, step := words[0], words[1], words[2]
		for i := range a.Words {
			// The conversion forbids a fused multiply-add, which would round differently from Octave.
			if a.Words[i] = base + float64(float64(i)*step); step > 0 {
				a.Words[i] = min(a.Words[i], limit)
			} else if step < 0 {
				a.Words[i] = max(a.Words[i], limit)
			}
		}
	})
}
