package imaging

import (
	"context"
	"math"
	"math/cmplx"
	"math/rand/v2"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/krylov"
)

// linear solves (AᴴΛA + P)x = AᴴΛy + Pq, where P is diagonal in k-space. Its vectors hold one
// image for each set of maps, one after the other.
type linear struct {
	*grid
	sets   int
	isReal bool
	sweep  linop.Sweep
	noise  *noise
	rng    *rand.Rand
	inside []float64 // 1 for a pixel that is measured, and 0 for the rest

	precision []float64 // P
	inverse   []float64 // of P plus the diagonal of AᴴΛA in k-space: the preconditioner

	diagonal func(dst, weights []float64) // finds that diagonal

	residual, direction, product, filtered []complex128
	in, out, rows                          []complex128 // as A orders them
	zeros, unused                          []float64
}

func newLinear(p Problem, g *grid, sweep linop.Sweep) (*linear, error) {
	_, n := p.A.Dims()
	vector := func() []complex128 { return make([]complex128, n) }
	l := &linear{
		grid: g, sets: n / g.size, isReal: p.Real, sweep: sweep, noise: newNoise(p), rng: rand.New(rand.NewPCG(3, 5)), inside: ones(n),
		precision: make([]float64, n), inverse: make([]float64, n), zeros: make([]float64, n), unused: make([]float64, n),
		residual: vector(), direction: vector(), product: vector(), filtered: vector(), in: vector(), out: vector(), rows: make([]complex128, len(p.Y)),
	}
	if p.Scan == nil {
		l.diagonal = l.probedDiagonal()
		return l, nil
	}
	l.inside = seenPixels(*p.Scan)
	d, err := newScanDiagonal(*p.Scan, l.inside)
	l.diagonal = d.find
	return l, err
}

// of returns one set's part of a vector.
func of[T any](l *linear, values []T, set int) []T { return values[set*l.size:][:l.size] }

// normal draws a number whose mean square is 1.
func (l *linear) normal() complex128 {
	if l.isReal {
		return complex(l.rng.NormFloat64(), 0)
	}
	return complex(l.rng.NormFloat64()/math.Sqrt2, l.rng.NormFloat64()/math.Sqrt2)
}

// probe draws images that have the power 1 at every frequency.
func (l *linear) probe() []complex128 {
	z := num.Map(l.inside, func(float64) complex128 { return l.normal() })
	for set := range l.sets {
		image := of(l, z, set)
		l.forward(image, image)
		for k, value := range image {
			image[k] = num.Scale(1/cmplx.Abs(value), value)
		}
		l.toImage(image, set)
	}
	return z
}

// toImage turns a spectrum into an image that the model allows.
func (l *linear) toImage(values []complex128, set int) {
	l.grid.inverse(values, values)
	for i, inside := range of(l, l.inside, set) {
		if values[i] = num.Scale(inside, values[i]); l.isReal {
			values[i] = complex(real(values[i]), 0)
		}
	}
}

// filter multiplies by gains in k-space. out may be in.
func (l *linear) filter(out, in []complex128, gains []float64) {
	for set := range l.sets {
		image := of(l, out, set)
		l.forward(image, of(l, in, set))
		for k, gain := range of(l, gains, set) {
			image[k] = num.Scale(gain, image[k])
		}
		l.toImage(image, set)
	}
}

// pass sets out = Aᴴg, where row makes g of Ax, and leaves Ax in l.rows.
func (l *linear) pass(out, x []complex128, row func(a int, z complex128) complex128) {
	interleave(l.in, x, l.sets)
	l.sweep.Run(l.out, l.unused, l.in, l.zeros, func(a int, z complex128, _ float64) (complex128, float64) {
		l.rows[a] = z
		return row(a, z), 0
	})
	interleave(out, l.out, l.size)
	for i, inside := range l.inside {
		out[i] = num.Scale(inside, out[i])
	}
}

// interleave transposes a row-major matrix of so many rows.
func interleave[T any](dst, src []T, rows int) {
	cols := len(src) / rows
	if rows == 1 || cols == 1 {
		copy(dst, src)
		return
	}
	for i := range rows {
		for j, v := range src[i*cols:][:cols] {
			dst[j*rows+i] = v
		}
	}
}

// precondition follows a change of P or of the noise.
func (l *linear) precondition() {
	l.diagonal(l.inverse, l.noise.weights)
	for k, precision := range l.precision {
		l.inverse[k] = 1 / (precision + l.inverse[k])
	}
}

// solve improves x by preconditioned conjugate gradients, until two steps together lower the objective
// by under enough, and returns how many it took. It sets fitted = Ax, unless that is nil. A nil q is 0.
func (l *linear) solve(ctx context.Context, x, fitted, y, q []complex128, most int, enough float64) (steps int) {
	weights := l.noise.weights
	l.pass(l.residual, x, func(a int, z complex128) complex128 { return num.Scale(weights[a], y[a]-z) })
	copy(fitted, l.rows)
	clear(l.filtered)
	copy(l.filtered, q)
	addScaled(l.filtered, -1, x)
	l.filter(l.filtered, l.filtered, l.precision)
	addScaled(l.residual, 1, l.filtered)
	clear(l.direction)
	for last, gain := math.Inf(1), math.Inf(1); steps < most && ctx.Err() == nil; {
		l.filter(l.filtered, l.residual, l.inverse)
		size := krylov.Dot(l.residual, l.filtered)
		if !(size > 0) {
			break
		}
		for i, d := range l.direction {
			l.direction[i] = l.filtered[i] + num.Scale(size/last, d)
		}
		l.pass(l.product, l.direction, func(a int, z complex128) complex128 { return num.Scale(weights[a], z) })
		l.filter(l.filtered, l.direction, l.precision)
		addScaled(l.product, 1, l.filtered)
		step := size / krylov.Dot(l.direction, l.product)
		addScaled(x, step, l.direction)
		addScaled(fitted, step, l.rows)
		addScaled(l.residual, -step, l.product)
		if steps++; gain+step*size < enough {
			break
		}
		last, gain = size, step*size
	}
	return steps
}

func addScaled(dst []complex128, factor float64, src []complex128) {
	for i, z := range src[:len(dst)] {
		dst[i] += num.Scale(factor, z)
	}
}

// drawError returns the solution for a y and a q that are pure noise. It is given the variance of q at each frequency.
func (l *linear) drawError(ctx context.Context, site []float64, steps int) []complex128 {
	y := num.Map(l.noise.weights, func(weight float64) complex128 {
		if weight == 0 {
			return 0
		}
		return num.Scale(1/math.Sqrt(weight), l.normal())
	})
	q, x := l.probe(), make([]complex128, len(l.inside))
	l.filter(q, q, num.Map(site, math.Sqrt))
	l.solve(ctx, x, nil, y, q, steps, 0)
	return x
}
