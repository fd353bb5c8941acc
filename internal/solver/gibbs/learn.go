package gibbs

import (
	"math"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/linalg/gemm"
	"github.com/cbamp/cbamp/internal/linalg/householder"
)

const (
	// A learned τ/σ² is uniform in its log, from 1 for a column of the mean power to widestRatio for the weakest.
	widestRatio = 1e14
	firstRatio  = 1e3

	// sliceWidth is that of the interval of logs in which a variance is sought.
	sliceWidth = 16
)

// residual is rᴴPr, with the least that the noise is taken to be.
func (c *chain) residual(f *fit) float64 { return max(f.rest, 0) + c.count*c.leastNoise }

// marginal is p(y | components) as a function of the variances. It takes |S|³/6 operations.
type marginal struct {
	*chain
	support      []int
	gram, factor gemm.Matrix // the lower triangle of [A_S r]ᴴ[A_S r], and its Cholesky factor with the ridges
}

// newMarginal takes a state whose means have been taken out of y, and whose support is still empty.
func (c *chain) newMarginal() marginal {
	m := marginal{chain: c}
	for i, k := range c.now.component {
		if c.components[k].Var > 0 {
			m.support = append(m.support, i)
		}
	}
	n, width := len(m.support), c.gram.a.Width
	m.gram, m.factor = gemm.NewMatrix(n+1, n+1, width), gemm.NewMatrix(n+1, n+1, width)
	for r, j := range m.support {
		c.work += float64(c.gram.row(c.row, j))
		for k, i := range m.support[:r+1] {
			m.gram.Set(r, k, c.row.at(i))
		}
		m.gram.Set(n, r, conj(c.now.q[j]))
	}
	return m
}

// log is at the chain's present variances, and up to a constant.
func (m marginal) log() float64 {
	f, width := m.now.fit, m.gram.Width
	for r := range m.gram.Rows {
		row := m.factor.Row(r)
		for k := range r {
			other := m.factor.Row(k)
			m.factor.Set(r, k, num.Scale(1/other[k*width], m.gram.At(r, k)-householder.Inner(row[:k*width], other, width)))
		}
		taken := householder.SumSquares(row[:r*width])
		if r == len(m.support) {
			f.rest -= taken
			break
		}
		ridge := m.ridge(m.support[r], m.now.component[m.support[r]])
		p := max(real(m.gram.At(r, r))-taken, 0) + ridge
		row[r*width], f.logDet = math.Sqrt(p), f.logDet+math.Log(p/ridge)
	}
	m.work += float64(width) * math.Pow(float64(len(m.support)+8), 3) / 3
	return m.logLikelihood(&f)
}

// logLikelihood is log p(y | components, variances). A σ² that is integrated out is at its likeliest.
func (c *chain) logLikelihood(f *fit) float64 {
	noise := c.likelyNoise(f)
	return -c.k * (f.logDet + c.count*math.Log(math.Pi*noise/c.k) + c.residual(f)/noise)
}

func (c *chain) likelyNoise(f *fit) float64 {
	if c.integratesNoise() {
		return c.residual(f) / c.count
	}
	return c.noise
}

// redraw moves the one variance that is unknown by slice sampling of its log, under a uniform
// prior. If both τ and σ² are unknown, only their ratio matters.
func (c *chain) redraw() {
	m, value := c.newMarginal(), &c.noise
	least, most := c.leastNoise/widestRatio, widestRatio
	if c.LearnsVariance {
		value, least, most = &c.slabScale, c.noise, c.noise*c.mostRatio
	}
	first, level := *value, m.log()-c.rng.ExpFloat64()
	low := -sliceWidth * c.rng.Float64()
	for high := low + sliceWidth; high-low > 1e-6; {
		step := low + (high-low)*c.rng.Float64()
		if *value = first * math.Exp(step); *value >= least && *value <= most && m.log() >= level {
			return
		} else if step < 0 {
			low = step
		} else {
			high = step
		}
	}
	*value = first
}
