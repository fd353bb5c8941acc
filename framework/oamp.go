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
	"github.com/cbamp/cbamp/internal/solver/record"
	"github.com/cbamp/cbamp/internal/solver/stopping"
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

// oampState is orthogonal AMP with density compensation, for samples of a Fourier
// transform. It reads Σ off the residual, so it needs no prior to be true.
type oampState struct {
	run   *run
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
	steady  bool // falling variances mean a falling error; in windows and on whole lines they fall regardless

	// Of the held-out samples: their number, their least error so far, and when that was.
	watched, leastAt int
	least            float64

	// See samples.
	understatement float64
	enough         *int
}

// iterate is one iteration. R = q + Aᴴ(e/π) is x plus an error of variance Σ.
func (s *oampState) iterate(keep damper) (fit, error) {
	x := s.run.x
	if s.updates++; s.updates == 2 && keep <= oampDamping {
		s.removeDivergence(0) // q = 0 is not worth keeping
	} else if s.updates > 1 {
		s.removeDivergence(keep)
	}
	s.sweep.Run(x.cavityMean, x.cavityVariance, s.q, s.zeros, s.updateRow)
	x.workers.each(func(c *chunk) {
		for i := c.cols.from; i < c.cols.to; i++ {
			x.cavityMean[i] += s.q[i]
			x.cavityVariance[i] += s.run.y.meanFloor
		}
		x.checkCavity(c)
	})
	err := x.denoise()
	if s.run.options.Tolerance == 0 {
		s.run.rule.Tolerance = s.tolerance()
	}
	return fit{misfit: floats.Sum(s.misfit)}, err
}

// tolerance is the relative change that is small against the real error, or infinite if the run should end.
func (s *oampState) tolerance() float64 {
	x := s.run.x
	variance := floats.Sum(x.nextVariance)
	missed, gaining := s.understatement*variance, variance < fastGain*floats.Sum(x.variance)
	if s.weight != nil {
		wait := patience
		if s.watched < manyWatched {
			wait *= 3
		} else if s.run.options.Damping > oampDamping {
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
	for _, z := range x.nextMean {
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
func (s *oampState) removeDivergence(keep damper) {
	x, signal := s.run.x, span{}
	for _, part := range s.parts {
		for range part.Batch {
			signal = span{signal.to, signal.to + num.Product(part.Shape)}
			a := min(floats.Sum(within(signal, x.variance))/floats.Sum(within(signal, x.cavityVariance)), 0.95)
			for i := signal.from; i < signal.to; i++ {
				keep.dampComplex(&s.q[i], num.Scale(1/(1-a), x.mean[i]-num.Scale(a, x.cavityMean[i])))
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

// without holds a fold out, which lowers the density around it.
func (y samples) without(held fold) samples {
	if held.rows == nil {
		return y
	}
	y.density, y.weight = slices.Clone(y.density), make([]float64, len(y.values))
	var open float64
	for _, d := range y.density {
		if d < mostHeldDensity {
			open++
		}
	}
	for a, d := range y.density {
		if d < mostHeldDensity {
			y.density[a] *= 1 - float64(len(held.rows))/open
		}
	}
	for j, a := range held.rows {
		y.density[a], y.weight[a] = 0, held.weights[j]
	}
	return y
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
func runOAMP(ctx context.Context, basis *record.Basis, prior denoisers.Prior, y samples, options Options) (*Result, error) {
	rows, cols := basis.A.Dims()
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
	l := laidOut{given: prior, parts: basis.Parts, variance: num.Power(s.y)}
	if l.variance == 0 {
		l.variance = 1 // a y of zeros has no scale
	}
	m := model{method: "oamp", a: basis.A, y: observed{values: s.y, noise: num.Average(y.noise)}, prior: l, learning: learning{prior: l}, sigmaScale: 1, noiseShare: 1}
	var err error
	if s.sweep, err = linop.NewSweep(basis.A, options.Threads); err != nil {
		return nil, err
	}
	defer s.sweep.Close()
	if observer := options.Observer; observer != nil {
		options.Observer = func(it Iteration) {
			it.Mean, it.Variance = basis.Signal(it.Mean, it.Variance)
			observer(it)
		}
	}
	r := newRun(m, options, dampingControl{adaptive: true}, newWorkers(m.a, s.sweep, options.Threads))
	defer r.x.workers.close()
	if err := r.calibrate(slices.Repeat([]float64{1}, rows), 1); err != nil {
		return nil, err
	}
	s.run, s.steady = r, basis.Windows == 0 && options.Damping <= oampDamping
	a := r.iterate(ctx, s, "fft")
	if p := a.diagnostics.progress; a.finished() && !r.rule.Settled(p.Progress) {
		a.result.Warn(Warning{WarnUnsettled, stopping.Unsettled(p.Progress, p.iterations)})
	}
	a.result.Mean, a.result.Variance = basis.Signal(a.result.Mean, a.result.Variance)
	a.result.Windows, a.result.Wavelet = basis.Windows, basis.Wavelet
	return a.result, a.err
}
