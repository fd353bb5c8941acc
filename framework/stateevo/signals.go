package stateevo

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/buffer"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/parallel"
	"github.com/cbamp/cbamp/internal/base/steps"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/internal/solver/denoise"
)

// Signal describes x as a whole, for a prior whose entries depend on each other or are not
// alike. The means of state evolution are then over whole signals, each with seeded noise
// and with a denoiser of its own, which is called once in an iteration, as in a solve.
type Signal struct {
	// Layout is that of x. With no Shape, x is a vector, as long as the examples or as suits the prior. A Batch of 0 means 1.
	Layout denoisers.Layout

	// Examples stand in for draws from the true prior. Each holds the whole layout. They are
	// needed where that is a [denoisers.Coupled] prior and no [denoisers.SignalSampler].
	Examples [][]complex128
}

// Signals are drawn, or examples used again with other noise, up to so many entries, but within these counts.
const (
	wantedEntries           = 1 << 17
	mostDrawn, mostRepeated = 64, 8
)

// signalTolerance is the change at which a recursion over them has settled. It is far below their sampling error.
const signalTolerance = 1e-4

// whole reports a model whose means are over whole signals.
func (m Model) whole() bool {
	return m.examples() != nil || capability.Whole(m.Prior) || capability.Whole(m.truth().Prior)
}

func (m Model) examples() [][]complex128 {
	if m.Signal == nil || len(m.Signal.Examples) == 0 {
		return nil
	}
	return m.Signal.Examples
}

// Layout returns that of the signals over which the model's means are taken. It has no Shape if they are over single entries.
func (m Model) Layout() (layout denoisers.Layout, err error) {
	if !m.whole() {
		return layout, nil
	} else if m.Signal != nil {
		layout = m.Signal.Layout
	}
	if layout.Batch = cmp.Or(layout.Batch, 1); len(layout.Shape) == 0 {
		layout.Shape = make([]int, 1)
		switch {
		case m.examples() != nil:
			layout.Shape[0] = len(m.examples()[0]) / layout.Batch
		case capability.DrawsSignals(m.truth().Prior):
			layout.Shape[0], err = capability.SignalLength(m.truth().Prior)
		default:
			layout.Shape[0], err = capability.SignalLength(m.Prior)
		}
	}
	if err != nil {
		return layout, fmt.Errorf("state evolution needs draws from the true prior: %w", err)
	} else if slices.Min(layout.Shape) < 1 || layout.Batch < 1 {
		return layout, fmt.Errorf("x needs positive lengths and a positive batch, not the shape %v and a batch of %d", layout.Shape, layout.Batch)
	}
	bytes := 128 * float64(layout.Batch)
	for _, length := range layout.Shape {
		bytes *= float64(length)
	}
	return layout, buffer.Check(bytes)
}

// signals is the denoising problem of whole signals. It must be closed.
type signals struct {
	list   []*signal
	power  float64 // E|x|²
	start  moments
	isReal bool

	// meanOnly is for a denoiser whose variance is no error bar. A solve then reads Σ off the residual.
	meanOnly bool
}

type signal struct {
	x, noise []complex128
	denoiser *denoise.Denoiser
	found    moments
}

func (m Model) drawSignals(layout denoisers.Layout, rng *rand.Rand) (xs [][]complex128, err error) {
	size := layout.Batch * num.Product(layout.Shape)
	wanted, most := wantedEntries, mostDrawn
	if m.Rough {
		wanted, most = wanted/4, most/4
	}
	if examples := m.examples(); examples != nil {
		for k, x := range examples {
			if i := slices.IndexFunc(x, func(z complex128) bool { return !num.Finite(z) }); i >= 0 {
				return nil, fmt.Errorf("example %d holds %s at index %d (counting from 0)", k, num.Defect(x[i]), i)
			} else if len(x) != size {
				return nil, fmt.Errorf("example %d (counting from 0) has %d entries, but x has %d", k, len(x), size)
			}
		}
		return slices.Repeat(examples, min(max(wanted/size/len(examples), 1), mostRepeated)), nil
	}
	for range min(max(wanted/size, 1), most) {
		x := make([]complex128, size)
		if err := capability.SampleSignal(m.truth().Prior, x, layout, rng); err != nil {
			return nil, fmt.Errorf("state evolution needs draws from the true prior: %w", err)
		}
		xs = append(xs, x)
	}
	return xs, nil
}

func newSignals(m Model) (*signals, error) {
	if m.Prior == nil {
		return nil, errors.New("there is no prior")
	} else if m.RealAMP && !m.IsReal() {
		return nil, errors.New("real AMP needs a prior whose entries are independent and alike, and takes no example signals; predict the method amp")
	} else if v, ok := m.Prior.(denoisers.Validator); ok && v.Validate() != nil && !errors.Is(v.Validate(), denoisers.ErrIncomplete) {
		return nil, fmt.Errorf("prior: %w", v.Validate())
	}
	layout, err := m.Layout()
	if err != nil {
		return nil, err
	}
	rng := rand.New(rand.NewPCG(m.Seed, 0))
	xs, err := m.drawSignals(layout, rng)
	if err != nil {
		return nil, err
	}
	s := &signals{power: num.Average(num.Map(xs, num.Power)), isReal: m.IsReal(), meanOnly: capability.IsMeanOnly(m.Prior)}
	if !(s.power > 1e-250 && s.power < 1e250) {
		return nil, fmt.Errorf("the signals have the power %g, with which nothing can be predicted", s.power)
	} else if s.meanOnly && m.Spectrum != nil {
		return nil, errors.New("VAMP's state evolution needs a denoiser that is a posterior mean; predict the method amp")
	}
	plan, err := denoise.NewPlan(m.Prior, []denoisers.Layout{layout})
	if err == nil {
		plan, err = plan.Guess(s.power, cmp.Or(m.Alpha, 0.5))
	}
	for k := 0; k < len(xs) && err == nil; k++ {
		own := &signal{x: xs[k], noise: unitNoise(len(xs[k]), s.isReal, rng)}
		if own.denoiser, err = plan.Start(); err == nil {
			s.list = append(s.list, own)
			s.start.add(1/float64(len(xs)), own.atStart())
		}
	}
	return s, err
}

