package imaging

import (
	"math"
	"slices"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/parallel"
	"github.com/cbamp/cbamp/internal/linalg/fft"
)

// grid is the periodic array of one image. It is not safe for concurrent use.
type grid struct {
	shape     []int
	size      int
	transform fft.Transform
}

func newGrid(shape []int) (*grid, error) {
	plan, err := fft.NewPlan(shape...)
	if err != nil {
		return nil, err
	}
	return &grid{shape, num.Product(shape), plan.Bind(parallel.NewTeam(1, 1))}, nil
}

// forward is the unitary DFT. Here and in inverse, dst may be src.
func (g *grid) forward(dst, src []complex128) {
	g.transform(dst, src)
	scale := 1 / math.Sqrt(float64(g.size))
	for k, z := range dst {
		dst[k] = num.Scale(scale, z)
	}
}

// inverse uses that exchanging the real and imaginary parts, before and after, reverses a DFT.
func (g *grid) inverse(dst, src []complex128) {
	scale := 1 / math.Sqrt(float64(g.size))
	for k, z := range src {
		dst[k] = complex(scale*imag(z), scale*real(z))
	}
	g.transform(dst, dst)
	for k, z := range dst {
		dst[k] = complex(imag(z), real(z))
	}
}

func (g *grid) spectrum(image []complex128) []complex128 {
	out := make([]complex128, g.size)
	g.forward(out, image)
	return out
}

// axes lists those that are longer than 1.
func (g *grid) axes() (long []int) {
	for axis, length := range g.shape {
		if length > 1 {
			long = append(long, axis)
		}
	}
	return long
}

// addShifted adds to each entry of dst that of src which lies so far ahead along an axis.
func (g *grid) addShifted(dst, src []float64, axis, distance int) {
	length, stride := g.shape[axis], num.Product(g.shape[axis+1:])
	block, ahead := length*stride, (distance%length+length)%length*stride
	for from := 0; from < g.size; from += block {
		add(dst[from:from+block-ahead], src[from+ahead:])
		add(dst[from+block-ahead:from+block], src[from:])
	}
}

func add(dst, src []float64) {
	for i, v := range src[:len(dst)] {
		dst[i] += v
	}
}

// addPair adds the entries on both sides.
func (g *grid) addPair(dst, src []float64, axis, distance int) {
	g.addShifted(dst, src, axis, distance)
	g.addShifted(dst, src, axis, -distance)
}

// smooth replaces each value by the mean over a box around it, whose side is a power of two.
func (g *grid) smooth(values []float64, side int) {
	other, count := make([]float64, len(values)), 1.0
	for _, axis := range g.axes() {
		for distance := 1; distance < side; distance *= 2 {
			copy(other, values)
			// The last doubling goes backwards, which centres the box.
			if count *= 2; 2*distance < side {
				g.addShifted(values, other, axis, distance)
			} else {
				g.addShifted(values, other, axis, -distance)
			}
		}
	}
	for i := range values {
		values[i] /= count
	}
}

func ones(n int) []float64 { return slices.Repeat([]float64{1}, n) }
