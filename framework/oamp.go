package framework

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/denoise"
	"github.com/cbamp/cbamp/internal/solver/loop"
	"github.com/cbamp/cbamp/internal/solver/matrix"
	"github.com/cbamp/cbamp/internal/solver/model"
	"github.com/cbamp/cbamp/internal/solver/record"
	"github.com/cbamp/cbamp/internal/solver/reduce"
)

// oampDrift, a share of the real error, is the step that ends a run. The model goes on fitting itself to the samples long after that, to no effect.
const oampDrift = 0.05

// fastGain is a fall of the variances in one iteration at which the run goes on, however small its step.
const fastGain = 0.97

// A run also ends once the held-out error has not fallen for patience iterations, or longer under
// heavy damping or with under manyWatched samples. On a mask of whole lines it would go on to diverge.
const (
	patience    = 8
	manyWatched = 200
)

// oampState is orthogonal AMP with density compensation, for samples of a Fourier transform: the
// VDAMP of Millard, Hess, Mailhé and Tanner (2020). It reads Σ off the residual, so it needs no prior to be true.
type oampState struct {
	run   *loop.Run
	sweep linop.Sweep
	parts []denoisers.Layout

	y       []complex128
	density []float64 // π; 0 for a measurement that is held out
	noise   []float64 // σ²
	weight  []float64 // of a measurement that is held out, if any is

	q       []complex128 // x̂ with its dependence on R taken out
	misfit  []float64    // |e|²
	zeros   []float64
	updates int
	damping float64 // at the start
	steady  bool    // falling variances mean a falling error; in windows and on whole lines they fall regardless

	// Of the held-out samples: their number, their least error so far, and when that was.
	watched, leastAt int
	least            float64

	// See samples.
	understatement float64
	enough         *int
}

// Iterate is one iteration. R = q + Aᴴ(e/π) is x plus an error of variance Σ.
func (s *oampState) Iterate(keep loop.Damper) (loop.Fit, error) {
	x := s.run.X
	if s.updates++; s.updates == 2 && keep <= oampDamping {
		s.removeDivergence(0) // q = 0 is not worth keeping
	} else if s.updates > 1 {
		s.removeDivergence(keep)
	}
	s.sweep.Run(x.CavityMean, x.CavityVariance, s.q, s.zeros, s.updateRow)
	x.Workers.Each(func(c *loop.Chunk) {
		for i := c.Cols.From; i < c.Cols.To; i++ {
			x.CavityMean[i] += s.q[i]
			x.CavityVariance[i] += s.run.Y.MeanFloor
		}
		x.CheckCavity(c)
	})
	err := x.Denoise()
	if s.run.Tolerance == 0 {
		s.run.Rule.Tolerance = s.tolerance()
	}
	return loop.Fit{Misfit: floats.Sum(s.misfit)}, err
}

// tolerance is the relative change that is small against the real error, or infinite if the run should end.
func (s *oampState) tolerance() float64 {
	x := s.run.X
	variance := floats.Sum(x.NextVariance)
	missed, gaining := s.understatement*variance, variance < fastGain*floats.Sum(x.Variance)
	if s.weight != nil {
		wait := patience
		if s.watched < manyWatched {
			wait *= 3
		} else if s.damping > oampDamping {
			wait *= 2
		}
		if missed = floats.Dot(s.weight, s.misfit); s.updates == 1 || missed < 0.99*s.least {
			s.least, s.leastAt = missed, s.updates
		}
		if *s.enough = max(*s.enough, s.leastAt+wait); s.updates >= s.leastAt+wait {
			return math.Inf(1)
		}
		gaining = gaining && s.leastAt == s.updates
	} else if s.updates == *s.enough {
		return math.Inf(1)
	}
	if gaining && s.steady {
		return DefaultTolerance
	}
	power := missed
	for _, z := range x.NextMean {
		power += num.Abs2(z)
	}
	return max(oampDrift*math.Sqrt(missed/cmp.Or(power, 1)), DefaultTolerance)
}

// updateRow gives the terms of R and of Σ_i = Σ_a |A_ai|² (|e_a|² (1−π_a)/π_a² + σ²/π_a).
func (s *oampState) updateRow(a int, z complex128, _ float64) (complex128, float64) {
	density, e := s.density[a], s.y[a]-z
	if s.misfit[a] = num.Abs2(e); density == 0 {
		return 0, 0
	}
	return num.Scale(1/density, e), (s.misfit[a]*(1-density)/density + s.noise[a]) / density
}

