package fft

import (
	"math/bits"
	"math/cmplx"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/parallel"
)

// chirp is Bluestein's transform. With c_j = exp(−πi·j²/N),
//
//	X_k = c_k Σ_j (c_j x_j) c*_(k−j)
//
// is a convolution, which a cyclic one of any length from 2N − 1 holds. The order
// of its spectrum does not matter, so it is done in place, in one array.
type chirp struct {
	*folded
	c        []complex128
	spectrum []complex128 // of c*, over the cyclic length, in tiles of rows
}

// cyclicLength returns a length from n that is mostly twos, and at most 1/8 more.
func cyclicLength(n int) int {
	best := 2 * n
	for _, length := range []int{1, 3, 5, 7, 9, 15, 25, 27, 35, 45} {
		for length < n {
			length *= 2
		}
		best = min(best, length)
	}
	return best
}

func newChirp(n int, set string) *chirp {
	length := cyclicLength(2*n - 1)
	radices, _ := factor(length)
	b := &chirp{folded: newFolded(radices, set), c: large(n)}
	for j := range b.c {
		high, low := bits.Mul64(uint64(j), uint64(j))
		b.c[j] = Root(int(bits.Rem64(high, low, uint64(2*n))), 2*n)
	}

	rows, cols := b.down.n, b.along.n
	b.spectrum = large(tiles(rows) * lanes * cols)
	for j, c := range b.c {
		c = cmplx.Conj(num.Scale(1/float64(length), c))
		b.spectrum[j], b.spectrum[(length-j)%length] = c, c
	}
	tiler := newTiler(alone(), max(rows, cols))
	tiler.pass(cols, func(t *tile, first int) {
		t.loadColumns(b.spectrum, rows, cols, first)
		b.down.transform(t)
		b.twist(t, first)
		t.storeColumns(b.spectrum, rows, cols, first)
	})()
	tiler.pass(rows, func(t *tile, first int) {
		t.loadRows(b.spectrum, rows, cols, first)
		b.along.transform(t)
		copy(b.spectrum[first*cols:], t.data[:cols*lanes])
	})()
	return b
}

// alone returns a team of one, which has no threads to close.
func alone() *parallel.Team { return parallel.NewTeam(1, 1) }

// bind takes the inverse transform as the conjugate of the transform of the conjugate.
func (b *chirp) bind(team *parallel.Team) Transform {
	n, rows, cols := len(b.c), b.down.n, b.along.n
	tiler, work := newTiler(team, max(rows, cols)), large(rows*cols)
	var dst, src []complex128
	spread := tiler.pass(cols, func(t *tile, first int) {
		clear(t.data[:rows*lanes])
		for r, j := 0, first; j < n; r, j = r+1, j+cols {
			point := t.point(r)[:min(lanes, cols-first, n-j)]
			x, c := src[j:][:len(point)], b.c[j:][:len(point)]
			for lane := range point {
				point[lane] = x[lane] * c[lane]
			}
		}
		b.down.transform(t)
		b.twist(t, first)
		t.storeColumns(work, rows, cols, first)
	})
	filter := tiler.pass(rows, func(t *tile, first int) {
		t.loadRows(work, rows, cols, first)
		b.along.transform(t)
		data := t.data[:cols*lanes]
		for i, s := range b.spectrum[first*cols:][:len(data)] {
			data[i] = cmplx.Conj(data[i] * s)
		}
		b.along.transform(t)
		t.storeRows(work, rows, cols, first)
	})
	gather := tiler.pass(cols, func(t *tile, first int) {
		t.loadColumns(work, rows, cols, first)
		b.twist(t, first)
		b.down.transform(t)
		for r, k := 0, first; k < n; r, k = r+1, k+cols {
			point := t.point(r)[:min(lanes, cols-first, n-k)]
			x, c := dst[k:][:len(point)], b.c[k:][:len(point)]
			for lane, z := range point {
				x[lane] = cmplx.Conj(z) * c[lane]
			}
		}
	})
	return func(to, from []complex128) {
		dst, src = to, from
		spread()
		filter()
		gather()
	}
}
