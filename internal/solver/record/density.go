package record

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/internal/base/num"
)

// unevenEvidence is the log-likelihood by which a varying density must beat a uniform one.
const unevenEvidence = 4

// leastRadius is that of the narrowest blur.
const leastRadius = 2

// estimateDensity blurs the mask, as widely as best predicts each place from the others.
func (r *Record) estimateDensity(rows []int) {
	shape := r.Shape()
	mask := make([]float64, num.Product(shape))
	for _, row := range rows {
		mask[row] = 1
	}
	r.Line = slices.Clone(rows)
	for axis := range shape {
		if len(rows) < len(mask) && shape[axis] > 1 && constantAlong(mask, shape, axis) {
			length, stride := shape[axis], num.Product(shape[axis+1:])
			shape[axis], mask, r.Lines = 1, make([]float64, len(mask)/length), true
			for a, at := range r.Line {
				r.Line[a] = at/(stride*length)*stride + at%stride
				mask[r.Line[a]] = 1
			}
		}
	}
	share := floats.Sum(mask) / float64(len(mask))
	density := slices.Repeat([]float64{share}, len(mask))
	// Near a uniform density, a gain in the squared error over 2δ(1−δ) is one in log-likelihood.
	best, last := share*(1-share)*(float64(len(mask))-2*unevenEvidence), math.Inf(1)
	r.Uniform = true
	for radius, rises := slices.Max(shape)/4, 0; radius >= leastRadius && rises < 2; radius = radius * 2 / 3 {
		blurred, loss := blur(mask, shape, radius)
		if loss < best {
			density, best, r.Uniform = blurred, loss, false
		}
		if rises++; loss < last {
			rises = 0
		}
		last = loss
	}
	r.lineShape, r.blurred = shape, slices.Clone(density)
	r.alias = sync.OnceValue(func() Alias { return findAlias(mask, r.blurred, shape) })
	if !r.Uniform || len(shape) > 1 {
		r.sharpenOrigin(density, mask, shape)
	}
	r.Density = num.Map(r.Line, func(at int) float64 { return min(density[at], 1) })
	for _, d := range density {
		if d > share/50 {
			r.Coverage += 1 / float64(len(density))
		}
	}
}

// sharpenOrigin gives the square shells around the zero frequency the share of their own
// places that is sampled. An image has most of its power there, and it falls faster than a
// blur can follow. It stops at the first shell with a gap that is too small or too far out to judge.
func (r *Record) sharpenOrigin(density, mask []float64, shape []int) {
	const farthest, smallest = 12, 8
	shells := slices.Max(shape)/2 + 1
	shell, sampled, size := make([]int, len(mask)), make([]float64, shells), make([]float64, shells)
	for i, m := range mask {
		at := i
		for _, length := range slices.Backward(shape) {
			k := at % length
			if at /= length; r.Centered() {
				k = max(k-length/2, length/2-k)
			}
			shell[i] = max(shell[i], min(k, length-k))
		}
		sampled[shell[i]], size[shell[i]] = sampled[shell[i]]+m, size[shell[i]]+1
	}
	reach := 0
	for reach < shells && (sampled[reach] == size[reach] || size[reach] >= smallest && reach <= farthest || reach == 0) {
		reach++
	}
	for i, s := range shell {
		if s < reach && mask[i] > 0 {
			density[i] = sampled[s] / size[s]
		}
	}
}

func constantAlong(mask []float64, shape []int, axis int) bool {
	stride := num.Product(shape[axis+1:])
	for block := range slices.Chunk(mask, stride*shape[axis]) {
		if !slices.Equal(block[stride:], block[:len(block)-stride]) {
			return false
		}
	}
	return true
}

// blur averages under a triangle, mirrored at the ends. The loss is the squared error
// with which the other places predict each.
func blur(mask []float64, shape []int, radius int) (blurred []float64, loss float64) {
	blurred, own := slices.Clone(mask), 1.0
	for axis, length := range shape {
		stride, reach := num.Product(shape[axis+1:]), min(radius, length-1)
		line, width := make([]float64, length), float64(2*reach+1)
		at := func(k int) float64 { return line[min(max(k, -1-k), 2*length-1-k)] }
		for first := range len(mask) / length {
			values := blurred[first/stride*stride*length+first%stride:]
			for range 2 {
				for k := range line {
					line[k] = values[k*stride]
				}
				var sum float64
				for k := -reach - 1; k < reach; k++ {
					sum += at(k)
				}
				for k := range line {
					sum += at(k+reach) - at(k-reach-1)
					values[k*stride] = sum / width
				}
			}
		}
		own /= width
	}
	for i, m := range mask {
		miss := (m - blurred[i]) / (1 - own)
		loss += miss * miss
	}
	return blurred, loss
}
