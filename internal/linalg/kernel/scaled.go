package kernel

import (
	"math"

	"github.com/cbamp/cbamp/internal/base/num"
)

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

// narrowMean scales a value that is about to become two float32s.
func narrowMean(scale float64, z complex128) complex128 {
	return complex(flush(real(z)*scale, leastValue), flush(imag(z)*scale, leastValue))
}

// cover returns a size that is at least those of both parts of z.
func cover(size float64, z complex128) float64 { return larger(larger(size, real(z)), imag(z)) }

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
	anew            bool         // x is multiplied whole in this pass

	totals []columnSums // one for each chunk of the columns
}

// columnSums is what some columns' inputs add up to.
type columnSums struct {
	length, step    float64 // the 1-norms of x and of its change
	power, variance float64 // Σ|x|² and Σν
	whole           float64 // the size of x
	sizes           units   // of its change, and of ν
}

// refineBelow is about 1000 times the squared relative error of a sum in float32.
const refineBelow = 1e-10

func newScaled(rows, cols, chunks int) scaled {
	return scaled{
		x: make([]complex128, cols), nu: make([]float64, cols), totals: make([]columnSums, chunks),
		lastX: make([]complex128, cols), lastZ: make([]complex128, rows),
	}
}

// sumChunk puts a chunk of x and ν into the columns' units, and takes the change of x.
func (s *sweeper[T]) sumChunk(chunk int) {
	from, to := s.columns(chunk)
	colUnits, x, nu := s.a.narrow.colUnits[from:to], s.inMean[from:to], s.inWeight[from:to]
	last, changes, weights := s.scaled.lastX[from:to], s.scaled.x[from:to], s.scaled.nu[from:to]
	var length, step, power, variance, whole float64
	var sizes units
	for i, unit := range colUnits {
		mean, weight := times(unit, x[i], nu[i])
		change := mean - last[i]
		length += math.Abs(real(mean)) + math.Abs(imag(mean))
		step += math.Abs(real(change)) + math.Abs(imag(change))
		power, variance = power+num.Abs2(mean), variance+weight
		changes[i], weights[i], last[i] = change, weight, mean
		whole, sizes = cover(whole, mean), units{cover(sizes.mean, change), larger(sizes.weight, weight)}
	}
	s.scaled.totals[chunk] = columnSums{length, step, power, variance, whole, sizes}
}

// plan decides what the pass multiplies, and in which units.
func (s *scaled) plan() {
	var all columnSums
	for _, part := range s.totals {
		all = columnSums{
			all.length + part.length, all.step + part.step, all.power + part.power, all.variance + part.variance,
			max(all.whole, part.whole), units{max(all.sizes.mean, part.sizes.mean), max(all.sizes.weight, part.sizes.weight)},
		}
	}
	s.refine = !s.refined && all.variance < refineBelow*all.power
	s.refined = s.refined || s.refine
	s.travel += all.step
	if s.anew = !(s.travel < all.length/4); s.anew {
		clear(s.lastZ)
		s.travel, all.sizes.mean, s.refine, s.refined = 0, all.whole, false, false
	}
	s.units = units{unitOf(all.sizes.mean, mostValue), unitOf(all.sizes.weight, mostValue)}
}

// scaleChunk puts a chunk of what is to be multiplied into the pass's units.
func (s *sweeper[T]) scaleChunk(chunk int) {
	from, to := s.columns(chunk)
	x, nu, scale := s.scaled.x[from:to], s.scaled.nu[from:to], s.scaled.units.inverse()
	if s.scaled.anew {
		copy(x, s.scaled.lastX[from:to])
	}
	for i := range x {
		x[i], nu[i] = narrowMean(scale.mean, x[i]), flush(scale.weight*nu[i], leastValue)
	}
}

// answerNarrow is answer for a narrowed matrix. The sizes of g and w are not known
// beforehand, so their units change whenever a block needs it.
func (s *sweeper[T]) answerNarrow(w *worker[T], top, from, to int) {
	var g [mostRows]complex128
	var weight [mostRows]float64
	var sizes units
	rowUnits, lastZ := s.a.narrow.rowUnits[top:], s.scaled.lastZ[top:]
	for r := from; r < to; r++ {
		z, v := s.scaled.units.apply(w.result(r))
		if lastZ[r] += z; s.scaled.refine {
			lastZ[r] = wideProduct(w.from(w.ahead, r, 0), s.scaled.lastX)
		}
		z, v = times(rowUnits[r], lastZ[r], v)
		g[r], weight[r] = s.row(top+r, z, v)
	}
	for r := from; r < to; r++ {
		g[r], weight[r] = times(rowUnits[r], g[r], weight[r])
		sizes = units{cover(sizes.mean, g[r]), larger(sizes.weight, weight[r])}
	}
	if w.pending >= narrowRows || !suits(sizes.mean, w.outUnits.mean) || !suits(sizes.weight, w.outUnits.weight) {
		s.drain(w)
		w.outUnits = units{unitOf(sizes.mean, 1), unitOf(sizes.weight, 1)}
	}
	w.pending += to - from
	scale := w.outUnits.inverse()
	for r := from; r < to; r++ {
		w.setFactors(r, narrowMean(scale.mean, g[r]), flush(scale.weight*weight[r], leastValue))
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
