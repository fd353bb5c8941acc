package sweep

import (
	"math"
	"strconv"

	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/internal/base/stats"
)

// Result is the state of a sweep after a run.
type Result struct {
	Axes  []Axis // alpha first, and then by name
	Cells []Cell // by method, prior and grid, the first axis fastest; nil while any solve is missing

	Solved  int // by this run, predictions included
	Missing int // left to other shards

	Origins []string // the program versions and kernels that ran the trials

	Diagnostics []framework.Warning // about the stored trials
	Warnings    []string            // their messages
}

// Estimate is a measured value and its 95% interval, whose ends are NaN if one trial cannot give them.
type Estimate struct{ Value, Low, High float64 }

// Cell is the outcome of one method and prior at one point of the grid.
type Cell struct {
	Method string
	Label  string // which of the priors: its SPEC, without the grid's values
	At     []int  // the index of its value on each axis

	Prior, TruePrior           string // as SPECs, with the grid's values
	Likelihood, TrueLikelihood string // likewise
	Matrix                     string
	M, N                       int
	Alpha                      float64
	Rho                        float64 // of the true prior; NaN if it has none
	Noise, TrueNoise           float64 // Noise is NaN if it is learned
	SuccessMSE                 float64

	Trials    int
	Successes int
	Unsettled int // those that ran out of iterations
	Diverged  int // each is a failure, with the MSE of estimating zero

	SuccessRate    Estimate
	MSE            Estimate // the mean over trials of the final estimate's MSE
	Decibels       Estimate // the mean of 10 log₁₀ of it
	MeanIterations float64

	// These are from state evolution, and NaN where that does not apply.
	PredictedMSE float64 // after all the iterations
	Threshold    float64 // the α above which noiseless recovery is exact
}

func (s *Sweep) cell(r row, t *tally, predicted, threshold *float64) Cell {
	count := s.config.Trials
	c := Cell{
		Method: r.method, Label: s.label(s.assumed[r.variant]), At: r.at,
		Prior: r.assumed.spec, TruePrior: r.truth.spec, Matrix: r.source.Matrix.String(), M: r.source.Rows, N: r.source.Cols,
		Likelihood: r.likelihood.spec, TrueLikelihood: r.trueLikelihood.spec,
		Alpha: r.alpha, Rho: math.NaN(), Noise: r.noise, TrueNoise: r.source.Noise, SuccessMSE: s.successMSE(r),
		Trials: count, Successes: t.successes, Unsettled: t.unsettled, Diverged: t.diverged,
		MSE: estimate(t.mse.Mean()), Decibels: estimate(t.decibels.Mean()), MeanIterations: float64(t.iterations) / float64(count),
		PredictedMSE: prediction(predicted), Threshold: prediction(threshold),
	}
	c.SuccessRate.Value, c.MSE.Low = float64(t.successes)/float64(count), max(c.MSE.Low, 0)
	c.SuccessRate.Low, c.SuccessRate.High = stats.Wilson(t.successes, count)
	if rho, err := strconv.ParseFloat(r.truth.values["rho"], 64); err == nil {
		c.Rho = rho
	}
	if r.learnNoise {
		c.Noise = math.NaN()
	}
	return c
}

func estimate(mean stats.Mean) Estimate {
	if mean.Count < 2 {
		return Estimate{mean.Value, math.NaN(), math.NaN()}
	}
	low, high := mean.Interval()
	return Estimate{mean.Value, low, high}
}

func prediction(value *float64) float64 {
	if value == nil || *value == unpredictable {
		return math.NaN()
	}
	return *value
}
