package framework

import (
	"cmp"
	"errors"
	"fmt"
	"io"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/capability"
)

var _ denoisers.Learner = laidOut{}

// coupledDrift is learningDrift for a prior that keeps state, which has far more to learn and never stops.
const coupledDrift = 0.01

// laidOut is a prior that knows how x is laid out, and so may keep state during a run.
// To the run it is a learner: it takes its scale from the data, and gets whole vectors.
type laidOut struct {
	given denoisers.Prior
	parts []denoisers.Layout // of x, one after the other

	mean     complex128
	variance float64
	running  []denoisers.Denoiser // one for each part, between start and stop
}

// shape is that of x.
func (p Problem) shape() []int {
	if f, ok := p.A.(*linop.Fourier); ok && p.Shape == nil {
		return f.Shape()
	} else if p.Shape != nil {
		return p.Shape
	}
	_, cols := p.A.Dims()
	return []int{cols}
}

// layOut tells a coupled prior the shape of x.
func (p Problem) layOut() Problem {
	if _, ok := p.Prior.(denoisers.Coupled); ok && !p.lacksMatrix() {
		p.Prior = laidOut{given: p.Prior, parts: []denoisers.Layout{{Shape: p.shape(), Batch: 1}}}
	}
	return p
}

func (l laidOut) Moments() (complex128, float64) { return l.mean, l.variance }

func (l laidOut) IsReal() bool { return capability.IsReal(l.given) }

func (l laidOut) Validate() error {
	if v, ok := l.given.(denoisers.Validator); ok {
		if err := v.Validate(); err != nil && !errors.Is(err, denoisers.ErrIncomplete) {
			return err
		}
	}
	if l.variance == 0 {
		return denoisers.ErrIncomplete
	}
	return nil
}

func (l laidOut) Guess(power, _ float64) (denoisers.Prior, error) {
	l.mean, l.variance = l.given.Moments()
	if l.variance == 0 {
		l.variance = power
	}
	return l, nil
}

func (laidOut) Learn(current denoisers.Prior, mean []complex128, variance []float64, r []complex128, sigma []float64) (denoisers.Prior, error) {
	return current, current.Denoise(mean, variance, r, sigma)
}

func (l laidOut) Denoise(mean []complex128, variance []float64, r []complex128, sigma []float64) error {
	var part span
	for k, layout := range l.parts {
		part = span{part.to, part.to + layout.Batch*num.Product(layout.Shape)}
		if l.running[k] == nil {
			var err error
			if l.running[k], err = startDenoiser(l.given, layout); err != nil {
				return err
			}
		}
		if err := l.running[k].Denoise(within(part, mean), within(part, variance), within(part, r), within(part, sigma)); err != nil {
			return err
		}
	}
	return nil
}

// startPrior gives a prior that keeps state a fresh one. What it returns ends that, and leaves the prior as it was given.
func (r *run) startPrior() (stop func() denoisers.Prior) {
	x := r.x
	l, ok := x.prior.(laidOut)
	if !ok {
		return func() denoisers.Prior { return x.prior }
	}
	l.running = make([]denoisers.Denoiser, len(l.parts))
	x.prior, r.rule.Drift = l, max(r.rule.Drift, coupledDrift)
	return func() denoisers.Prior {
		for _, d := range l.running {
			if c, ok := d.(io.Closer); ok {
				_ = c.Close() // the estimate is complete, whatever becomes of the state
			}
		}
		return l.given
	}
}

func startDenoiser(prior denoisers.Prior, layout denoisers.Layout) (denoisers.Denoiser, error) {
	if coupled, ok := prior.(denoisers.Coupled); ok {
		d, err := coupled.Start(layout)
		if err == nil && d == nil {
			err = errors.New("it returned no denoiser")
		}
		if err != nil {
			return nil, fmt.Errorf("it could not start on the shape %v: %w", layout.Shape, err)
		}
		return d, nil
	}
	if learner, ok := prior.(denoisers.Learner); ok && errors.Is(capability.Validate(prior), denoisers.ErrIncomplete) {
		return &learningDenoiser{learner: learner}, nil
	}
	return struct{ denoisers.Denoiser }{prior}, nil // which hides any Close of the prior's own
}

// learningDenoiser learns a separable prior for one part of x.
type learningDenoiser struct {
	learner denoisers.Learner
	current denoisers.Prior
}

func (d *learningDenoiser) Denoise(mean []complex128, variance []float64, r []complex128, sigma []float64) (err error) {
	if d.current == nil {
		if d.current, err = d.learner.Guess(cmp.Or(num.Power(r), sigma[0]), 0.5); err != nil {
			return err
		}
	}
	d.current, err = d.learner.Learn(d.current, mean, variance, r, sigma)
	return err
}
