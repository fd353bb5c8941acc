package framework

import (
	"context"
	"fmt"
	"math"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
)

// widestNoise bounds the ratio of the mean noise to a row's, in a rotation. Rounding in the
// eigenvectors would lose the other rows beside a more exact one.
const widestNoise = 1e8

// whitening is how to report a run on whitened rows in the problem's own terms.
type whitening struct {
	meanNoise float64

	// The weighted means of y and of A's rows, if there is an intercept.
	meanY   complex128
	meanRow []complex128
}

func (w *whitening) restore(r *Result) {
	if w.meanNoise > 0 {
		r.Noise = w.meanNoise
	}
	r.Intercept = w.meanY
	for i, entry := range w.meanRow {
		r.Intercept -= entry * r.Mean[i]
	}
}

// whiten returns an equivalent model that can be rotated: its noise is the same in every row,
// and it has no intercept. A missing row becomes zero. For the intercept, a reflection
// turns the column of ones into one row, which is then dropped.
func (m model) whiten(ctx context.Context, threads int) (model, error) {
	y := m.y
	if !y.gaussian() {
		return m, fmt.Errorf("a rotation mixes the measurements, so it needs Gaussian noise and cannot use the likelihood %v; use the method auto, amp or full-ep", y.scorer.Likelihood)
	}
	if y.rowNoise == nil && !y.intercept {
		return m, nil
	}
	n, err := m.matrix.norms()
	if err != nil {
		return m, err
	}
	_, cols := m.a.Dims()
	scales, entries := make([]float64, len(y.values)), linop.Entries(m.a)
	var pivot int
	var norm float64
	for a, power := range n.rows {
		if power > 0 && !y.missing(a) {
			if scales[a] = 1; y.meanNoise > 0 {
				scales[a] = math.Sqrt(min(y.meanNoise/y.rowNoise[a], widestNoise))
			}
			pivot, norm = a, math.Hypot(norm, scales[a])
		}
	}
	w := &whitening{meanNoise: y.meanNoise / m.noiseShare}
	centreY, centreRow := complex128(0), make([]complex128, cols)
	if y.intercept {
		w.meanRow = make([]complex128, cols)
		for a, scale := range scales {
			weight := scale * scale / (norm * norm)
			w.meanY += num.Scale(weight, y.values[a])
			entries.NonZeros(a, func(i int, e complex128) { w.meanRow[i] += num.Scale(weight, e) })
		}
		// The reflection takes from every row a blend of the mean row and the dropped one.
		share := scales[pivot] / (norm + scales[pivot])
		centreY, scales[pivot] = num.Scale(1-share, w.meanY)+num.Scale(share, y.values[pivot]), 0
		centreRow = num.Map(w.meanRow, func(e complex128) complex128 { return num.Scale(1-share, e) })
		entries.NonZeros(pivot, func(i int, e complex128) { centreRow[i] += num.Scale(share, e) })
	}
	if m.a, err = denseCopy(m.a, func(a int, row []complex128) {
		for i := range row {
			row[i] = num.Scale(scales[a], row[i]-centreRow[i])
		}
	}); err != nil {
		return m, err
	}
	m.y = observed{values: make([]complex128, len(scales)), noise: y.noise + y.meanNoise, whitened: w}
	for a, scale := range scales {
		m.y.values[a] = num.Scale(scale, y.values[a]-centreY)
	}
	m.matrix = newMatrixCache(ctx, m.a, threads)
	return m, nil
}
