package loop

import (
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
)

// leastSpare is the least share of the measurements that is taken not to be spent on x.
const leastSpare = 0.02

// ResidualFit follows Denoise in a method that does not predict the rows, and does so for it
// in one pass. An estimate that spends a share s = Σ_i ν_i/Σ_i / M of the measurements leaves
// a residual that is 1 − s times the error of predicting a row from the others.
func (r *Run) ResidualFit(sweep linop.Sweep) Fit {
	x, y := r.X, r.Y
	var spent float64
	for i, nu := range x.NextVariance {
		spent += x.SigmaScale * nu / x.CavityVariance[i]
	}
	spare := max(1-spent/y.Data.Rows, leastSpare)
	if r.unusedMean == nil {
		r.unusedMean, r.unusedVariance = make([]complex128, len(x.Mean)), make([]float64, len(x.Mean))
	}
	sweep.Run(r.unusedMean, r.unusedVariance, x.NextMean, x.NextVariance, func(a int, sum complex128, variance float64) (complex128, float64) {
		y.Fitted[a] = sum
		y.G[a], y.W[a] = y.Score(a, y.Values[a]-num.Scale(1/spare, y.Values[a]-sum), variance)
		return 0, 0
	})
	return y.Fit(Span{0, len(y.G)})
}
