package denoisers

import (
	"math"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/linalg/gmmkernel"
)

// A zero-mean mixture is denoised a block of entries at a time, in short loops
// whose passes are independent, so that their divisions and exponentials overlap.
const (
	blockSize    = 32
	centredParts = gmmkernel.MostParts
)

type column [blockSize]float64

// block is the state of those entries. It takes no logarithm: with g = T/(T+Σ),
// h = Σ/(T+Σ) and e = g_widest − g, a part's odds are w h^d exp(−e|R|²/Σ), and
//
//	m = R E g,   v = dΣ E g + |R|² Var e
//
// for an entry that is not zero.
type block struct {
	n                             uint
	sigma, power, snr, overWidest column

	slabOdds, gain, lag column // the sums over the parts of odds, odds·g and odds·e; then the means of g and e
	overAll             column // 1 over all the odds, the spike's included
	off                 column // 1 − π
	scatter             column // π Var e

	parts [centredParts]struct{ odds, gain, lag column }
}

// denoiseVectorised is denoiseCentred in assembly.
func (m *mixer) denoiseVectorised(s spike, v *vectors, tally bool) (active float64) {
	var fast gmmkernel.Mixture
	fast.Start(s.odds, m.parts[0].extent)
	for k := range m.parts {
		fast.Add(m.parts[k].weight, m.parts[k].width)
	}
	skipped := fast.Denoise(v.mean, v.variance, v.r, v.sigma)
	for k := range m.parts {
		m.parts[k].count, m.parts[k].energy = fast.Sums(k)
	}
	for i := 0; skipped && i < len(v.r); i++ {
		if math.IsNaN(v.variance[i]) {
			active += m.anyEntry(s, v, i, tally)
		}
	}
	return active + fast.Active()
}

func (m *mixer) denoiseCentred(s spike, v *vectors, tally bool) (active float64) {
	var b block
	onLine, extent := m.parts[0].onLine(), m.parts[0].extent
	for start := 0; start < len(v.r); start += blockSize {
		end := min(start+blockSize, len(v.r))
		b.load(v.r[start:end], v.sigma[start:end], m.widest, onLine)
		for k := range m.parts {
			b.weigh(k, &m.parts[k], m.widest)
		}
		b.normalise(s, m.widest)
		for k := range m.parts {
			b.spread(k, &m.parts[k])
		}
		r, mean, variance := v.r[start:end], v.mean[start:end], v.variance[start:end]
		for j := range r {
			if b.overAll[j] == 0 {
				active += m.anyEntry(s, v, start+j, tally)
				continue
			}
			on := b.slabOdds[j] * b.overAll[j]
			if mean[j] = num.Scale(on*b.gain[j], r[j]); onLine {
				mean[j] = complex(real(mean[j]), 0)
			}
			variance[j] = on*b.gain[j]*(extent*b.sigma[j]+b.off[j]*b.gain[j]*b.power[j]) + b.scatter[j]*b.power[j]
			active += on
		}
	}
	return active
}

func (b *block) load(r []complex128, sigma []float64, widest float64, onLine bool) {
	b.n = uint(copy(b.sigma[:], sigma))
	for j, z := range r {
		power := real(z) * real(z)
		if !onLine {
			power += imag(z) * imag(z)
		}
		b.power[j], b.snr[j], b.overWidest[j] = power, power/b.sigma[j], 1/(widest+b.sigma[j])
	}
	b.slabOdds, b.gain, b.lag, b.scatter = column{}, column{}, column{}, column{}
}

func (b *block) weigh(k int, p *part, widest float64) {
	own, n, width, weight, onLine := &b.parts[k], min(b.n, blockSize), p.width, p.weight, p.onLine()
	for j := range n {
		over := 1 / (width + b.sigma[j])
		shrink := b.sigma[j] * over
		own.gain[j], own.lag[j] = width*over, shrink*((widest-width)*b.overWidest[j])
		if onLine {
			shrink = math.Sqrt(shrink)
		}
		own.odds[j] = weight * shrink
	}
	if width < widest {
		for j := range n {
			own.odds[j] *= num.Decay(own.lag[j] * b.snr[j])
		}
	}
	for j := range n {
		odds := own.odds[j]
		b.slabOdds[j] += odds
		b.gain[j] += odds * own.gain[j]
		b.lag[j] += odds * own.lag[j]
	}
}

// normalise sets overAll to 0 for an entry too near overflow or underflow to be done here.
func (b *block) normalise(s spike, widest float64) {
	n := min(b.n, blockSize)
	for j := range n {
		b.off[j] = s.odds * num.Decay(widest*b.overWidest[j]*b.snr[j])
	}
	for j := range n {
		odds := b.slabOdds[j]
		if !(odds > 1e-150 && b.snr[j] < 1e150 && b.gain[j] <= math.MaxFloat64 && b.overWidest[j] > 0) {
			b.overAll[j] = 0
			continue
		}
		overSlab, overAll := 1/odds, 1/(odds+b.off[j])
		b.gain[j], b.lag[j], b.off[j], b.overAll[j] = b.gain[j]*overSlab, b.lag[j]*overSlab, b.off[j]*overAll, overAll
	}
}

// spread adds a part's share of Var e, and the sums that it learns from.
func (b *block) spread(k int, p *part) {
	own, extent := &b.parts[k], p.extent
	var count, energy float64
	for j := range min(b.n, blockSize) {
		if b.overAll[j] == 0 {
			continue
		}
		chance, apart, gain := own.odds[j]*b.overAll[j], own.lag[j]-b.lag[j], own.gain[j]
		b.scatter[j] += chance * apart * apart
		count, energy = count+chance, energy+chance*(gain*(gain*b.power[j]+extent*b.sigma[j]))
	}
	p.count, p.energy = p.count+count, p.energy+energy
}

// centredLogZ takes one logarithm, of the sum of the parts' odds. It declines a
// mixture with means, and an entry too near overflow or underflow.
func (m *mixer) centredLogZ(r complex128, sigma float64) (logZ float64, found bool) {
	along, overWidest := m.parts[0].project(r), 1/(m.widest+sigma)
	if !m.centred || !(overWidest > 1e-290) {
		return 0, false
	}
	var odds float64
	exponent := num.Abs2(along) * overWidest
	for k := range m.parts {
		p := &m.parts[k]
		over := 1 / (p.width + sigma)
		shrink := sigma * over
		if p.onLine() {
			shrink = math.Sqrt(shrink)
		}
		odds += p.weight * shrink * num.Decay((m.widest-p.width)*over*exponent)
	}
	return math.Log(odds) - exponent - num.Abs2(r-along)/sigma, odds > 1e-150 && odds <= math.MaxFloat64
}
