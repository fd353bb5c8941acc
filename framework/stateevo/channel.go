package stateevo

import (
	"context"
	"errors"
	"fmt"
	"math/cmplx"
	"reflect"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/capability"
)

// ErrPrior is wrapped by the error for a denoiser that fails, or returns an
// impossible value, in the course of a prediction.
var ErrPrior = errors.New("the prior failed")

// effort trades time for accuracy.
type effort struct {
	tolerance float64 // on the quadrature's own, pessimistic, estimate of its relative error
	points    int     // for the sampled part of a prior
}

var (
	coarse = effort{1e-2, 1 << 11}
	medium = effort{1e-4, 1 << 13}
	fine   = effort{1e-7, 1 << 16}
)

// channel is the scalar problem R = x + noise to which AMP reduces each entry.
// Real AMP has two subchannels, for Re x and Im x, whose errors add.
type channel []subchannel

type subchannel struct {
	source   *source
	denoiser denoisers.Prior
	narrow   []denoisers.Component // where the denoiser may change abruptly
	axes     int                   // 1 for real noise, 2 for circular
	share    float64               // of the noise's variance, on each axis
	copies   float64
}

func newChannel(ctx context.Context, m Model) (channel, error) {
	if err := validatePriors(m); err != nil {
		return nil, err
	}
	realModel := m.IsReal()
	// Two short lines stand for a whole grid, unless a complex gain mixes them, as wrong
	// assumptions under a likelihood may.
	split := m.RealAMP || (m.matched() || m.Likelihood == nil && m.TrueLikelihood == nil) && isGrid(m.Prior)
	var re, im denoisers.Prior
	if split && !realModel {
		var err error
		if re, im, err = capability.Marginals(m.Prior); err != nil {
			return nil, err
		}
	}
	draws := mostDraws
	if m.Rough {
		draws = batchDraws
	}
	x, err := newSource(ctx, m.truth().Prior, m.Seed, draws)
	switch {
	case err != nil:
		return nil, err
	case realModel:
		return channel{newSubchannel(x, m.Prior, 1, 1)}, nil
	case !split:
		return channel{newSubchannel(x.thinned(), m.Prior, 2, 0.5)}, nil
	}
	c := channel{newSubchannel(x.along(0), re, 1, 0.5), newSubchannel(x.along(1), im, 1, 0.5)}
	if reflect.DeepEqual(c[0], c[1]) {
		c[0].copies = 2
		return c[:1], nil
	}
	return c, nil
}

func newSubchannel(x *source, denoiser denoisers.Prior, axes int, share float64) subchannel {
	narrow, err := capability.Components(denoiser)
	if err != nil {
		narrow = []denoisers.Component{{}} // a spike at zero is the usual case
		for _, b := range x.components {
			narrow = append(narrow, denoisers.Component{Mean: complex(b.mean[0], b.mean[1]), Var: b.variance[0] + b.variance[1]})
		}
	}
	return subchannel{x, denoiser, narrow, axes, share, 1}
}

// cavity is what the measurements say of an entry: R = gain·x + noise of variance spread,
// which the denoiser takes for x + noise of variance Σ.
type cavity struct {
	gain          complex128
	spread, sigma float64
}

func (c cavity) inRange() error {
	if spread := c.spread / num.Abs2(c.gain); !(min(spread, c.sigma) > 1e-290 && max(spread, c.sigma) < 1e290) {
		return fmt.Errorf("the effective noise is %.3g, and %.3g as assumed, which is beyond double precision; check alpha and the units", spread, c.sigma)
	}
	return nil
}

// moments are E and V, with the overlap E[(f_a − x) x*], which is −E if the assumptions are true.
type moments struct {
	State
	overlap complex128
}

// errorOf returns the moments of one estimate, of an x with the given mean and variance.
func errorOf(estimate complex128, claimed float64, mean complex128, variance float64) moments {
	miss := estimate - mean
	return moments{State{MSE: num.Abs2(miss) + variance, Variance: claimed}, miss*cmplx.Conj(mean) - complex(variance, 0)}
}

func (m *moments) add(weight float64, other moments) {
	m.State.add(weight, other.State)
	m.overlap += num.Scale(weight, other.overlap)
}

// errors returns E and V for noise of the given true and assumed variance.
func (c channel) errors(ctx context.Context, spread, sigma float64, effort effort) (State, error) {
	total, err := c.moments(ctx, cavity{1, spread, sigma}, effort)
	return total.State, err
}

func (c channel) moments(ctx context.Context, at cavity, effort effort) (total moments, err error) {
	if err := at.inRange(); err != nil {
		return moments{}, err
	}
	spread, sigma := at.spread/num.Abs2(at.gain), at.sigma
	for _, l := range c {
		p := &probe{subchannel: l, gain: at.gain, noise: l.share * spread, sigma: 2 * l.share * sigma}
		sampled, err := p.average(effort.points)
		if err != nil {
			return moments{}, err
		}
		if l.source.drawn {
			effort.tolerance = max(effort.tolerance, 1e-4)
		}
		integrated, err := p.integrate(ctx, effort.tolerance, sampled)
		if err != nil {
			return moments{}, err
		}
		total.add(l.copies, sampled)
		total.add(l.copies, integrated)
	}
	total.Sigma = sigma
	return total, ctx.Err()
}

func (s *State) add(weight float64, other State) {
	s.MSE += weight * other.MSE
	s.Variance += weight * other.Variance
}

// probe is a subchannel at one noise level, with room for a batch of points.
type probe struct {
	subchannel
	gain  complex128
	noise float64 // the true variance of R/gain on each axis
	sigma float64 // the denoiser's Σ

	r, mean          []complex128
	sigmas, variance []float64
}

// denoise sets mean and variance from r, which holds R/gain and is left holding R.
func (p *probe) denoise() error {
	n := len(p.r)
	if len(p.sigmas) < n {
		p.mean, p.variance, p.sigmas = make([]complex128, n), make([]float64, n), make([]float64, n)
		for i := range p.sigmas {
			p.sigmas[i] = p.sigma
		}
	}
	for i := 0; p.gain != 1 && i < n; i++ {
		p.r[i] *= p.gain
	}
	if err := p.denoiser.Denoise(p.mean[:n], p.variance[:n], p.r, p.sigmas[:n]); err != nil {
		return fmt.Errorf("%w: %w", ErrPrior, err)
	}
	for i, r := range p.r {
		if v := p.variance[i]; !num.Possible(p.mean[i], v) {
			return fmt.Errorf("%w: it returned the mean %g and variance %g at R = %g and Σ = %g", ErrPrior, p.mean[i], v, r, p.sigma)
		}
	}
	return nil
}
