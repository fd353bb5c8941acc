package priorcheck

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/stats"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/internal/solver/denoise"
	"github.com/cbamp/cbamp/validation/internal/conformance"
)

// RunOnSignals is [Run] for a prior of whole signals with the given layout. The examples, each of that
// whole layout, are needed unless it is a [denoisers.SignalSampler] with all its parameters.
func RunOnSignals(prior denoisers.Prior, layout denoisers.Layout, examples [][]complex128) ([]Check, error) {
	if len(layout.Shape) == 0 || slices.Min(layout.Shape) < 1 || layout.Batch < 1 {
		return nil, fmt.Errorf("%w: it needs positive lengths and a positive batch, not the shape %v and a batch of %d", ErrSignals, layout.Shape, layout.Batch)
	}
	k, size := &signalKit{prior: prior, layout: layout, signals: examples, drawn: len(examples) == 0}, layout.Batch*num.Product(layout.Shape)
	for rng := conformance.NewRand(1); k.drawn && len(k.signals) < signalDraws; {
		x := make([]complex128, size)
		if err := capability.SampleSignal(prior, x, layout, rng); err != nil {
			return nil, fmt.Errorf("%w: %w", ErrSignals, err)
		}
		k.signals = append(k.signals, x)
	}
	if k.power = num.Average(num.Map(k.signals, num.Power)); slices.ContainsFunc(k.signals, func(x []complex128) bool { return len(x) != size }) || !(k.power > 0 && k.power < 1e250) {
		return nil, fmt.Errorf("%w: each must have %d finite entries, and not all may be zero", ErrSignals, size)
	}
	return conformance.Run("prior", ErrFailed, func(record *conformance.Record) error { return conformance.Apply(record, k, signalTests) })
}

// ErrSignals is wrapped by the error of checks that could not be made, for lack of signals.
var ErrSignals = errors.New("there are no signals to check the prior on")

const (
	signalDraws = 16

	// A denoiser that keeps a state is called until its error changes by less than this share.
	restingShare, mostCalls = 0.01, 30

	// calibrationSlack, as a share of the error, allows for a denoiser that is exact only on large signals.
	calibrationSlack = 0.02
)

type signalKit struct {
	prior   denoisers.Prior
	layout  denoisers.Layout
	signals [][]complex128
	drawn   bool    // from the prior itself
	power   float64 // E|x|²
}

var signalTest = conformance.NewTest[*signalKit]

const trueSampler = "posterior mean that is checked on its own draws (SignalSampler)"

var signalTests = []conformance.Test[*signalKit]{
	signalTest("finite", "f_a and f_c are finite, and f_c ≥ 0, from a very low Σ to a very high one", 0, "", (*signalKit).finite),
	signalTest("inputs-unchanged", "the denoiser changes neither r nor sigma", 0, "", (*signalKit).unchanged),
	signalTest("repeatable", "two fresh denoisers give the same estimate, in units of √Σ", 1e-6, "", (*signalKit).repeatable),
	signalTest("denoises", "the estimate's error is below that of R, as a share of it", 1.02, "", (*signalKit).denoises),
	signalTest("moments", "the draws have the prior's mean and variance, in standard errors", standardErrors, "SignalSampler that is checked on its own draws", (*signalKit).moments),
	signalTest("sampler", "E|f_a − x|² = E f_c on whole signals, in standard errors", standardErrors, trueSampler, (*signalKit).calibrated),
}

// denoised is a noisy signal, and what a fresh denoiser comes to make of it.
type denoised struct {
	r, mean         []complex128
	sigma, variance []float64
	mse             float64
	changedInputs   bool
}

// denoise takes the noise's variance as a share of the signals' power.
func (k *signalKit) denoise(signal int, share float64, calls int) (d denoised, err error) {
	x, rng, sigma := k.signals[signal], conformance.NewRand(uint64(2+signal)), share*k.power
	if capability.IsReal(k.prior) {
		sigma *= 2
	}
	d.r = num.Map(x, func(z complex128) complex128 {
		if z += conformance.Noise(rng, sigma); capability.IsReal(k.prior) {
			return complex(real(z), 0)
		}
		return z
	})
	d.mean, d.variance, d.sigma = make([]complex128, len(x)), make([]float64, len(x)), slices.Repeat([]float64{sigma}, len(x))
	plan, err := denoise.NewPlan(k.prior, []denoisers.Layout{k.layout})
	if err == nil {
		plan, err = plan.Guess(k.power, 0.5)
	}
	if err != nil {
		return d, err
	}
	denoiser, err := plan.Start()
	if err != nil {
		return d, err
	}
	defer denoiser.Close()
	r, sigmas := slices.Clone(d.r), slices.Clone(d.sigma)
	for last := math.Inf(1); calls > 0 && err == nil && math.Abs(d.mse-last) > restingShare*d.mse; calls-- {
		err = denoiser.Denoise(d.mean, d.variance, r, sigmas)
		last, d.mse = d.mse, 0
		for i, z := range x {
			d.mse += num.Abs2(d.mean[i]-z) / float64(len(x))
		}
	}
	d.changedInputs = !slices.Equal(r, d.r) || !slices.Equal(sigmas, d.sigma)
	return d, err
}

