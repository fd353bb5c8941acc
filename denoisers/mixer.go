package denoisers

import (
	"cmp"
	"math"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/density"
	"github.com/cbamp/cbamp/internal/linalg/gmmkernel"
)

// partsOnStack is the most parts that a mixture denoises with no allocation.
const partsOnStack = 64

// mixer is the working state of one pass with a [GaussianMixture].
type mixer struct {
	parts     []part
	widest    float64 // the largest T
	narrowest float64
	centred   bool // every mean is 0
}

type part struct {
	slab
	weight float64

	// Of the entry in hand.
	odds     float64 // in proportion to the probability of this part
	exponent float64

	// Sums over the entries, for learning.
	count  float64 // of π
	energy float64 // of π E|x − μ|²
}

func (g GaussianMixture) mixer(room []part) mixer {
	m, total := mixer{narrowest: math.Inf(1), centred: true}, cmp.Or(sum(g.Weights), 1)
	for k, variance := range g.Vars {
		s := Gaussian{entry(g.Means, k, 0), variance, g.Real}.slab()
		room = append(room, part{slab: s, weight: max(entry(g.Weights, k, 1)/total, 1e-300)})
		m.widest, m.narrowest, m.centred = max(m.widest, s.width), min(m.narrowest, s.width), m.centred && s.mean == 0
	}
	m.parts = room
	return m
}

func (m *mixer) denoise(s spike, v vectors, tally bool) (active float64) {
	if m.centred && len(m.parts) <= centredParts {
		if gmmkernel.Available() {
			return m.denoiseVectorised(s, &v, tally)
		}
		return m.denoiseCentred(s, &v, tally)
	}
	for i := range v.r {
		active += m.anyEntry(s, &v, i, tally)
	}
	return active
}

// anyEntry denoises entry i whatever the means, R and Σ.
func (m *mixer) anyEntry(s spike, v *vectors, i int, tally bool) (on float64) {
	r, sigma := m.parts[0].project(v.r[i]), v.sigma[i]
	top, offset := m.exponents(r, sigma)
	var all density.Blend
	for k := range m.parts {
		p := &m.parts[k]
		shrink := max((m.narrowest+sigma)/(p.width+sigma), 1e-300)
		if !(shrink <= 1) { // both sums overflowed
			shrink = 1
		}
		if p.onLine() {
			shrink = math.Sqrt(shrink)
		}
		if p.odds = p.weight * shrink * num.Decay(top-p.exponent); p.exponent == top {
			p.odds = max(p.weight*shrink, 1e-300)
		}
		mean, variance := p.posterior(r, sigma)
		all.Add(p.odds, mean, variance)
	}
	result := density.Posterior{Mean: all.Mean, Variance: all.Variance()}
	if s.present() {
		result.Evidence = offset + math.Log(all.Total) + slab{0, m.narrowest, m.parts[0].extent}.logShrink(sigma)
	}
	on = s.store(v, i, result)
	for k := 0; tally && k < len(m.parts); k++ {
		p := &m.parts[k]
		if chance := on * p.odds / all.Total; chance > 0 {
			move, variance := slab{0, p.width, p.extent}.posterior(r-p.mean, sigma)
			p.count, p.energy = p.count+chance, p.energy+chance*(num.Abs2(move)+variance)
		}
	}
	return on
}

// exponents sets each part's −|R−μ|²/(T+Σ), up to a term that all share. It
// returns the largest, and that part's advantage over a point at zero.
func (m *mixer) exponents(r complex128, sigma float64) (top, advantage float64) {
	// Far from every mean under heavy noise, the shared |R|²/Σ would swamp the rest.
	far := sigma > m.widest
	for k := 0; far && k < len(m.parts); k++ {
		far = 2*num.Abs2(r-m.parts[k].mean) >= num.Abs2(r)
	}
	best := &m.parts[0]
	for k := range m.parts {
		p := &m.parts[k]
		if far {
			p.exponent = p.advantage(r, sigma)
		} else {
			p.exponent = -num.Abs2(r-p.mean) / (p.width + sigma)
		}
		if p.exponent > best.exponent || math.IsNaN(p.exponent) {
			best = p
		}
	}
	if math.Abs(best.exponent) <= math.MaxFloat64 {
		return best.exponent, best.advantage(r, sigma)
	}
	// Beyond overflow the widest part takes all, or of those the nearest.
	for k := range m.parts {
		p := &m.parts[k]
		if p.exponent = math.Inf(-1); p.width > best.width || p.width == best.width && nearer(r, p.mean, best.mean) > 0 {
			best = p
		}
	}
	best.exponent = 0
	return 0, best.advantage(r, sigma)
}
