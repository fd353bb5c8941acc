package loop

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/model"
)

// Inside is what a run is given beside its model, and what is wanted of it beside its answer. All is in the problem's own terms.
type Inside struct {
	Start model.Answer // its Mean is nil if there is none, and its Variance may be
	Truth []complex128

	Activity, Cavity, History bool
}

// InBasis leaves what has a meaning where a run's entries are not those of x.
func (in Inside) InBasis() Inside { return Inside{Truth: in.Truth, History: in.History} }

// Resumes reports a run that goes on from an earlier answer. A fresh random start does not.
func (s Settings) Resumes() bool { return s.Inside.Start.Mean != nil && s.Seed == 0 }

// stacked reports a run whose entries are Re x and then Im x.
func (r *Run) stacked() bool { return len(r.X.Mean) == 2*r.Model.Unknowns }

// Cavity returns R and E|R − x|², in new slices.
func (r *Run) Cavity() (mean []complex128, variance []float64) {
	x, n := r.X, r.Model.Unknowns
	mean, variance = slices.Clone(x.CavityMean[:n]), floats.ScaleTo(make([]float64, n), 1/x.SigmaScale, x.CavityVariance[:n])
	for i := range mean {
		if r.stacked() {
			mean[i], variance[i] = complex(real(mean[i]), real(x.CavityMean[n+i])), variance[i]+x.CavityVariance[n+i]/x.SigmaScale
		}
	}
	return mean, variance
}

// Activity returns each entry's posterior probability of not being zero.
func (r *Run) Activity() ([]float64, error) {
	p, err := r.X.Prior.Activity(r.X.CavityMean, r.X.CavityVariance)
	if err != nil || !r.stacked() {
		return p, err
	}
	re, im := p[:len(p)/2], p[len(p)/2:]
	for i := range re {
		re[i] += (1 - re[i]) * im[i]
	}
	return slices.Clip(re), nil
}

// resume puts the start in place of the prior's moments.
func (r *Run) resume() error {
	start, x, n := r.Inside.Start, r.X, r.Model.Unknowns
	if len(start.Mean) != n {
		return fmt.Errorf("the start has %d entries, but x has %d", len(start.Mean), n)
	}
	clear(x.Variance)
	copy(x.Variance, start.Variance)
	for i, z := range start.Mean {
		if x.Mean[i] = z; r.Model.Real {
			x.Mean[i] = complex(real(z), 0)
		}
		if r.stacked() {
			x.Mean[n+i], x.Variance[i], x.Variance[n+i] = complex(imag(z), 0), x.Variance[i]/2, x.Variance[i]/2
		}
	}
	least := model.NoiseFloor * x.Prior.Variance // an entry that is taken for certain could never move
	if start.Variance == nil && !r.Y.Plain() {
		least = x.Prior.Variance
	}
	floats.AddConst(least, x.Variance)
	if r.searching, x.Prior.Paused = false, false; r.Y.Plain() {
		r.resumeRows()
	}
	return nil
}

// resumedRow is a measured row, with its residual e = y − Ax̂ and V = |A|²ν.
type resumedRow struct {
	index    int
	residual complex128
	variance float64
}

// resumeRows finds what an answer does not hold: the noise, if that is learned, and each row's g.
// Without g the first iteration would lack its Onsager term, and undo much of the start.
func (r *Run) resumeRows() {
	x, y := r.X, r.Y
	fitted, variances, powers := make([]complex128, len(y.G)), make([]float64, len(y.G)), make([]float64, len(y.G))
	r.Model.A.Forward(fitted, powers, x.Mean, slices.Repeat([]float64{1}, len(x.Mean)))
	r.Model.A.Forward(fitted, variances, x.Mean, x.Variance)
	var rows []resumedRow
	var misfit, predicted, power float64
	for a, p := range powers {
		if p > 0 && !y.Missing(a) {
			rows = append(rows, resumedRow{a, y.Values[a] - fitted[a], variances[a]})
			misfit, predicted, power = misfit+num.Abs2(y.Values[a]-fitted[a]), predicted+variances[a], power+p
		}
	}
	count := float64(len(rows))
	if !(misfit > 0 && misfit*0+predicted*0 == 0) {
		return // there is nothing to correct, or a fault that Calibrate names
	}
	if r.Model.LearnsNoise { // at a fixed point, E|e|² = σ⁴/(σ²+V)
		y.Noise = (misfit + math.Sqrt(misfit)*math.Sqrt(misfit+4*predicted)) / 2 / count
	}
	// A start that y belies, as when y has changed, is as uncertain as its residual shows.
	if excess := misfit - predicted - count*(y.Noise+y.MeanNoise); excess > 0 {
		floats.AddConst(excess/power, x.Variance)
		return
	}
	// g = e/(σ² + θV), with θ = 0 at a fixed point. Short of one, θ makes y − Z = e + Vg as large as σ² + V says.
	score := func(row resumedRow, theta float64) complex128 {
		return num.Scale(1/(y.NoiseOf(row.index)+(theta+leastTheta)*row.variance), row.residual)
	}
	chiSquare := func(theta float64) (sum float64) {
		for _, row := range rows {
			sum += num.Abs2(row.residual+num.Scale(row.variance, score(row, theta))) / (y.NoiseOf(row.index) + row.variance)
		}
		return sum / count
	}
	var theta float64
	if chiSquare(0) > 1+4*math.Sqrt(2/count) {
		for theta = leastTheta; theta < 1/leastTheta && chiSquare(theta) > 1; {
			theta *= 1.1
		}
	}
	for _, row := range rows {
		y.G[row.index] = score(row, theta)
	}
}

// leastTheta keeps g finite under exact measurements.
const leastTheta = 1e-8
