package stateevo

import (
	"context"
	"math"
	"slices"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/density/quadrature"
)

const (
	order      = len(quadrature.Nodes{}) // on each axis of a cell
	reach      = 12                      // standard deviations; what lies beyond weighs under 1e-32
	batchCells = 256
	mostCells  = 2000 // for each component; only rounding noise in the denoiser uses them up
)

// cell is a rectangle of one component's R, in standard deviations from its mean.
type cell struct {
	component  *component
	low, high  [2]float64
	value      moments
	errorBound [2]State // the error along each axis
}

// integrate returns the components' part of E and V, given the other part. It halves the
// least accurate cells until the error is within the tolerance.
func (p *probe) integrate(ctx context.Context, tolerance float64, other moments) (moments, error) {
	var cells, fresh []cell
	for k := range p.source.components {
		if err := ctx.Err(); err != nil {
			return moments{}, err
		}
		fresh = append(fresh, p.firstCells(&p.source.components[k])...)
	}
	most := len(fresh) + mostCells*len(p.source.components)
	for {
		for batch := range slices.Chunk(fresh, batchCells) {
			if err := ctx.Err(); err != nil {
				return moments{}, err
			}
			if err := p.evaluate(batch); err != nil {
				return moments{}, err
			}
		}
		cells, fresh = append(cells, fresh...), fresh[:0]

		var total moments
		var errorBound State
		for _, c := range cells {
			total.add(1, c.value)
			errorBound.add(1, c.errorBound[0])
			errorBound.add(1, c.errorBound[1])
		}
		negligible := 1e-20 * min(p.noise, p.sigma)
		allowed := State{MSE: tolerance*(total.MSE+other.MSE) + negligible, Variance: tolerance*(total.Variance+other.Variance) + negligible}
		excess := func(s State) float64 { return max(s.MSE/allowed.MSE, s.Variance/allowed.Variance) }
		if !(excess(errorBound) > 1) || len(cells) > most {
			return total, nil
		}
		share := 0.5 / float64(len(cells))
		cells = slices.DeleteFunc(cells, func(c cell) bool {
			axis := 0
			if excess(c.errorBound[1]) > excess(c.errorBound[0]) {
				axis = 1
			}
			if excess(c.errorBound[axis]) < share {
				return false
			}
			lower, upper := c, c
			lower.high[axis] = (c.low[axis] + c.high[axis]) / 2
			upper.low[axis] = lower.high[axis]
			fresh = append(fresh, lower, upper)
			return true
		})
		if len(fresh) == 0 {
			return total, nil
		}
	}
}

// firstCells cuts a component finely around each much narrower part of the assumed
// prior. The denoiser has a step there, which a coarse cell would not notice.
func (p *probe) firstCells(b *component) (cells []cell) {
	cuts := [2][]float64{1: {0, 0}}
	for axis := range p.axes {
		deviation := math.Sqrt(b.variance[axis] + p.noise)
		list := []float64{-reach, -4, 0, 4, reach}
		for _, c := range p.narrow {
			at := c.Mean / p.gain
			centre := ([2]float64{real(at), imag(at)}[axis] - b.mean[axis]) / deviation
			width := math.Sqrt((c.Var+p.sigma)/num.Abs2(p.gain)) / deviation
			if width < 0.1 && math.Pow(width, float64(p.axes)) > 1e-12 && math.Abs(centre) < reach {
				list = append(list, centre-10*width, centre-4*width, centre, centre+4*width, centre+10*width)
			}
		}
		slices.Sort(list)
		cuts[axis] = slices.Compact(list)
	}
	for i := range len(cuts[0]) - 1 {
		for j := range len(cuts[1]) - 1 {
			cells = append(cells, cell{component: b, low: [2]float64{cuts[0][i], cuts[1][j]}, high: [2]float64{cuts[0][i+1], cuts[1][j+1]}})
		}
	}
	return cells
}

// line is a cell's nodes on one axis. Given R there, x is normal within the component.
type line struct {
	r, mean, density [order]float64
	variance         float64
}

func (p *probe) line(c *cell, axis int) (l line) {
	variance, half := c.component.variance[axis], (c.high[axis]-c.low[axis])/2
	gain, deviation := variance/(variance+p.noise), math.Sqrt(variance+p.noise)
	l.variance = gain * p.noise
	for k, node := range quadrature.Gauss.U {
		t := c.low[axis] + half*(1+node)
		l.r[k], l.mean[k] = c.component.mean[axis]+t*deviation, c.component.mean[axis]+gain*t*deviation
		l.density[k] = half * math.Exp(-t*t/2) / math.Sqrt(2*math.Pi)
	}
	return l
}

func (p *probe) evaluate(cells []cell) error {
	depth := 1 // nodes on the second axis
	lines := make([][2]line, len(cells))
	p.r = p.r[:0]
	for k := range cells {
		lines[k][0] = p.line(&cells[k], 0)
		lines[k][1].density[0] = 1 / quadrature.Gauss.W[0]
		if p.axes == 2 {
			lines[k][1], depth = p.line(&cells[k], 1), order
		}
		for _, re := range lines[k][0].r {
			for _, im := range lines[k][1].r[:depth] {
				p.r = append(p.r, complex(re, im))
			}
		}
	}
	if err := p.denoise(); err != nil {
		return err
	}
	at := 0
	for k := range cells {
		c, re, im := &cells[k], &lines[k][0], &lines[k][1]
		var profile [2][order]moments // the integrand on each axis, integrated over the other
		for i := range order {
			for j := range depth {
				density := c.component.weight * re.density[i] * im.density[j]
				point := errorOf(p.mean[at], p.variance[at], complex(re.mean[i], im.mean[j]), re.variance+im.variance)
				profile[0][i].add(density*quadrature.Gauss.W[j], point)
				profile[1][j].add(density*quadrature.Gauss.W[i], point)
				at++
			}
		}
		c.value, c.errorBound = moments{}, [2]State{}
		for k, weight := range &quadrature.Gauss.W {
			c.value.add(weight, profile[0][k])
		}
		for axis := range p.axes {
			var mse, variance quadrature.Nodes
			for k, m := range &profile[axis] {
				mse[k], variance[k] = m.MSE, m.Variance
			}
			// A Legendre coefficient of degree n is n + ½ times the integral against P_n.
			c.errorBound[axis].add(1/float64(order-1), State{MSE: mse.Tail(), Variance: variance.Tail()})
		}
	}
	return nil
}
