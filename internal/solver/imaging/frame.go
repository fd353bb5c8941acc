package imaging

import (
	"math"
	"slices"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/linalg/fft"
)

// band is one filter H of the undecimated wavelet transform. Over all bands, Σ|H|² = 1 at each frequency.
type band struct {
	factors [][]complex128 // H is their product, one for each axis
	stride  int            // between coefficients whose noise is independent
	share   float64        // the mean of |H|²
}

// newFrame lists the bands from the finest to the coarsest.
func newFrame(w *linop.Wavelet) (bands []band) {
	shape, low := w.Shape(), w.Filter()
	high := slices.Clone(low)
	slices.Reverse(high)
	for t := 0; t < len(high); t += 2 {
		high[t] = -high[t]
	}
	coarse := band{factors: num.Map(shape, func(n int) []complex128 { return slices.Repeat([]complex128{1}, n) }), stride: 1, share: 1}
	for range w.Levels() {
		step := coarse.stride
		coarse.stride *= 2
		split := []band{coarse}
		for axis, n := range shape {
			if n < 2*step { // nothing is left to split
				continue
			}
			var halves []band
			for _, b := range split {
				halves = append(halves, b.filtered(axis, low, step), b.filtered(axis, high, step))
			}
			split = halves
		}
		coarse, bands = split[0], append(bands, split[1:]...)
	}
	return append(bands, coarse)
}

// filtered applies taps that lie a step apart. They are centred on their energy, so that an edge is at one place in all bands.
func (b band) filtered(axis int, taps []float64, step int) band {
	var centre float64
	for t, tap := range taps {
		centre += float64(t*step) * tap * tap
	}
	before := b.factors[axis]
	n, after := len(before), make([]complex128, len(before))
	for k := range after {
		for t, tap := range taps {
			after[k] += num.Scale(tap/math.Sqrt2, fft.Root((k*(t*step-int(math.Round(centre)))%n+n)%n, n))
		}
		after[k] *= before[k]
	}
	b.factors = slices.Clone(b.factors)
	b.factors[axis], b.share = after, b.share*num.Power(after)/num.Power(before)
	return b
}

// fill writes out H.
func (b band) fill(h []complex128) {
	h[0] = 1
	filled := 1
	for _, factor := range b.factors {
		for i := filled - 1; i >= 0; i-- {
			line, outer := h[i*len(factor):][:len(factor)], h[i]
			for k, z := range factor {
				line[k] = outer * z
			}
		}
		filled *= len(factor)
	}
}

// weigh returns Σ_k |H_k|² values_k.
func (b band) weigh(values []float64) (total float64) {
	if len(b.factors) == 1 {
		for k, z := range b.factors[0] {
			total += num.Abs2(z) * values[k]
		}
		return total
	}
	rest, size := band{factors: b.factors[1:]}, len(values)/len(b.factors[0])
	for k, z := range b.factors[0] {
		total += num.Abs2(z) * rest.weigh(values[k*size:][:size])
	}
	return total
}
