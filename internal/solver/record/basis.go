package record

import (
	"slices"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/solver/blocks"
)

// Basis poses a record in terms of coefficients, of which the signal is made.
type Basis struct {
	A     linop.Operator     // from the coefficients to the measurements, with orthonormal rows
	Parts []denoisers.Layout // of the coefficients, one after the other; each has a denoiser of its own

	// Measurement a is Gain[a] times sample Sample[a].
	Sample []int
	Gain   []float64

	// What it is made of, if anything: windows of this length, or this wavelet.
	Windows int
	Wavelet *linop.Wavelet

	// Signal returns x and each entry's variance, in new slices.
	Signal func(mean []complex128, variance []float64) ([]complex128, []float64)
}

// Entries is the basis of the signal's own entries, for a batch of records whose samples follow one another.
func (r *Record) Entries(batch int) *Basis {
	b := newBasis(r.Fourier, []denoisers.Layout{{Shape: r.Shape(), Batch: batch}}, batch*len(r.Density))
	if batch > 1 {
		b.A = slices.Repeat(blocks.Diagonal{r.Fourier}, batch)
	}
	b.Signal = func(mean []complex128, variance []float64) ([]complex128, []float64) {
		return slices.Clone(mean), slices.Clone(variance)
	}
	return b
}

// newBasis measures each sample as it is.
func newBasis(a linop.Operator, parts []denoisers.Layout, samples int) *Basis {
	return &Basis{A: a, Parts: parts, Sample: counting(samples), Gain: slices.Repeat([]float64{1}, samples)}
}

func counting(n int) []int {
	list := make([]int, n)
	for k := range list {
		list[k] = k
	}
	return list
}
