package imaging

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/internal/base/num"
)

// scales are the c_k of a bandPrior.
var scales = [...]float64{0.1, 0.5, 2, 8}

// bandPrior is the model of denoisers.Neighbors on an undecimated band, where the nearest
// coefficients share their noise and so only those a stride apart count as neighbours:
//
//	x_i ~ Σ_k w_k N(0, c_k u_i),   u_i = Σ_d a_d f_d(i).
//
// Each f_d is a mean of the last E|x|²: along one axis, over the rest of the box of
// neighbours, or over the boxes around that. The weights w and a are learned.
type bandPrior struct {
	energy  []float64 // E|x|²; nil at first
	weights [len(scales)]float64
	shares  []float64
}

// neighborhood is the scratch space that all bands share.
type neighborhood struct {
	*grid
	isReal     bool
	sums       [][]float64 // each f_d, times its count
	counts     []float64
	box, other []float64
}

func newNeighborhood(g *grid, isReal bool) *neighborhood {
	n := &neighborhood{grid: g, isReal: isReal, box: make([]float64, g.size), other: make([]float64, g.size)}
	dims := float64(len(g.axes()))
	for range g.axes() {
		n.counts = append(n.counts, 2)
	}
	inBox := math.Pow(3, dims)
	n.counts = append(n.counts, max(inBox-1-2*dims, 1), 2*dims*inBox)
	n.sums = num.Map(n.counts, func(float64) []float64 { return make([]float64, g.size) })
	return n
}

func (n *neighborhood) gather(energy []float64, stride int) {
	for _, f := range n.sums {
		clear(f)
	}
	axes := n.axes()
	corners, far := n.sums[len(axes)], n.sums[len(axes)+1]
	// The box is built an axis at a time, without its centre, so that nothing is subtracted.
	clear(n.box)
	for d, axis := range axes {
		n.addPair(n.sums[d], energy, axis, stride)
		if d > 0 {
			clear(n.other)
			n.addPair(n.other, n.box, axis, stride)
			add(corners, n.other)
			add(n.box, n.other)
		}
		add(n.box, n.sums[d])
	}
	add(n.box, energy)
	for _, axis := range axes {
		n.addPair(far, n.box, axis, 2*stride)
	}
}

// denoise replaces coefficients whose noise has the variance sigma by their means, and takes a step of learning.
func (p *bandPrior) denoise(r []complex128, variance []float64, sigma float64, stride int, n *neighborhood) {
	if p.energy == nil {
		p.energy = num.Map(r, func(z complex128) float64 { return max(num.Abs2(z)-sigma, sigma/10) })
		p.weights, p.shares = [...]float64{0.25, 0.25, 0.25, 0.25}, num.Map(n.counts, func(float64) float64 { return 1 / float64(len(n.counts)) })
	}
	n.gather(p.energy, stride)
	level := variance // u/Σ, until each entry is overwritten
	clear(level)
	for d, f := range n.sums {
		floats.AddScaled(level, p.shares[d]/n.counts[d]/sigma, f)
	}
	var counts [len(scales)]float64
	wanted, expected := n.box, n.other
	for i, z := range r {
		snr := num.Abs2(z) / sigma
		var lags, odds [len(scales)]float64 // a lag is Σ/(cu + Σ)
		var total, gain, gainSquared, asked, given float64
		for k := len(scales) - 1; k >= 0; k-- {
			lags[k] = 1 / (1 + scales[k]*level[i])
			if excess := snr * (lags[k] - lags[len(scales)-1]); n.isReal {
				odds[k] = p.weights[k] * math.Sqrt(lags[k]) * num.Decay(excess/2)
			} else {
				odds[k] = p.weights[k] * lags[k] * num.Decay(excess)
			}
			total += odds[k]
		}
		total = 1 / total
		for k, lag := range &lags {
			chance := odds[k] * total
			counts[k] += chance
			gain, gainSquared = gain+chance*(1-lag), gainSquared+chance*(1-lag)*(1-lag)
			asked, given = asked+chance*scales[k]*lag*lag, given+chance*scales[k]*lag
		}
		wanted[i], expected[i] = asked*snr, given
		r[i], variance[i] = num.Scale(gain, z), sigma*(gain+max(gainSquared-gain*gain, 0)*snr)
		p.energy[i] = num.Abs2(r[i]) + variance[i]
	}
	for k, count := range counts {
		p.weights[k] = (count + 1) / float64(len(r)+len(counts))
	}
	for d, f := range n.sums {
		if given := floats.Dot(f, expected); given > 0 {
			p.shares[d] *= math.Sqrt(floats.Dot(f, wanted) / given)
		}
	}
}
