package kernel

import "math"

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

// scaled is what a sweep over a narrowed matrix keeps of its inputs.
//
// Once x nearly stands still, a pass multiplies only its change, and adds that to the
// last product. Rounding errors then shrink with the steps, and an iteration can settle.
// If the variances then fall to where the first error would show, one pass replaces
// the product with one taken in float64.
type scaled struct {
	x     []complex128 // or its change
	nu    []float64
	units units

	lastX, lastZ    []complex128 // in the columns' and the rows' units
	travel          float64      // of x since it was last multiplied whole
	refine, refined bool         // in this pass, and since then
}

// refineBelow is about 1000 times the squared relative error of a sum in float32.
const refineBelow = 1e-10

func newScaled(rows, cols int) scaled {
	return scaled{x: make([]complex128, cols), nu: make([]float64, cols), lastX: make([]complex128, cols), lastZ: make([]complex128, rows)}
}

func (s *scaled) set(x []complex128, nu, colUnits []float64) {
	var sizes, whole units
	var length, step, power, doubt float64
	for i, unit := range colUnits {
		mean, weight := times(unit, x[i], nu[i])
		change := mean - s.lastX[i]
		length += math.Abs(real(mean)) + math.Abs(imag(mean))
		step += math.Abs(real(change)) + math.Abs(imag(change))
		power, doubt = power+real(mean)*real(mean)+imag(mean)*imag(mean), doubt+weight
		s.x[i], s.nu[i], s.lastX[i] = change, weight, mean
		sizes, whole = sizes.cover(change, weight), whole.cover(mean, 0)
	}
	s.refine = !s.refined && doubt < refineBelow*power
	s.refined = s.refined || s.refine
	if s.travel += step; !(s.travel < length/4) {
		copy(s.x, s.lastX)
		clear(s.lastZ)
		s.travel, sizes.mean, s.refine, s.refined = 0, whole.mean, false, false
	}
	s.units = units{unitOf(sizes.mean, mostValue), unitOf(sizes.weight, mostValue)}
	scale := s.units.inverse()
	for i := range s.x {
		s.x[i], s.nu[i] = scale.narrow(s.x[i], s.nu[i])
	}
}

// answerNarrow is answer for a narrowed matrix. The sizes of g and w are not known
// beforehand, so their units change whenever a block needs it.
func (s *sweeper[T]) answerNarrow(w *worker[T], top, from, to int) {
	var g [mostRows]complex128
	var weight [mostRows]float64
	var sizes units
	for r := from; r < to; r++ {
		unit := s.a.narrow.rowUnits[top+r]
		z, v := s.scaled.units.apply(w.result(r))
		if s.scaled.lastZ[top+r] += z; s.scaled.refine {
			s.scaled.lastZ[top+r] = wideProduct(w.from(w.ahead, r, 0), s.scaled.lastX)
		}
		z, v = times(unit, s.scaled.lastZ[top+r], v)
		z, v = s.row(top+r, z, v)
		g[r], weight[r] = times(unit, z, v)
		sizes = sizes.cover(g[r], weight[r])
	}
	if w.pending >= narrowRows || !suits(sizes.mean, w.outUnits.mean) || !suits(sizes.weight, w.outUnits.weight) {
		s.drain(w)
		w.outUnits = units{unitOf(sizes.mean, 1), unitOf(sizes.weight, 1)}
	}
	w.pending += to - from
	scale := w.outUnits.inverse()
	for r := from; r < to; r++ {
		mean, weight := scale.narrow(g[r], weight[r])
		w.setFactors(r, mean, weight)
	}
}

// wideProduct multiplies a real or complex row by x, in float64.
func wideProduct[T word](row []T, x []complex128) (z complex128) {
	if len(row) == len(x) {
		for i, a := range row {
			z += complex(float64(a)*real(x[i]), float64(a)*imag(x[i]))
		}
		return z
	}
	for i, xi := range x {
		z += complex(float64(row[2*i]), float64(row[2*i+1])) * xi
	}
	return z
}

// drain moves a worker's column sums to float64.
func (s *sweeper[T]) drain(w *worker[T]) {
	if w.pending > 0 {
		w.out.addTo(w.h, w.p, w.outUnits, 0, s.a.Cols)
		clear(w.out.words)
		w.pending = 0
	}
}
