package bfloat

import "github.com/cbamp/cbamp/internal/linalg/kernel"

// writeTile scales and rounds a tile of a, and adds its squares to its rows' norms and its columns' powers.
func (m *Matrix) writeTile(a *kernel.Stored, group, tile int, state *rowState, powers []float32) {
	pairs, top, left := m.from(group, tile)[:tilePairs], group*groupRows, tile*m.tileCols
	for r := range groupRows {
		var numbers [2 * rowPairs]float32
		for k := 0; top+r < m.rows && k < min(m.tileCols, m.cols-left); k++ {
			entry := a.At(top+r, left+k)
			re, im := float32(real(entry)*state.scales[r]), float32(imag(entry)*state.scales[r])
			if numbers[k] = re; m.isComplex {
				numbers[rowPairs+k] = im
			}
			state.norms[r][0] += re*re + im*im
			powers[left+k] += re*re + im*im
		}
		for k := range rowPairs {
			pairs[r*rowPairs+k] = pack(numbers[k], numbers[rowPairs+k])
		}
	}
}

// splitPortable sets two planes to the parts of z times a factor.
func splitPortable(z []complex128, re, im []float32, factor float64) {
	for i, v := range z {
		re[i], im[i] = single(real(v)*factor), single(imag(v)*factor)
	}
}

// joinPortable adds two planes times a factor to z.
func joinPortable(z []complex128, re, im []float32, factor float64) {
	for i := range z {
		z[i] += complex(factor*float64(re[i]), factor*float64(im[i]))
	}
}

// entry returns one of a group's.
func (m *Matrix) entry(group []uint32, row, col int) (re, im float32) {
	low, high := unpack(group[col/m.tileCols*tilePairs+row*rowPairs+col%rowPairs])
	switch {
	case m.isComplex:
		return low, high
	case col%m.tileCols < rowPairs:
		return low, 0
	}
	return high, 0
}

// stepPortable sets the sums to the products of the rows ahead with w.in, and adds to w.out
// the conjugates of the rows behind, times their factors. Either group may be nil.
func (m *Matrix) stepPortable(w *worker, ahead, behind []uint32) {
	w.sums = [groupRows][2]float32{}
	plane := len(w.in) / 2
	for r := range groupRows {
		for i := 0; ahead != nil && i < m.cols; i++ {
			re, im := m.entry(ahead, r, i)
			w.sums[r][0] += re*w.in[i] - im*w.in[plane+i]
			w.sums[r][1] += re*w.in[plane+i] + im*w.in[i]
		}
		for i := 0; behind != nil && i < m.cols; i++ {
			re, im := m.entry(behind, r, i)
			w.out[i] += re*w.factors[r][0] + im*w.factors[r][1]
			w.out[plane+i] += re*w.factors[r][1] - im*w.factors[r][0]
		}
	}
}