func (k *signalKit) finite() (f finding, err error) {
	for _, share := range []float64{1e-12, 1e-6, 1e-2, 1, 1e6, 1e12} {
		d, err := k.denoise(0, share, 3)
		if err != nil {
			return f, err
		}
		for i, v := range d.variance {
			if !num.Possible(d.mean[i], v) {
				return conformance.Found(1, fmt.Sprintf("entry %d has the mean %g and variance %g at Σ = %g", i, d.mean[i], v, d.sigma[i])), nil
			}
		}
	}
	return f, nil
}

func (k *signalKit) unchanged() (finding, error) {
	d, err := k.denoise(0, 0.1, 1)
	return conformance.Found(num.Indicator(d.changedInputs), "it did; work on a copy"), err
}

func (k *signalKit) repeatable() (f finding, err error) {
	first, err := k.denoise(0, 0.1, 2)
	if err != nil {
		return f, err
	}
	second, err := k.denoise(0, 0.1, 2)
	for i := 0; i < len(first.mean) && err == nil; i++ {
		f.Note(cmplx.Abs(first.mean[i]-second.mean[i])/math.Sqrt(first.sigma[i]), "entry %d was %g and then %g. Seed any randomness, and share no state between denoisers", i, first.mean[i], second.mean[i])
	}
	return f, err
}

func (k *signalKit) denoises() (f finding, err error) {
	for _, share := range []float64{0.1, 1} {
		var mse, noise float64
		for signal, x := range k.signals[:min(len(k.signals), 4)] {
			d, err := k.denoise(signal, share, mostCalls)
			if err != nil {
				return f, err
			}
			for i, z := range x {
				mse, noise = mse+num.Abs2(d.mean[i]-z), noise+num.Abs2(d.r[i]-z)
			}
		}
		f.Note(mse/noise, "it is %.3g times that, under noise of %g times the signal's power", mse/noise, share)
	}
	return f, nil
}

// score is a mean over the signals, in standard errors.
func score(m stats.Mean, slack float64) float64 {
	if m.Value == 0 {
		return 0
	}
	return math.Abs(m.Value) / (m.Error() + slack)
}

func (k *signalKit) moments() (f finding, err error) {
	mean, variance := k.prior.Moments()
	if !k.drawn || variance == 0 {
		return f, errors.ErrUnsupported
	}
	var excess stats.Mean
	for _, x := range k.signals {
		excess.Add(num.Power(num.Map(x, func(z complex128) complex128 { return z - mean })) - variance)
	}
	f.Note(score(excess, calibrationSlack*variance), "their mean square about %g is %g, and Moments says %g", mean, variance+excess.Value, variance)
	return f, nil
}

func (k *signalKit) calibrated() (f finding, err error) {
	if !k.drawn || capability.IsHeuristic(k.prior) {
		return f, errors.ErrUnsupported
	}
	for _, share := range []float64{0.1, 1, 10} {
		var excess, claimed stats.Mean
		for signal := range k.signals {
			d, err := k.denoise(signal, share, mostCalls)
			if err != nil {
				return f, err
			}
			excess.Add(d.mse - num.Average(d.variance))
			claimed.Add(num.Average(d.variance))
		}
		// One entry's worth of Σ stands for errors too rare to have shown.
		rare := share * k.power / float64(len(k.signals)*len(k.signals[0]))
		f.Note(score(excess, calibrationSlack*claimed.Value+rare), "the error is %.3g and f_c is %.3g, under noise of %g times the signal's power. In a real model, Σ is twice the noise's variance",
			claimed.Value+excess.Value, claimed.Value, share)
	}
	return f, nil
}