// unitNoise has a power of exactly 1.
func unitNoise(n int, isReal bool, rng *rand.Rand) []complex128 {
	noise := make([]complex128, n)
	for i := range noise {
		if noise[i] = complex(rng.NormFloat64(), 0); !isReal {
			noise[i] += complex(0, rng.NormFloat64())
		}
	}
	scale := 1 / math.Sqrt(num.Power(noise))
	return num.Map(noise, func(z complex128) complex128 { return num.Scale(scale, z) })
}

func (s *signal) atStart() (total moments) {
	for prior := range s.denoiser.Moments {
		for i := prior.From; i < prior.To; i++ {
			mean, variance := prior.At(i)
			total.add(1/float64(len(s.x)), errorOf(mean, variance, s.x[i], 0))
		}
	}
	return total
}

func (s *signals) close() {
	for _, own := range s.list {
		own.denoiser.Close()
	}
}

// room is that of one call of a denoiser.
type room struct {
	r, mean         []complex128
	sigma, variance []float64
}

func (s *signals) moments(ctx context.Context, at cavity, _ effort) (total moments, err error) {
	if s.meanOnly {
		at.sigma = at.spread
	}
	if err := at.inRange(); err != nil {
		return total, err
	}
	sigma := at.sigma
	if s.isReal {
		sigma *= 2
	}
	err = parallel.Each(ctx, 0, len(s.list), func(_ context.Context, v *room, k int) error {
		return s.list[k].denoise(v, at.gain, math.Sqrt(at.spread), sigma)
	})
	for _, own := range s.list {
		total.add(1/float64(len(s.list)), own.found)
	}
	if total.Sigma = at.sigma; s.meanOnly {
		total.Variance = total.MSE
	}
	return total, cmp.Or(ctx.Err(), err)
}

func (s *signal) denoise(v *room, gain complex128, deviation, sigma float64) error {
	n := len(s.x)
	if v.r == nil {
		*v = room{make([]complex128, n), make([]complex128, n), make([]float64, n), make([]float64, n)}
	}
	for i, x := range s.x {
		v.r[i], v.sigma[i] = gain*x+num.Scale(deviation, s.noise[i]), sigma
	}
	if err := s.denoiser.Denoise(v.mean, v.variance, v.r, v.sigma); err != nil {
		return fmt.Errorf("%w: %w", ErrPrior, err)
	}
	s.found = moments{}
	for i, x := range s.x {
		if !num.Possible(v.mean[i], v.variance[i]) {
			return fmt.Errorf("%w: it returned the mean %g and variance %g for entry %d, at Σ = %g", ErrPrior, v.mean[i], v.variance[i], i, sigma)
		}
		miss := v.mean[i] - x
		s.found.add(1/float64(n), moments{State{MSE: num.Abs2(miss), Variance: v.variance[i]}, miss * cmplx.Conj(x)})
	}
	return nil
}

// The threshold of whole signals is scanned from 10 times their power down to 1e-6 of it.
const (
	signalSteps = 8 // in a decade
	signalScan  = 7*signalSteps + 1

	// A denoiser that keeps a state is called at each level until its error changes by less than this share.
	restingShare, mostCalls = 0.01, 30
)

// ErrNoThreshold is the error for signals that the denoiser does not recover however little noise there is.
var ErrNoThreshold = errors.New("there is no threshold, as the denoiser's error does not fall with the noise; predict the error at each alpha instead")

// threshold lowers the noise step by step, so that a denoiser's state follows it as in a solve.
func (s *signals) threshold(ctx context.Context) (float64, error) {
	ratios := make([]float64, signalScan)
	most := mostCalls
	for k := range ratios {
		steps.Report(ctx, k, signalScan)
		level := s.power * math.Pow(10, 1-float64(k)/signalSteps)
		for calls, last := 0, -1.0; calls < most && !alike(ratios[k], last, restingShare); calls++ {
			found, err := s.moments(ctx, cavity{1, level, level}, fine)
			if err != nil {
				return 0, err
			}
			if last, ratios[k] = ratios[k], found.MSE/level; k == 0 && calls == 1 && last == ratios[k] {
				most = 1 // it keeps no state
			}
		}
	}
	top := floats.MaxIdx(ratios)
	if top == len(ratios)-1 && ratios[top] > 2*ratios[top-signalSteps] {
		return 0, ErrNoThreshold
	} else if top == 0 || top == len(ratios)-1 {
		return ratios[top], nil
	}
	// The peak of the parabola through the highest three.
	before, peak, after := ratios[top-1], ratios[top], ratios[top+1]
	return peak + (before-after)*(before-after)/(8*(2*peak-before-after)), nil
}
