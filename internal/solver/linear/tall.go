package linear

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/internal/base/buffer"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/linalg/cholesky"
	"github.com/cbamp/cbamp/internal/linalg/gemm"
)

const (
	// Rounding leaves the rows of the basis orthonormal to an ulp times the inflation of
	// their Gram matrix. Above this inflation they are orthonormalised again. A pass gains
	// about 12 digits, and leastNoise leaves at most 30 to gain.
	maxInflation = 1e5
	maxPasses    = 8

	// With less noise than this share of its signal power, times M, a row's rounding would
	// tell equal columns apart.
	leastNoise = 0x1p-96

	whitenRows = 16 // of W in a task
)

// tall works with N×N matrices. With T = diag t, S = √diag d and W = Aᴴ/√T, it factors
// K = I + SWWᴴS = LLᴴ, so that the rows of B = L⁻¹[SW, I] are orthonormal. The projector
// P = I − BᴴB has √T C⁻¹ √T as its first diagonal block, and S AᴴC⁻¹A S as its second.
//
// A shift of K's diagonal would shrink d, and so understate the error bars. Here it only
// makes a first B, which further passes correct (shifted Cholesky QR).
type tall struct {
	e        *gemm.Engine
	cholesky *cholesky.Cholesky
	a        gemm.Matrix

	// These are kept for as long as t stays the same.
	noise, rowScale []float64   // t and 1/√t
	whitened, gram  gemm.Matrix // W and G = WWᴴ
	logDetNoise     float64
	whitenTask      func(share, band int)

	deviation, raised []float64   // √d; t with leastNoise as its floor
	k, inverse, basis gemm.Matrix // K, L⁻¹S and B
	squares           []float64   // of B's columns
	inflation         float64     // of the last pass
	refined           bool        // whether there was more than one
	ones, unused      []float64

	projection
}

func newTall(e *gemm.Engine, a gemm.Matrix) *tall {
	m, n := a.Rows, a.Cols
	matrix := func(cols int) gemm.Matrix { return gemm.NewPadded(n, cols, a.Width) }
	f := &tall{
		e: e, a: a, cholesky: cholesky.New(e, n, a.Width),
		noise: make([]float64, m), rowScale: make([]float64, m), whitened: matrix(m), gram: matrix(n),
		deviation: make([]float64, n), raised: make([]float64, m), k: matrix(n), inverse: matrix(n), basis: matrix(m + n),
		squares: make([]float64, m+n), ones: slices.Repeat([]float64{1}, m+n), unused: make([]float64, n),
	}
	f.projection, f.whitenTask = newProjection(e, f.basis), f.whitenBand
	return f
}

func (f *tall) step(h []complex128, p []float64, g []complex128, w []float64, residual []complex128, d, t []float64) (float64, error) {
	for i := range d {
		f.deviation[i] = math.Sqrt(d[i])
	}
	logDet, err := f.orthonormalise(t)
	if err != nil {
		return 0, err
	}
	f.means(h, g, residual, d, f.rowPrecisions(w))
	f.columnPrecisions(p, d)
	return logDet + f.logDetNoise, nil
}

// orthonormalise makes B, and returns log det K.
func (f *tall) orthonormalise(t []float64) (logDet float64, err error) {
	m, n := f.a.Rows, f.a.Cols
	factored, err := f.factor(t)
	if (err != nil || factored.Shift > 0) && f.raiseNoise(t) {
		factored, err = f.factor(f.raised)
	}
	if err != nil {
		return 0, err
	}
	if f.refined = !settled(factored); !f.refined {
		for i := range n {
			row, to := f.inverse.Row(i)[:(i+1)*f.a.Width], f.basis.Row(i)[m*f.a.Width:]
			clear(to[copy(to, row):])
			scale(row, row, 1, f.deviation[:i+1])
		}
		f.e.MulLower(f.basis.View(0, 0, n, m), f.squares, f.inverse, f.whitened)
		f.inflation = factored.Inflation
		return factored.LogDet, nil
	}

	for i, deviation := range f.deviation {
		row := f.basis.Row(i)
		floats.ScaleTo(row[:m*f.a.Width], deviation, f.whitened.Row(i))
		clear(row[m*f.a.Width:])
		f.basis.Set(i, m+i, 1)
	}
	for range maxPasses {
		if logDet += factored.LogDet; settled(factored) {
			f.e.MulLower(f.basis, f.squares, f.inverse, f.basis)
			f.inflation = factored.Inflation
			return logDet, nil
		}
		// A product with L⁻¹ would turn B's rows by an ulp times the condition of L.
		f.cholesky.Solve(f.basis)
		f.e.Gram(f.k, f.basis, f.ones)
		if factored, err = f.cholesky.Invert(f.inverse, f.unused, f.k); err != nil {
			return 0, err
		}
	}
	return 0, errRange
}

// settled reports whether L⁻¹ makes the rows that were factored orthonormal enough.
func settled(factored cholesky.Result) bool {
	return factored.Shift == 0 && factored.Inflation < maxInflation
}

