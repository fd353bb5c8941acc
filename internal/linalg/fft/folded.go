package fft

import (
	"slices"

	"github.com/cbamp/cbamp/internal/base/parallel"
)

// folded transforms a vector as a matrix of R rows and C columns. With ω = exp(−2πi/RC),
//
//	X[k + R·l] = Σ_c ω^(R·lc) · ω^(kc) · Σ_r ω^(C·kr) x[rC + c]
//
// which is a transform down the columns, a twist by ω^(kc), and one along the rows.
type folded struct {
	down, along short

	// For column c = first + lane, ω^(kc) = coarse[first/lanes][k] · fine[k][lane].
	coarse, fine []complex128
}

func newFolded(radices []int, set string) *folded {
	var sides [2][]int
	size := [2]int{1, 1}
	for _, r := range slices.Backward(slices.Sorted(slices.Values(radices))) {
		shorter := 0
		if size[1] < size[0] {
			shorter = 1
		}
		sides[shorter], size[shorter] = append(sides[shorter], r), size[shorter]*r
	}
	rows, cols := size[0], size[1]
	f := &folded{
		down: newShort(sides[0], set), along: newShort(sides[1], set),
		coarse: make([]complex128, tiles(cols)*rows), fine: make([]complex128, rows*lanes),
	}
	for i := range f.coarse {
		f.coarse[i] = Root(i/rows*lanes*(i%rows), rows*cols)
	}
	for i := range f.fine {
		f.fine[i] = Root(i/lanes*(i%lanes)%(rows*cols), rows*cols)
	}
	return f
}

func (f *folded) twist(t *tile, first int) {
	for k, coarse := range f.coarse[first/lanes*f.down.n:][:f.down.n] {
		point, fine := t.point(k), (*[lanes]complex128)(f.fine[k*lanes:])
		for c := range lanes {
			point[c] *= coarse * fine[c]
		}
	}
}

func (f *folded) bind(team *parallel.Team) Transform {
	rows, cols := f.down.n, f.along.n
	tiler, work := newTiler(team, max(rows, cols)), large(rows*cols)
	var dst, src []complex128
	down := tiler.pass(cols, func(t *tile, first int) {
		t.loadColumns(src, rows, cols, first)
		f.down.transform(t)
		f.twist(t, first)
		t.storeRows(work, cols, rows, first)
	})
	along := tiler.pass(rows, func(t *tile, first int) {
		t.loadColumns(work, cols, rows, first)
		f.along.transform(t)
		t.storeColumns(dst, cols, rows, first)
	})
	return func(to, from []complex128) {
		dst, src = to, from
		down()
		along()
	}
}
