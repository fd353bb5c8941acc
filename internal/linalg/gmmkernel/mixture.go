// Package gmmkernel is the vectorised denoiser of a zero-mean Gaussian mixture beside
// a spike. Its portable twin, with the equations, is the type block of package denoisers.
package gmmkernel

import (
	"math"

	"github.com/cbamp/cbamp/internal/base/buffer"
	"github.com/cbamp/cbamp/internal/linalg/kernel"
)

//go:generate go run -C ../gen ./gmmkernel -out ../gmmkernel/denoise_amd64.s -stubs ../gmmkernel/denoise_amd64.go -pkg gmmkernel

// MostParts is the most that a mixture may have.
const MostParts = 16

const lanes = 8

// set is the instruction set in use. A name that is not known is reported by the sweep.
var set, _ = kernel.Chosen()

// row holds a number for each lane of a register. The assembly knows the order of the rows below.
type row [lanes]float64

type shared struct{ widest, spike, extent, active row }

type part struct {
	width, weight row
	_             [3]row // the odds, gain and lag of the entries in hand
	count, energy row
}

func filled(v float64) row { return row{v, v, v, v, v, v, v, v} }

func (r *row) sum() float64 { return r[0] + r[1] + r[2] + r[3] + r[4] + r[5] + r[6] + r[7] }

// Mixture is a prior, and its sums over the entries that it has denoised.
type Mixture struct {
	shared
	parts  [MostParts]part
	count  int
	onLine bool
}

// Start sets the spike's odds (1−ρ)/ρ and the extent d of a zero Mixture.
func (m *Mixture) Start(spike, extent float64) {
	m.spike, m.extent, m.onLine = filled(spike), filled(extent), extent < 1
}

// Add adds a part that is proportional to exp(−|x|²/width).
func (m *Mixture) Add(weight, width float64) {
	p := &m.parts[m.count]
	p.weight, p.width, m.widest = filled(weight), filled(width), filled(max(m.widest[0], width))
	m.count++
}

// Active returns the sum of the chances that an entry is not zero.
func (m *Mixture) Active() float64 { return m.active.sum() }

// Sums returns those of π and of π E|x|², where π is the chance that an entry is of part k.
func (m *Mixture) Sums(k int) (count, energy float64) {
	return m.parts[k].count.sum(), m.parts[k].energy.sum()
}

// Denoise needs [Available]. It skips an entry that is too near overflow or
// underflow, marks it with a variance of NaN, and reports whether there are any.
func (m *Mixture) Denoise(mean []complex128, variance []float64, r []complex128, sigma []float64) (skipped bool) {
	// Assembly cannot be pre-empted, so it gets a stretch at a time.
	const stretch = 1 << 12
	whole := len(r) / lanes * lanes
	for i := 0; i < whole; i += stretch {
		end := min(i+stretch, whole)
		skipped = m.vector(buffer.Words(mean[i:end]), variance[i:end], buffer.Words(r[i:end]), sigma[i:end]) || skipped
	}
	if whole == len(r) {
		return skipped
	}
	// The last few go through the same instructions, beside entries that are skipped for their Σ of 0.
	var lastMean, lastR [lanes]complex128
	var lastVariance, lastSigma row
	copy(lastR[:], r[whole:])
	copy(lastSigma[:], sigma[whole:])
	m.vector(buffer.Words(lastMean[:]), lastVariance[:], buffer.Words(lastR[:]), lastSigma[:])
	for j := range len(r) - whole {
		mean[whole+j], variance[whole+j], skipped = lastMean[j], lastVariance[j], skipped || math.IsNaN(lastVariance[j])
	}
	return skipped
}
