package linop

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"sync"

	"github.com/cbamp/cbamp/internal/base/buffer"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/parallel"
	"github.com/cbamp/cbamp/internal/linalg/fft"
)

var _ Encoding = (*NonUniformFourier)(nil)

// A sample is interpolated from so many points along each axis of a grid that is so much finer,
// with the kernel exp(β(√(1 − t²) − 1)) of Barnett, Magland and af Klinteberg (2019).
const (
	kernelWidth  = 8
	oversampling = 1.5
	kernelBeta   = 0.97 * math.Pi * kernelWidth * (1 - 0.5/oversampling)
)

// NonUniformFourier is samples of a Fourier transform at any frequencies. Its products take
// O(N log N + M), and are within 1e-5 of the direct sums, relative to their norm. Each is
// the other's adjoint to rounding. Any number of solves may share one.
type NonUniformFourier struct {
	shape       []int
	frequencies []float64
	axes        [3]fineAxis // those that the shape lacks come first, with length 1
	plan        *fft.Plan
	spare       sync.Pool // of *fineGrid
}

// fineAxis is one axis of the finer grid.
type fineAxis struct {
	length, width int
	places        []int     // of each entry of x
	corrections   []float64 // and the inverse of the kernel's transform there

	// Each sample's first point, and the kernel there and at those that follow.
	starts  []int32
	weights []float64
}

type fineGrid struct {
	values    []complex128
	transform fft.Transform
}

// NewNonUniformFourier takes the shape of a vector, an image or a volume, and M×D frequencies in
// row-major order. They are in cycles across the array, so from −N_d/2 to N_d/2 along axis d:
//
//	A_mn = exp(−2πi·Σ_d k_md (n_d − ⌊N_d/2⌋)/N_d)/√N.
//
// Both slices are copied.
func NewNonUniformFourier(shape []int, frequencies []float64) (*NonUniformFourier, error) {
	dims := len(shape)
	switch {
	case dims < 1 || dims > 3 || slices.Min(shape) < 1:
		return nil, fmt.Errorf("a Fourier transform has one, two or three positive lengths, but its shape is %v", shape)
	case len(frequencies) == 0:
		return nil, errors.New("no frequency is measured; give at least one")
	case len(frequencies)%dims != 0:
		return nil, fmt.Errorf("each sample needs %d frequencies, one for each axis, but there are %d in all", dims, len(frequencies))
	}
	for j, k := range frequencies {
		// Half a step beyond the edge is still nearest to it.
		if edge := float64(shape[j%dims]) / 2; !(math.Abs(k) <= edge+0.5) {
			return nil, fmt.Errorf("sample %d has the frequency %.6g along axis %d (both counting from 0), which is outside the grid's %g to %g", j/dims, k, j%dims, -edge, edge)
		}
	}
	fine := num.Map(shape, fineLength)
	plan, err := fft.NewPlan(fine...)
	if err == nil {
		err = buffer.Check(8 * kernelWidth * float64(len(frequencies)))
	}
	if err != nil {
		return nil, fmt.Errorf("a non-uniform Fourier transform of shape %v: %w", shape, err)
	}
	f := &NonUniformFourier{shape: slices.Clone(shape), frequencies: slices.Clone(frequencies), plan: plan}
	for d := range f.axes {
		if own := d - 3 + dims; own >= 0 && shape[own] > 1 {
			f.axes[d] = newFineAxis(shape[own], fine[own], frequencies[own:], dims)
		} else {
			f.axes[d] = fineAxis{length: 1, width: 1, places: []int{0}, corrections: []float64{1}}
		}
	}
	return f, nil
}

// fineLength has only the factors 2, 3 and 5.
func fineLength(n int) int {
	if n == 1 {
		return 1
	}
	least, best := max(int(math.Ceil(oversampling*float64(n))), 2*kernelWidth), math.MaxInt
	for fives := 1; fives < 5*least; fives *= 5 {
		for odd := fives; odd < 3*least; odd *= 3 {
			length := odd
			for length < least {
				length *= 2
			}
			best = min(best, length)
		}
	}
	return best
}

// kernelAt takes a distance in steps of the finer grid.
func kernelAt(distance float64) float64 {
	t := 2 * distance / kernelWidth
	return math.Exp(kernelBeta * (math.Sqrt(max(1-t*t, 0)) - 1))
}

// newFineAxis reads every stride-th frequency.
func newFineAxis(n, length int, frequencies []float64, stride int) fineAxis {
	a := fineAxis{length: length, width: kernelWidth, places: make([]int, n), corrections: make([]float64, n)}
	// The kernel vanishes smoothly at its ends, so the midpoint rule gives its transform.
	const step = 0.25
	var nodes [kernelWidth / 2 / step]float64
	for j := range nodes {
		nodes[j] = 2 * step * kernelAt((float64(j)+0.5)*step)
	}
	for i := range n {
		var transform float64
		for j, weight := range &nodes {
			transform += weight * math.Cos(2*math.Pi*float64(i-n/2)/float64(length)*(float64(j)+0.5)*step)
		}
		a.places[i], a.corrections[i] = (i-n/2+length)%length, 1/(transform*math.Sqrt(float64(n)))
	}
	for j := 0; j < len(frequencies); j += stride {
		at := frequencies[j] * float64(length) / float64(n)
		first := math.Ceil(at - kernelWidth/2)
		a.starts = append(a.starts, int32((int(first)+2*length)%length))
		for k := range kernelWidth {
			a.weights = append(a.weights, kernelAt(first+float64(k)-at))
		}
	}
	return a
}

