package check

import (
	"cmp"
	"math"
	"slices"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/matrix"
	"github.com/cbamp/cbamp/internal/solver/model"
	"github.com/cbamp/cbamp/internal/solver/score"
	"github.com/cbamp/cbamp/likelihood"
)

// This file compares an answer with the data, and needs nothing of the run that made it.

const (
	// exactShare is the share of y's power below which a residual fits even exact data.
	// The default tolerance leaves far less.
	exactShare = 1e-8

	// White noise has an Alignment of 1, and the residual of a posterior mean has less.
	mostAlignment = 1.2
)

// Floor returns the share of y's power that any residual may have, after a run with this tolerance and an A of this precision.
func Floor(tolerance, precision float64) float64 {
	return max(exactShare, 100*tolerance*tolerance, 100*precision*precision)
}

// Answer is an estimate beside the problem that it answers.
type Answer struct {
	model.Answer
	Problem model.Problem
	Real    bool // x is

	// Excess is the power of y − Ax̂ over that of the noise. Under a likelihood it is the mean
	// squared score, over what the noise and the variances of x allow.
	Excess float64

	// Misfit is the mean of |y − Ax̂|², with the rows weighted by their noise. It is 0 under a likelihood.
	Misfit float64

	// Alignment is the power of y − Ax̂ along a column of A, on average, over that along any direction.
	Alignment float64

	y, fitted, residual []complex128
	weights             []float64 // near 1; 0 for a row that is zero or missing
	rows, floor         float64   // how many have weight, and the least noise assumed of them
	sweep               linop.Sweep
	scale               float64 // 2 if the noise is real, and otherwise 1
}

// Compare takes one pass over A. The likelihood is the complete one, or nil.
func Compare(p model.Problem, answer model.Answer, l likelihood.Likelihood, realModel bool, sweep linop.Sweep, tolerance float64) (*Answer, error) {
	rows, cols := p.A.Dims()
	observed := model.NewObserved(p)
	a := &Answer{
		Answer: answer, Problem: p, Real: realModel, sweep: sweep, scale: 1,
		y: observed.Values, fitted: make([]complex128, rows), residual: make([]complex128, rows), weights: make([]float64, rows),
	}
	a.floor = max(Floor(tolerance, matrix.Precision(p.A))*num.Power(a.y), 0x1p-1022)
	if realModel {
		if a.scale = 2; !num.AllReal(a.y) {
			observed = observed.Parts(false)
			a.y, a.Noise = observed.Values, a.Noise/2
		}
	}
	noise, nu, spread := max(cmp.Or(observed.MeanNoise, a.Noise), a.floor), answer.Variance, make([]float64, rows)
	if l == nil {
		nu = slices.Repeat([]float64{1}, cols) // which shows the rows that are zero
	}
	h, norms := make([]complex128, cols), make([]float64, cols)
	sweep.Run(h, norms, answer.Mean, nu, func(row int, z complex128, v float64) (complex128, float64) {
		if a.fitted[row], spread[row] = z+answer.Intercept, v; v == 0 && z == 0 || observed.Missing(row) {
			return 0, 0
		}
		if a.weights[row], a.residual[row] = 1, a.y[row]-a.fitted[row]; observed.MeanNoise > 0 {
			a.weights[row] = noise / max(observed.RowNoise[row], a.floor)
		}
		return num.Scale(a.weights[row], a.residual[row]), a.weights[row]
	})
	for _, w := range a.weights {
		a.rows += math.Ceil(min(w, 1))
	}
	if l != nil {
		return a, a.score(l, noise, spread)
	}
	a.Misfit = a.power(a.residual, a.weights) / a.rows
	a.Excess = a.Misfit / noise
	for i, norm := range norms {
		if norm > 0 && a.Misfit > a.floor {
			a.Alignment += num.Abs2(num.Scale(1/math.Sqrt(norm), h[i])) / a.Misfit / float64(cols)
		}
	}
	return a, nil
}

func (*Answer) power(z []complex128, weights []float64) (total float64) {
	for row, w := range weights {
		total += w * num.Abs2(z[row])
	}
	return total
}

// score finds the Excess under a likelihood, given each row's |A|²ν.
func (a *Answer) score(l likelihood.Likelihood, noise float64, spread []float64) error {
	scorer, err := score.New(l, a.Real)
	if err != nil {
		return err
	}
	var y, z []complex128
	var c []float64
	for row, w := range a.weights {
		if w > 0 {
			y, z, c = append(y, a.y[row]), append(z, a.fitted[row]), append(c, noise/w+spread[row])
		}
	}
	g := make([]complex128, len(y))
	err = scorer.Score(g, make([]float64, len(y)), y, z, c)
	for k := range g {
		a.Excess += num.Abs2(num.Scale(math.Sqrt(c[k]), g[k])) / a.rows
	}
	return err
}

// Contradicts reports a residual that is over twice the noise, and not by chance.
func (a *Answer) Contradicts() bool { return tooLarge(a.Excess, a.rows/a.scale) }

// Aligned reports a residual that lies along the columns more than noise would, so that it may hold a part of x.
func (a *Answer) Aligned() bool { return a.Alignment > mostAlignment }

// Vouches reports a run of CB-AMP whose last pass has shown that its answer is neither of those.
// Its x̂ has moved since then, but by a small share of its error bars.
func (d *Diagnostics) Vouches() bool {
	return !d.Unsettled() && !(d.alignment > mostAlignment) && !tooLarge(d.excess, d.Rows/d.Model.SigmaScale())
}
