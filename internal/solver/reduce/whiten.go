package reduce

import (
	"fmt"
	"math"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/matrix"
	"github.com/cbamp/cbamp/internal/solver/model"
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

func (w *whitening) back(r model.Answer) model.Answer {
	if w.meanNoise > 0 {
		r.Noise = w.meanNoise
	}
	r.Intercept = w.meanY
	for i, entry := range w.meanRow {
		r.Intercept -= entry * r.Mean[i]
	}
	return r
}

// Whiten returns an equivalent model whose noise is the same in every row,
// and it has no intercept. A missing row becomes zero. For the intercept, a reflection
// turns the column of ones into one row, which is then dropped.
func Whiten(m model.Model) (model.Model, error) {
	y := m.Y
	if !y.Gaussian() {
		return m, fmt.Errorf("a rotation mixes the measurements, so it needs Gaussian noise and cannot use the likelihood %v; use the method auto, amp or full-ep", y.Scorer.Likelihood)
	}
	if y.RowNoise == nil && !y.Intercept {
		return m, nil
	}
	n, err := m.Matrix.Norms()
	if err != nil {
		return m, err
	}
	_, cols := m.A.Dims()
	scales, entries := make([]float64, len(y.Values)), linop.Entries(m.A)
	var pivot int
	var norm float64
	for a, power := range n.Rows {
		if power > 0 && !y.Missing(a) {
			scales[a] = math.Sqrt(rowWeight(&y, a))
			pivot, norm = a, math.Hypot(norm, scales[a])
		}
	}
	w := &whitening{meanNoise: y.MeanNoise / m.NoiseShare}
	centreY, centreRow := complex128(0), make([]complex128, cols)
	if y.Intercept {
		w.meanRow = make([]complex128, cols)
		for a, scale := range scales {
			weight := scale * scale / (norm * norm)
			w.meanY += num.Scale(weight, y.Values[a])
			entries.NonZeros(a, func(i int, e complex128) { w.meanRow[i] += num.Scale(weight, e) })
		}
		// The reflection takes from every row a blend of the mean row and the dropped one.
		share := scales[pivot] / (norm + scales[pivot])
		centreY, scales[pivot] = num.Scale(1-share, w.meanY)+num.Scale(share, y.Values[pivot]), 0
		centreRow = num.Map(w.meanRow, func(e complex128) complex128 { return num.Scale(1-share, e) })
		entries.NonZeros(pivot, func(i int, e complex128) { centreRow[i] += num.Scale(share, e) })
	}
	whitened, err := matrix.DenseCopy(m.A, func(a int, row []complex128) {
		for i := range row {
			row[i] = num.Scale(scales[a], row[i]-centreRow[i])
		}
	})
	if err != nil {
		return m, err
	}
	white := model.Observed{Values: make([]complex128, len(scales)), Noise: y.Noise + y.MeanNoise, Whitened: true}
	for a, scale := range scales {
		white.Values[a] = num.Scale(scale, y.Values[a]-centreY)
	}
	return m.Reduce(whitened, white, w.back), nil
}

// WhiteningLogDet is what [Whiten] adds to the log determinant of the covariance of y.
func WhiteningLogDet(y model.Observed) (logDet float64) {
	var total float64
	for a := range y.Values {
		if !y.Missing(a) {
			weight := rowWeight(&y, a)
			logDet, total = logDet+math.Log(weight), total+weight
		}
	}
	if y.Intercept {
		logDet -= math.Log(total)
	}
	return logDet
}

// rowWeight is the square of the factor by which a row that is not missing is whitened.
func rowWeight(y *model.Observed, a int) float64 {
	if y.MeanNoise == 0 {
		return 1
	}
	return min(y.MeanNoise/y.RowNoise[a], widestNoise)
}
