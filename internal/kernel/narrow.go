package kernel

import (
	"math"

	"github.com/cbamp/cbamp/internal/buffer"
)

// All that is narrowed to float32 is first scaled by a power of two into one of these
// ranges, and what falls below its range becomes zero. So a squared entry times a
// value lies within 2⁻¹²⁰ and 2¹⁰⁰: sums do not overflow, and no product is
// subnormal, which would be slow.
const (
	leastEntry, mostEntry = 0x1p-20, 0x1p20
	leastValue, mostValue = 0x1p-80, 0x1p60
)

// Sums in float32 are moved to float64 after this many terms, since their error grows.
const (
	narrowWords = 2048 // along a row, where the error counts against y
	narrowRows  = 4096 // down a column, where it counts only against the error bars
)

// narrowed holds A_ai = words_ai · rowUnits_a · colUnits_i.
type narrowed struct {
	words              []float32
	rowUnits, colUnits []float64
}

// unitOf returns the power of two in which a size is just under most, if there is one
// whose inverse float64 holds too.
func unitOf(size, most float64) float64 {
	_, exponent := math.Frexp(size)
	return min(max(math.Ldexp(0.5/most, exponent+1), 0x1p-1020), 0x1p1020)
}

// flush keeps NaN, as the solver must see it to report it.
func flush(v, least float64) float64 {
	if math.Abs(v) < least {
		return 0
	}
	return v
}

// larger returns the larger of size and |v|, unless v is not finite.
func larger(size, v float64) float64 {
	if v = math.Abs(v); v > size && v <= math.MaxFloat64 {
		return v
	}
	return size
}

// Narrow returns a copy in single precision, which does not refer to m.
func (m *Matrix) Narrow() (Matrix, error) {
	if m.narrow != nil {
		return *m, nil
	}
	store, err := buffer.New((len(m.Words) + 1) / 2)
	if err != nil {
		return Matrix{}, err
	}
	n := &narrowed{buffer.Singles(store)[:len(m.Words)], make([]float64, m.Rows), make([]float64, m.Cols)}
	parts, width := m.parts(), m.parts()*m.Cols
	scales := make([]float64, width)
	for row := range m.Rows {
		for k, v := range m.Words[row*width:][:width] {
			scales[k] = larger(scales[k], v)
		}
	}
	for col := range n.colUnits {
		pair := scales[col*parts:][:parts]
		n.colUnits[col] = unitOf(max(pair[0], pair[parts-1]), 1)
		pair[0], pair[parts-1] = 1/n.colUnits[col], 1/n.colUnits[col]
	}
	for row := range m.Rows {
		from, to, size := m.Words[row*width:][:width], n.words[row*width:][:width], 0.0
		for k, v := range from {
			size = larger(size, v*scales[k])
		}
		n.rowUnits[row] = unitOf(size, mostEntry)
		scale := 1 / n.rowUnits[row]
		for k, v := range from {
			to[k] = float32(flush(v*scales[k]*scale, leastEntry))
		}
	}
	return Matrix{Rows: m.Rows, Cols: m.Cols, Complex: m.Complex, narrow: n}, nil
}

// units are what one stands for in the narrowed means (x or g) and weights (ν or w).
type units struct{ mean, weight float64 }

func (u units) inverse() units { return units{1 / u.mean, 1 / u.weight} }

// times leaves no intermediate result further from 1 than the final one.
func times(unit float64, mean complex128, weight float64) (complex128, float64) {
	return complex(real(mean)*unit, imag(mean)*unit), weight * unit * unit
}

// apply multiplies by u.
func (u units) apply(mean complex128, weight float64) (complex128, float64) {
	return complex(real(mean)*u.mean, imag(mean)*u.mean), weight * u.weight
}

// narrow is apply, for values that are about to become float32s.
func (u units) narrow(mean complex128, weight float64) (complex128, float64) {
	return complex(flush(real(mean)*u.mean, leastValue), flush(imag(mean)*u.mean, leastValue)), flush(weight*u.weight, leastValue)
}

// cover returns sizes that are at least those of the given values.
func (u units) cover(mean complex128, weight float64) units {
	return units{larger(larger(u.mean, real(mean)), imag(mean)), larger(u.weight, weight)}
}

// suits reports whether a size is zero or well within the range of values.
func suits(size, unit float64) bool {
	return size == 0 || size <= unit*mostValue && size >= unit*(leastValue*0x1p40)
}

// scaleInputs returns x and ν in the units of the narrowed words, and sets s.inUnits.
func (s *sweeper[T]) scaleInputs(x []complex128, nu []float64) ([]complex128, []float64) {
	var sizes units
	for i, unit := range s.a.narrow.colUnits {
		s.x[i], s.nu[i] = times(unit, x[i], nu[i])
		sizes = sizes.cover(s.x[i], s.nu[i])
	}
	s.inUnits = units{unitOf(sizes.mean, mostValue), unitOf(sizes.weight, mostValue)}
	scale := s.inUnits.inverse()
	for i := range s.x {
		s.x[i], s.nu[i] = scale.narrow(s.x[i], s.nu[i])
	}
	return s.x, s.nu
}

// answerNarrow is answer for a narrowed matrix. The sizes of g and w are not known
// beforehand, so their units change whenever a block needs it.
func (s *sweeper[T]) answerNarrow(w *worker[T], first, count int) {
	var g [blockRows]complex128
	var weight [blockRows]float64
	var sizes units
	for r, unit := range s.a.narrow.rowUnits[first:][:count] {
		z, v := s.inUnits.apply(w.result(r, s.a.Complex))
		z, v = times(unit, z, v)
		z, v = s.row(first+r, z, v)
		g[r], weight[r] = times(unit, z, v)
		sizes = sizes.cover(g[r], weight[r])
	}
	if w.pending >= narrowRows || !suits(sizes.mean, w.outUnits.mean) || !suits(sizes.weight, w.outUnits.weight) {
		s.drain(w)
		w.outUnits = units{unitOf(sizes.mean, 1), unitOf(sizes.weight, 1)}
	}
	w.pending += count
	scale := w.outUnits.inverse()
	for r := range count {
		mean, weight := scale.narrow(g[r], weight[r])
		w.setFactors(r, s.a.Complex, mean, weight)
	}
}

// drain moves a worker's column sums to float64.
func (s *sweeper[T]) drain(w *worker[T]) {
	if w.pending > 0 {
		s.collect(w.h, w.p, w.out, w.outUnits, 0)
		clear(w.out.words)
		w.pending = 0
	}
}