var unitWeight = []float64{1}

// around returns a sample's first point, and its weights.
func (a *fineAxis) around(sample int) (first int, weights []float64) {
	if a.width == 1 {
		return 0, unitWeight
	}
	return int(a.starts[sample]), a.weights[sample*kernelWidth:][:kernelWidth]
}

func (a *fineAxis) wrap(point int) int {
	if point >= a.length {
		return point - a.length
	}
	return point
}

// Dims implements [Operator].
func (f *NonUniformFourier) Dims() (rows, cols int) {
	return len(f.frequencies) / len(f.shape), num.Product(f.shape)
}

// Shape implements [Encoding].
func (f *NonUniformFourier) Shape() []int { return slices.Clone(f.shape) }

// Frequencies implements [Encoding].
func (f *NonUniformFourier) Frequencies() []float64 { return slices.Clone(f.frequencies) }

// grid returns one of zeros. It has no threads to close.
func (f *NonUniformFourier) grid() *fineGrid {
	if g, ok := f.spare.Get().(*fineGrid); ok {
		clear(g.values)
		return g
	}
	return &fineGrid{make([]complex128, f.axes[0].length*f.axes[1].length*f.axes[2].length), f.plan.Bind(parallel.NewTeam(1, 1))}
}

// eachLine visits the lines of x along its last axis, each with its line of the grid and the other axes' correction.
func (f *NonUniformFourier) eachLine(x, grid []complex128, visit func(x, line []complex128, correction float64)) {
	a, b, c := &f.axes[0], &f.axes[1], &f.axes[2]
	for i, plane := range a.places {
		for j, line := range b.places {
			visit(x[(i*len(b.places)+j)*len(c.places):][:len(c.places)], grid[(plane*b.length+line)*c.length:][:c.length], a.corrections[i]*b.corrections[j])
		}
	}
}

// Forward implements [Operator], on one thread.
func (f *NonUniformFourier) Forward(z []complex128, v []float64, x []complex128, nu []float64) {
	g, last := f.grid(), &f.axes[2]
	defer f.spare.Put(g)
	f.eachLine(x, g.values, func(x, line []complex128, correction float64) {
		for k, value := range x {
			line[last.places[k]] = num.Scale(correction*last.corrections[k], value)
		}
	})
	g.transform(g.values, g.values)
	mean := sum(nu) / float64(len(nu))
	for a := range z {
		z[a], v[a] = f.interpolate(g.values, a), mean
	}
}

// Adjoint implements [Operator], on one thread. It uses Fᴴ g = (F g*)*.
func (f *NonUniformFourier) Adjoint(h []complex128, p []float64, g []complex128, w []float64) {
	fine, last := f.grid(), &f.axes[2]
	defer f.spare.Put(fine)
	for a, value := range g {
		f.spread(fine.values, a, cmplx.Conj(value))
	}
	fine.transform(fine.values, fine.values)
	f.eachLine(h, fine.values, func(h, line []complex128, correction float64) {
		for k := range h {
			h[k] = num.Scale(correction*last.corrections[k], cmplx.Conj(line[last.places[k]]))
		}
	})
	mean := sum(w) / float64(len(p))
	for i := range p {
		p[i] = mean
	}
}

func (f *NonUniformFourier) interpolate(grid []complex128, sample int) (total complex128) {
	a, b, c := &f.axes[0], &f.axes[1], &f.axes[2]
	plane, outer := a.around(sample)
	row, middle := b.around(sample)
	first, inner := c.around(sample)
	for i, u := range outer {
		for j, v := range middle {
			line := grid[(a.wrap(plane+i)*b.length+b.wrap(row+j))*c.length:][:c.length]
			var part complex128
			if first+kernelWidth <= len(line) {
				z, w := (*[kernelWidth]complex128)(line[first:]), (*[kernelWidth]float64)(inner)
				part = (num.Scale(w[0], z[0]) + num.Scale(w[1], z[1])) + (num.Scale(w[2], z[2]) + num.Scale(w[3], z[3])) +
					((num.Scale(w[4], z[4]) + num.Scale(w[5], z[5])) + (num.Scale(w[6], z[6]) + num.Scale(w[7], z[7])))
			} else {
				for k, w := range inner {
					part += num.Scale(w, line[c.wrap(first+k)])
				}
			}
			total += num.Scale(u*v, part)
		}
	}
	return total
}

func (f *NonUniformFourier) spread(grid []complex128, sample int, value complex128) {
	a, b, c := &f.axes[0], &f.axes[1], &f.axes[2]
	plane, outer := a.around(sample)
	row, middle := b.around(sample)
	first, inner := c.around(sample)
	for i, u := range outer {
		for j, v := range middle {
			line, part := grid[(a.wrap(plane+i)*b.length+b.wrap(row+j))*c.length:][:c.length], num.Scale(u*v, value)
			if first+kernelWidth <= len(line) {
				z := (*[kernelWidth]complex128)(line[first:])
				for k, w := range (*[kernelWidth]float64)(inner) {
					z[k] += num.Scale(w, part)
				}
				continue
			}
			for k, w := range inner {
				line[c.wrap(first+k)] += num.Scale(w, part)
			}
		}
	}
}
