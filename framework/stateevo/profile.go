package stateevo

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/cbamp/cbamp/internal/base/num"
)

// Profile is spatial coupling. A is R×C equal blocks, and the entries of block (r,c) are
// independent, with variance J[r][c]/N. Each block of columns then has its own error:
//
//	V_r = Σ_c J_rc E_c/C     1/Σ_c = (α/R) Σ_r J_rc/(σ² + V_r)     E_c = mmse(Σ_c)
type Profile struct{ J [][]float64 }

// Validate reports a J that is no matrix of variances, or that leaves part of x unmeasured.
func (p *Profile) Validate() error {
	if len(p.J) == 0 || len(p.J[0]) == 0 {
		return errors.New("the profile is empty")
	}
	measured := make([]bool, len(p.J[0]))
	for r, row := range p.J {
		if len(row) != len(measured) {
			return fmt.Errorf("row %d of the profile (counting from 0) has %d entries, but the first has %d", r, len(row), len(measured))
		}
		for c, j := range row {
			if !(j >= 0) || math.IsInf(j, 0) {
				return fmt.Errorf("the profile holds variances, which must be finite and not negative, but has %g in row %d and column %d (counting from 0)", j, r, c)
			}
			measured[c] = measured[c] || j > 0
		}
	}
	if c := slices.Index(measured, false); c >= 0 {
		return fmt.Errorf("column %d of the profile (counting from 0) is zero, so that block of x is not measured", c)
	}
	return nil
}

// coupling is the rows' side of the recursion.
type coupling struct {
	links            []link
	alpha            float64
	noise, trueNoise float64

	rows     []State // V_r, from the errors and from the variances
	cavities []cavity
}

// link is a block that is not zero.
type link struct {
	row, col int
	variance float64
}

func newCoupling(m Model, power float64) *coupling {
	j := m.Profile.J
	c := &coupling{alpha: m.Alpha, rows: make([]State, len(j)), cavities: make([]cavity, len(j[0]))}
	for r, row := range j {
		for col, variance := range row {
			if variance > 0 {
				c.links = append(c.links, link{r, col, m.gain() * variance})
			}
		}
	}
	floor := noiseFloor * power * m.gain() * num.Average(slices.Concat(j...))
	c.noise, c.trueNoise = max(m.Noise, floor), max(m.truth().Noise, floor)
	return c
}

// update sets each block's cavity.
func (c *coupling) update(blocks []State) {
	clear(c.rows)
	clear(c.cavities)
	for _, l := range c.links {
		c.rows[l.row].add(l.variance/float64(len(blocks)), blocks[l.col])
	}
	rate := c.alpha / float64(len(c.rows))
	for _, l := range c.links {
		w, at := 1/(c.noise+c.rows[l.row].Variance), &c.cavities[l.col]
		at.sigma += rate * l.variance * w
		at.spread += rate * l.variance * w * ((c.trueNoise + c.rows[l.row].MSE) * w)
	}
	for k, at := range c.cavities {
		c.cavities[k] = cavity{1, at.spread / at.sigma / at.sigma, 1 / at.sigma}
	}
}

// iteration returns one that has settled only when every block has.
func (c *coupling) iteration(d denoising, effort effort, tolerance float64) iteration {
	blocks, known := slices.Repeat([]State{d.start.State}, len(c.cavities)), make([]cavity, len(c.cavities))
	return func(ctx context.Context) (mean State, settled bool, err error) {
		c.update(blocks)
		settled = true
		for k, at := range c.cavities {
			// Most blocks are at rest, ahead of the wave or behind it.
			if !alike(at.sigma, known[k].sigma, tolerance) || !alike(at.spread, known[k].spread, tolerance) {
				found, err := d.moments(ctx, at, effort)
				if err != nil {
					return mean, false, err
				}
				blocks[k], known[k], settled = found.State, at, false
			}
			mean.add(1/float64(len(blocks)), blocks[k])
			mean.Sigma += at.sigma / float64(len(blocks))
		}
		return mean, settled, nil
	}
}

const (
	// A run without noise has recovered x once so little of the variance is left, and is stuck once no block gains this share.
	recovered, stuck = 1e-14, 1e-7

	thresholdAccuracy = 5e-5
	mostLinkUpdates   = 5e7 // in one run
)

// recovers runs the recursion without noise.
func (c *coupling) recovers(ctx context.Context, mmse *table, start State) (bool, error) {
	blocks := slices.Repeat([]State{start}, len(c.cavities))
	for work, moving := 0, true; moving && work < mostLinkUpdates && ctx.Err() == nil; work += len(c.links) + 40*len(blocks) {
		c.update(blocks)
		moving = false
		var worst float64
		for k, at := range c.cavities {
			e, err := mmse.at(ctx, min(at.sigma, start.Variance/leastSpread))
			if err != nil {
				return false, err
			}
			moving = moving || e > recovered*start.Variance && e < (1-stuck)*blocks[k].MSE
			blocks[k], worst = State{MSE: e, Variance: e}, max(worst, e)
		}
		if worst <= recovered*start.Variance {
			return true, nil
		}
		moving = moving || work == 0 // a denoiser that is no posterior mean may first raise the error
	}
	return false, ctx.Err()
}

// coupledThreshold doubles α until it is enough, and then bisects.
func coupledThreshold(ctx context.Context, m Model, ch channel, start State) (float64, error) {
	c, mmse := newCoupling(m, start.Variance), newTable(m, ch, medium, 2*roughKnots)
	low, high := 0.0, math.Inf(1)
	for c.alpha = 1; low < (1-thresholdAccuracy)*high && high > 1e-12; c.alpha = min(2*c.alpha, (low+high)/2) {
		switch enough, err := c.recovers(ctx, mmse, start); {
		case err != nil:
			return 0, err
		case enough:
			high = c.alpha
		case c.alpha > 1e6:
			return 0, errors.New("no α up to a million recovers x under this profile")
		default:
			low = c.alpha
		}
	}
	return high, nil
}