// removeDivergence sets q = (x̂ − aR)/(1 − a), where a = mean ν/Σ in each signal of each part.
func (s *oampState) removeDivergence(keep loop.Damper) {
	x, signal := s.run.X, loop.Span{}
	for _, part := range s.parts {
		for range part.Batch {
			signal = loop.Span{From: signal.To, To: signal.To + num.Product(part.Shape)}
			a := min(floats.Sum(loop.Within(signal, x.Variance))/floats.Sum(loop.Within(signal, x.CavityVariance)), 0.95)
			for i := signal.From; i < signal.To; i++ {
				keep.DampComplex(&s.q[i], num.Scale(1/(1-a), x.Mean[i]-num.Scale(a, x.CavityMean[i])))
			}
		}
	}
}

// samples are the measurements of one record or of several, in the record's order.
type samples struct {
	values         []complex128
	density, noise []float64

	// The real error over the variances is found from the samples that have a weight,
	// which are held out, or else is known from earlier runs, or else is 0.
	weight         []float64
	understatement float64

	// enough is the number of iterations beyond which the held-out error did not fall, or 0.
	// A run that holds samples out sets it, and one that does not stops there.
	enough *int
}

// restore moves x towards the samples that are not held out, by the share of its misfit that the noise does not explain.
func (y samples) restore(a linop.Operator, x []complex128) {
	misfit, weights, unused := make([]complex128, len(y.values)), make([]float64, len(y.values)), make([]float64, len(x))
	a.Forward(misfit, weights, x, unused)
	var power, expected float64
	for k, value := range y.values {
		if misfit[k] = value - misfit[k]; y.density[k] == 0 {
			misfit[k] = 0
		} else {
			power, expected = power+num.Abs2(misfit[k]), expected+y.noise[k]
		}
	}
	if power > expected {
		step := make([]complex128, len(x))
		a.Adjoint(step, unused, misfit, weights)
		cmplxs.AddScaled(x, complex(1-expected/power, 0), step)
	}
}

// runOAMP solves for the coefficients in a basis. Its result, and what it shows an observer, are of x.
func runOAMP(ctx context.Context, basis *record.Basis, prior denoisers.Prior, y samples, settings loop.Settings) (*Result, error) {
	rows, cols := basis.A.Dims()
	if settings.Inside.Start = (model.Answer{}); basis.Windows > 0 || basis.Wavelet != nil {
		settings.Inside = settings.Inside.InBasis()
	}
	s := &oampState{
		parts: basis.Parts, enough: y.enough, understatement: cmp.Or(y.understatement, 1), y: make([]complex128, rows), density: make([]float64, rows), noise: make([]float64, rows),
		misfit: make([]float64, rows), q: make([]complex128, cols), zeros: make([]float64, cols),
	}
	for a, k := range basis.Sample {
		gain := basis.Gain[a]
		s.y[a], s.density[a], s.noise[a] = num.Scale(gain, y.values[k]), y.density[k], gain*gain*y.noise[k]
		if y.weight != nil {
			if s.weight = append(s.weight, y.weight[k]); y.weight[k] > 0 {
				s.watched++
			}
		}
	}
	plan, err := denoise.NewPlan(prior, basis.Parts)
	if err != nil {
		return nil, err
	}
	plan.Power = cmp.Or(num.Power(s.y), 1) // a y of zeros has no scale
	m := model.Model{
		A: basis.A, Matrix: matrix.New(ctx, basis.A, settings.Threads), Y: model.Observed{Values: s.y, Noise: num.Average(y.noise)},
		Prior: plan, NoiseShare: 1, Unknowns: cols, Back: reduce.FromBasis(basis),
	}
	settings.Adaptive, s.steady = true, basis.Windows == 0 && settings.Damping <= oampDamping
	a := withSweep(m, settings, func(r *loop.Run, sweep linop.Sweep) attempt {
		if err := r.Calibrate(slices.Repeat([]float64{1}, rows), 1); err != nil {
			return attempt{err: err}
		}
		s.run, s.sweep, s.damping = r, sweep, settings.Damping
		a := iterate(ctx, r, s, "oamp", "fft")
		if a.finished() && !r.Rule.Settled(r.Progress.Progress) {
			a.result.Warn(a.unsettledWarning())
		}
		a.result.Windows, a.result.Wavelet = basis.Windows, basis.Wavelet
		return a
	})
	return a.result, a.err
}
