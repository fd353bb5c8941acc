package record

import (
	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
)

// Wavelets returns that many bases of the subbands of w, each shifted differently against the signal.
func (r *Record) Wavelets(w *linop.Wavelet, shifts int) (bases []*Basis) {
	m, n := r.Dims()
	a := waveletOperator{f: r.Fourier, w: w, shape: r.Shape()}
	var parts []denoisers.Layout
	atom, spectrum, unused, at := make([]complex128, n), make([]complex128, m), make([]float64, n), 0
	for _, shape := range w.Subbands() {
		// The atoms of a subband are shifts of one another, except at an odd end, so one gives the power spectrum of all.
		size, middle := num.Product(shape), 0
		for _, length := range shape {
			middle = middle*length + (length-1)/4
		}
		clear(atom)
		atom[at+middle] = 1
		w.Forward(atom, nil, atom, nil)
		r.Forward(spectrum, make([]float64, m), atom, unused)
		a.subbands = append(a.subbands, subband{at, at + size, num.Map(spectrum, num.Abs2)})
		parts, at = append(parts, denoisers.Layout{Shape: shape, Batch: 1}), at+size
	}
	for a.shift = range shifts {
		shifted := a
		b := newBasis(&shifted, parts, m)
		b.Wavelet, b.Signal = w, shifted.signal
		bases = append(bases, b)
	}
	return bases
}

type subband struct {
	from, to int
	spectrum []float64 // S_b, which is |A_ai|² for each of its columns
}

// waveletOperator is the Fourier samples of a shifted signal, as a function of its wavelet coefficients.
type waveletOperator struct {
	f        *linop.Fourier
	w        *linop.Wavelet
	shape    []int
	shift    int
	subbands []subband
}

func (a *waveletOperator) Dims() (rows, cols int) { return a.f.Dims() }

func (a *waveletOperator) Forward(z []complex128, v []float64, x []complex128, nu []float64) {
	signal := make([]complex128, len(x))
	a.w.Forward(signal, nil, x, nil)
	roll(signal, a.shape, a.shift, 1)
	a.f.Forward(z, v, signal, nu)
	clear(v)
	for _, b := range a.subbands {
		floats.AddScaled(v, floats.Sum(nu[b.from:b.to]), b.spectrum)
	}
}

func (a *waveletOperator) Adjoint(h []complex128, p []float64, g []complex128, w []float64) {
	a.f.Adjoint(h, p, g, w)
	roll(h, a.shape, a.shift, -1)
	a.w.Adjoint(h, nil, h, nil)
	for _, b := range a.subbands {
		sum := floats.Dot(b.spectrum, w)
		for i := b.from; i < b.to; i++ {
			p[i] = sum
		}
	}
}

func (a *waveletOperator) signal(mean []complex128, variance []float64) ([]complex128, []float64) {
	x, spread := make([]complex128, len(mean)), make([]float64, len(mean))
	a.w.Forward(x, spread, mean, variance)
	roll(x, a.shape, a.shift, 1)
	roll(spread, a.shape, a.shift, 1)
	return x, spread
}

// shiftStep is 10101 in binary, so that its first multiples differ on the grid of every level.
const shiftStep = 21

// roll makes one of the shifts of a periodic array, in the direction 1 or −1. Every other
// axis takes them in Gray's order, so that the first four have all the parities of an image.
func roll[T any](values []T, shape []int, shift, direction int) {
	var end []T
	for axis, length := range shape {
		stride := num.Product(shape[axis+1:])
		steps := shiftStep * shift
		if axis%2 == 1 {
			steps = shiftStep * (shift ^ shift>>1)
		}
		by := (direction*steps%length + length) % length * stride
		for at := 0; by > 0 && at < len(values); at += length * stride {
			block := values[at:][:length*stride]
			end = append(end[:0], block[len(block)-by:]...)
			copy(block[by:], block)
			copy(block, end)
		}
	}
}