// factor sets L⁻¹, and the squared norms of its columns.
func (f *tall) factor(t []float64) (cholesky.Result, error) {
	if !slices.Equal(t, f.noise) {
		f.whiten(t)
	}
	for i, deviation := range f.deviation {
		row := f.k.Row(i)[i*f.k.Width:]
		scale(row, f.gram.Row(i)[i*f.k.Width:], deviation, f.deviation[i:])
		row[0]++
	}
	return f.cholesky.Invert(f.inverse, f.squares[f.a.Rows:], f.k)
}

func (f *tall) whiten(t []float64) {
	copy(f.noise, t)
	f.logDetNoise = 0
	for a, noise := range t {
		if f.rowScale[a] = 1 / math.Sqrt(noise); f.rowScale[a] > 0 {
			f.logDetNoise += math.Log(noise)
		}
	}
	f.e.Each((f.a.Cols+whitenRows-1)/whitenRows, f.whitenTask)
	f.e.Gram(f.gram, f.whitened, f.ones)
	for i := range f.gram.Rows {
		f.gram.View(i, 0, 1, i).Copy(f.gram.View(0, i, i, 1).H())
	}
}

// whitenBand makes a band of W's rows.
func (f *tall) whitenBand(_, band int) {
	top, to := band*whitenRows, &f.whitened
	rows := min(whitenRows, to.Rows-top)
	for a, factor := range f.rowScale {
		from, column := f.a.Row(a)[top*to.Width:][:rows*to.Width], to.Words[top*to.Stride+a*to.Width:]
		if to.Width == 1 {
			for i, v := range from {
				column[i*to.Stride] = factor * v
			}
			continue
		}
		for i, z := range buffer.Complex(from) {
			entry := (*[2]float64)(column[i*to.Stride:])
			entry[0], entry[1] = factor*real(z), -factor*imag(z)
		}
	}
}

// raiseNoise reports whether the floor changes any t.
func (f *tall) raiseNoise(t []float64) bool {
	for a := range t {
		var signal float64
		for i, deviation := range f.deviation {
			signal += num.Abs2(num.Scale(deviation, f.a.At(a, i)))
		}
		if math.IsInf(signal, 1) {
			return false // an infinite t would drop the row
		}
		f.raised[a] = max(t[a], leastNoise*float64(len(t))*signal)
	}
	return !slices.Equal(t, f.raised)
}

// scale sets to_j = factor·weights_j·from_j, for real or complex entries.
func scale(to, from []float64, factor float64, weights []float64) {
	if len(to) == len(weights) {
		for j, weight := range weights {
			to[j] = factor * from[j] * weight
		}
		return
	}
	for j, weight := range weights {
		to[2*j], to[2*j+1] = factor*from[2*j]*weight, factor*from[2*j+1]*weight
	}
}

// strong reports whether the data alone would say more of an unknown than its prior
// does. Then its h and p come from P's second block, which is divided by d.
func (f *tall) strong(i int, d []float64) bool { return d[i]*real(f.gram.At(i, i)) > 1 }

// means uses P[(u − Ar)/√T, 0] = [√T g, −S h].
func (f *tall) means(h, g, residual []complex128, d []float64, leastShare float64) {
	m, v := f.a.Rows, f.vector
	scale(buffer.Words(v[:m]), buffer.Words(residual), 1, f.rowScale)
	clear(v[m:])
	f.projectVector(leastShare)
	scale(buffer.Words(g), buffer.Words(v), 1, f.rowScale)
	f.e.Apply(h, f.whitened, v)
	for i := range h {
		if f.strong(i, d) {
			h[i] = num.Scale(-1/f.deviation[i], v[m+i])
		}
	}
}

// cancelled reports whether a difference that is this share of its terms has fewer than
// 9 digits left. It is then found as the squared norm of a projection.
func (f *tall) cancelled(share float64) bool { return share*1e-9 < 0x1p-52*f.inflation }

// rowPrecisions uses w_a t_a = P_aa, and returns the least P_aa.
func (f *tall) rowPrecisions(w []float64) (leastShare float64) {
	for a := range w {
		if w[a] = 1 - f.squares[a]; f.cancelled(w[a]) {
			f.enqueue(w, a)[a*f.a.Width] = 1
		}
	}
	f.flush(w)
	leastShare = floats.Min(w)
	floats.Div(w, f.noise)
	return leastShare
}

// columnPrecisions uses d_i p_i = 1 − (K⁻¹)_ii, or p_i = G_ii − ‖L⁻¹SG e_i‖², or
// p_i = ‖P[Wᴴe_i, 0]‖².
func (f *tall) columnPrecisions(p, d []float64) {
	if !f.refined {
		f.e.MulLower(gemm.Matrix{}, p, f.inverse, f.gram)
	}
	for i := range p {
		var share float64
		switch whole := real(f.gram.At(i, i)); {
		case f.strong(i, d):
			share = 1 - f.squares[f.a.Rows+i]
			p[i] = share / d[i]
		case whole == 0:
			share, p[i] = 1, 0
		case !f.refined:
			p[i] = whole - p[i]
			share = p[i] / whole
		}
		if f.cancelled(share) {
			copy(f.enqueue(p, i), f.whitened.Row(i))
		}
	}
	f.flush(p)
}
