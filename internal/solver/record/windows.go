package record

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/blocks"
)

// Windows cuts a record of one dimension into sine windows of an even length that overlap
// by half, so that their squares add up to 1. The coefficients are the windows' spectra,
// as a batch. Samples beyond the ends count as missing, and a window without any is left out.
func (r *Record) Windows(length int) (*Basis, error) {
	_, n := r.Dims()
	whole, err := WithRows(r.Fourier, counting(n))
	if err != nil {
		return nil, err
	}
	piece, err := linop.NewFourier([]int{length}, counting(length))
	if err != nil {
		return nil, err
	}
	w := &windows{whole: whole, piece: piece, sine: make([]float64, length)}
	for k := range w.sine {
		w.sine[k] = math.Sin(math.Pi * (float64(k) + 0.5) / float64(length))
	}
	b, rows := &Basis{Windows: length, Signal: w.signal}, r.Rows()
	var all blocks.Diagonal
	for start := -length / 2; start < n; start += length / 2 {
		var own []int
		for a, _ := slices.BinarySearch(rows, start); a < len(rows) && rows[a] < start+length; a++ {
			own, b.Sample, b.Gain = append(own, rows[a]-start), append(b.Sample, a), append(b.Gain, w.sine[rows[a]-start])
		}
		if own == nil {
			continue
		}
		block, err := linop.NewFourier([]int{length}, own)
		if err != nil {
			return nil, err
		}
		all, w.starts = append(all, block), append(w.starts, start)
	}
	b.A, b.Parts = all, []denoisers.Layout{{Shape: []int{length}, Batch: len(all)}}
	return b, nil
}

type windows struct {
	whole, piece *linop.Fourier // with every row
	sine         []float64
	starts       []int
}

// signal windows each piece again, and adds them. An entry's variance is that of its frequency, over all windows.
func (w *windows) signal(mean []complex128, variance []float64) ([]complex128, []float64) {
	n, _ := w.whole.Dims()
	length := len(w.sine)
	record, piece, unused, total := make([]complex128, n), make([]complex128, length), make([]float64, max(n, length)), make([]float64, length)
	for k, start := range w.starts {
		w.piece.Forward(piece, unused[:length], mean[k*length:][:length], variance[k*length:][:length])
		for j := max(0, -start); j < min(length, n-start); j++ {
			record[start+j] += num.Scale(w.sine[j], piece[j])
		}
		floats.Add(total, variance[k*length:][:length])
	}
	x, spread, origin := make([]complex128, n), make([]float64, n), 0
	if w.whole.Adjoint(x, spread, record, unused[:n]); w.whole.Centered() {
		origin = n / 2
	}
	step := float64(length) / float64(n)
	for i := range spread {
		bin, beyond := math.Modf(float64((i+n-origin)%n) * step)
		spread[i] = step * ((1-beyond)*total[int(bin)] + beyond*total[(int(bin)+1)%length])
	}
	return x, spread
}
