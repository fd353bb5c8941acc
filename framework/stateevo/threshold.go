package stateevo

import (
	"cmp"
	"context"
	"errors"
	"math"

	"github.com/cbamp/cbamp/internal/base/steps"
)

// The scan covers s from 100 times the prior's variance down to 1e-18 of it.
const (
	stepsPerDecade = 3
	firstStep      = 2 * stepsPerDecade
	lastStep       = -18 * stepsPerDecade

	// levels is the number of values of s in the scan and in the search of one peak.
	levels = firstStep - lastStep + 1 + 15
)

// Threshold returns the α above which AMP recovers x exactly from noiseless
// measurements, given the true prior: the maximum over s of mmse(s)/s. Of the
// model it reads only Prior, RealAMP, Profile, Signal and Seed, and it refuses a likelihood and a spectrum.
//
// For a [denoisers.SoftThreshold] it reads Truth too, and the error of the denoiser
// stands for mmse(s). With the best threshold, that is the line of Donoho and Tanner.
func Threshold(ctx context.Context, model Model) (float64, error) {
	if err := model.requireExact(); err != nil {
		return 0, err
	}
	if err := model.validateMatrix(); err != nil || model.Spectrum != nil {
		return 0, cmp.Or(err, errors.New("singular values are those of one alpha, so they have no threshold; predict the error at each alpha instead"))
	}
	if model.whole() {
		s, err := newSignals(model)
		if err != nil {
			return 0, err
		}
		defer s.close()
		return s.threshold(ctx)
	}
	model, err := model.thresholdModel()
	if err != nil {
		return 0, err
	}
	c, err := newChannel(ctx, model)
	if err != nil {
		return 0, err
	}
	_, variance := model.Prior.Moments()
	if model.Profile != nil {
		return coupledThreshold(ctx, model, c, State{MSE: variance, Variance: variance})
	}
	var done int
	ratio := func(step float64, effort effort) float64 {
		if err != nil {
			return 0
		}
		steps.Report(ctx, min(done, levels-1), levels)
		done++
		s := variance * math.Pow(10, step/stepsPerDecade)
		var state State
		state, err = c.errors(ctx, s, s, effort)
		return model.thresholdError(state) / s
	}
	var scan []float64
	var highest float64
	for step := firstStep; step >= lastStep; step-- {
		scan = append(scan, ratio(float64(step), coarse))
		highest = max(highest, scan[len(scan)-1])
	}

	// Any peak that the scan puts near the top may be the top. On a plateau one point stands for all.
	var alpha, refined float64
	for k, value := range scan {
		peak := value >= scan[max(k-1, 0)] && value >= scan[min(k+1, len(scan)-1)]
		if peak && value >= 0.9*highest && math.Abs(value-refined) > 1e-5*value {
			centre := float64(firstStep - k)
			best := climb(func(step float64) float64 { return ratio(step, medium) }, centre-1, centre+1)
			alpha, refined = max(alpha, ratio(best, fine)), value
		}
	}
	return alpha, err
}

// thresholdError is V where that equals E, as it is found more exactly.
func (m Model) thresholdError(s State) float64 {
	if m.matched() {
		return s.Variance
	}
	return s.MSE
}

// requireExact refuses a likelihood.
func (m Model) requireExact() error {
	if assumed, truth, err := m.scorers(); err != nil || !assumed.Gaussian() || !truth.Gaussian() {
		return errors.New("the threshold is that of exact measurements of Ax, so it takes no likelihood; under one, predict the error at each alpha instead")
	}
	return nil
}

// climb returns where f is highest, by golden section. A peak is flat, so a rough
// place gives its height closely.
func climb(f func(float64) float64, low, high float64) float64 {
	const shrink = math.Phi - 1
	left, right := high-shrink*(high-low), low+shrink*(high-low)
	atLeft, atRight := f(left), f(right)
	for high-low > 0.01 {
		if atLeft > atRight {
			high, right, atRight = right, left, atLeft
			left = high - shrink*(high-low)
			atLeft = f(left)
		} else {
			low, left, atLeft = left, right, atRight
			right = low + shrink*(high-low)
			atRight = f(right)
		}
	}
	return (low + high) / 2
}
