package stateevo

import (
	"math"
	"math/cmplx"

	"github.com/cbamp/cbamp/internal/base/num"
)

// plastic is the root of p³ = p + 1. Multiples of 1/p and 1/p² fill the unit square evenly.
const plastic = 1.324717957244746

// stretch is the variance of the noise that is drawn, over that of the true noise.
// Weights undo it, and rare large errors get their share of the points.
const stretch = 3

// average returns the drawn part of E and V, by quasi-Monte Carlo over the
// quantile of |x| and the noise.
func (p *probe) average(points int) (moments, error) {
	draws := p.source.draws
	if len(draws) == 0 {
		return moments{}, nil
	}
	x, weights := make([]complex128, points), make([]float64, points)
	p.r = p.r[:0]
	for j := range points {
		// The quantile 3t² − 2t³ visits the rarest draws, at both ends, more often.
		t := (float64(j) + 0.5) / float64(points)
		x[j] = draws[min(int(t*t*(3-2*t)*float64(len(draws))), len(draws)-1)]
		u, weight := p.unitNoise(j)
		if x[j] != 0 {
			u *= num.Scale(1/cmplx.Abs(x[j]), x[j]) // only the angle between them matters to a circular prior
		}
		weights[j] = t * (1 - t) * weight
		p.r = append(p.r, x[j]+num.Scale(math.Sqrt(p.noise), u))
	}
	if err := p.denoise(); err != nil {
		return moments{}, err
	}
	var sum, mean moments
	var total float64
	for j, weight := range weights {
		sum.add(weight, errorOf(p.mean[j], p.variance[j], x[j], 0))
		total += weight
	}
	mean.add(p.source.drawWeight/total, sum)
	return mean, nil
}

// unitNoise returns point j of noise with variance 1 on each axis, and its weight
// up to a constant.
func (p *probe) unitNoise(j int) (u complex128, weight float64) {
	_, first := math.Modf(0.5 + float64(j)/plastic)
	if p.axes == 1 {
		u = complex(math.Sqrt(2*stretch)*math.Erfinv(2*first-1), 0)
	} else {
		_, second := math.Modf(0.5 + float64(j)/(plastic*plastic))
		u = cmplx.Rect(math.Sqrt(-2*stretch*math.Log(first)), 2*math.Pi*second)
	}
	return u, math.Exp(-num.Abs2(u) / 2 * (1 - 1.0/stretch))
}
