package denoise

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/capability"
)

// Denoiser is a plan during one run. It must be closed.
type Denoiser struct {
	Variance, Power float64 // the prior's, averaged over the entries
	Paused          bool    // nothing is learned for now

	plan      Plan
	parts     []part
	divisible bool
}

// Moments are the prior's mean and variance for the entries from From up to To.
type Moments struct {
	From, To int
	Mean     complex128
	variance float64

	// Those of each entry, if they differ.
	means     []complex128
	variances []float64
}

// At returns those of one of the entries.
func (m *Moments) At(i int) (mean complex128, variance float64) {
	if m.means != nil {
		return m.means[i-m.From], m.variances[i-m.From]
	}
	return m.Mean, m.variance
}

type part struct {
	Moments
	layout  denoisers.Layout
	prior   denoisers.Prior    // nil until a learner has guessed it from the first cavity
	coupled denoisers.Denoiser // nil until it is started, and for a separable prior
}

// Start returns a fresh denoiser.
func (p Plan) Start() (*Denoiser, error) {
	d, at := &Denoiser{plan: p, parts: make([]part, len(p.Parts))}, 0
	for k, given := range p.Parts {
		own, size := &d.parts[k], given.Batch*num.Product(given.Shape)
		own.From, own.To, own.layout, own.prior, at = at, at+size, given.Layout, cmp.Or(given.Prior, p.Prior), at+size
		own.Mean, own.variance = p.momentsOf(own.prior)
		if p.Power > 0 && p.Learner != nil {
			own.prior = nil
		} else if err := own.begin(); err != nil {
			d.Close()
			return nil, fmt.Errorf("prior: %w", err)
		}
	}
	d.divisible = len(d.parts) == 1 && !p.Coupled() && capability.Divisible(d.parts[0].prior)
	d.average()
	return d, nil
}

// begin also starts a coupled prior that has entries of its own, so that an x of another length is refused before the run.
func (p *part) begin() (err error) {
	_, placed := p.prior.(denoisers.PerEntry)
	if coupled, ok := p.prior.(denoisers.Coupled); ok && placed {
		if p.coupled, err = start(coupled, p.layout); err != nil {
			return err
		}
	}
	return p.readEntries()
}

func (p *part) readEntries() error {
	prior, ok := p.prior.(denoisers.PerEntry)
	if !ok {
		return nil
	}
	if p.means == nil {
		p.means, p.variances = make([]complex128, p.To-p.From), make([]float64, p.To-p.From)
	}
	if err := prior.EntryMoments(p.means, p.variances); errors.Is(err, errors.ErrUnsupported) {
		p.means, p.variances = nil, nil
	} else if err != nil {
		return err
	}
	for i, v := range p.variances {
		if !num.Possible(p.means[i], v) {
			return fmt.Errorf("it gives entry %d the mean %g and variance %g", i, p.means[i], v)
		}
	}
	return nil
}

func (d *Denoiser) average() {
	d.Variance, d.Power = 0, 0
	for k := range d.parts {
		p := &d.parts[k]
		share := float64(p.To-p.From) / float64(d.parts[len(d.parts)-1].To)
		d.Variance, d.Power = d.Variance+share*p.variance, d.Power+share*(p.variance+num.Abs2(p.Mean))
	}
}

// Moments yields those of each part.
func (d *Denoiser) Moments(yield func(*Moments) bool) {
	for k := 0; k < len(d.parts) && yield(&d.parts[k].Moments); k++ { //nolint:revive // yield is the body
	}
}

// Alike reports that no part has moments for each entry.
func (d *Denoiser) Alike() bool {
	return !slices.ContainsFunc(d.parts, func(p part) bool { return p.means != nil })
}

// Prior returns what has been learned if one prior can say it, and otherwise the prior as it was given.
func (d *Denoiser) Prior() denoisers.Prior {
	if r, ok := d.parts[0].coupled.(denoisers.Reporter); ok && len(d.parts) == 1 {
		return cmp.Or(r.Learned(), d.plan.Prior)
	}
	return d.plan.Prior
}

// Replace goes on with another separable prior and its learner, for all of x.
func (d *Denoiser) Replace(prior denoisers.Prior, learner denoisers.Learner) {
	p := &d.parts[0]
	d.plan.Prior, d.plan.Learner, p.prior = prior, learner, prior
	p.Mean, p.variance = prior.Moments()
	d.average()
}

func (d *Denoiser) learns() bool { return d.plan.Learner != nil && (!d.Paused || d.plan.Power > 0) }

// Divisible reports whether Denoise may be given x in pieces, at the same time.
func (d *Denoiser) Divisible() bool { return d.divisible && !d.learns() }

// Denoise implements [denoisers.Denoiser], and takes a step with whatever is learned.
func (d *Denoiser) Denoise(mean []complex128, variance []float64, r []complex128, sigma []float64) error {
	if d.Divisible() {
		return d.parts[0].prior.Denoise(mean, variance, r, sigma)
	}
	for k := range d.parts {
		p := &d.parts[k]
		if err := d.denoise(p, mean[p.From:p.To], variance[p.From:p.To], r[p.From:p.To], sigma[p.From:p.To]); err != nil {
			return err
		}
	}
	return nil
}

func (d *Denoiser) denoise(p *part, mean []complex128, variance []float64, r []complex128, sigma []float64) (err error) {
	if coupled, ok := p.prior.(denoisers.Coupled); ok {
		if p.coupled == nil {
			if p.coupled, err = start(coupled, p.layout); err != nil {
				return err
			}
		}
		return p.coupled.Denoise(mean, variance, r, sigma)
	}
	if !d.learns() {
		return p.prior.Denoise(mean, variance, r, sigma)
	}
	learner := d.plan.Learner
	if p.prior == nil {
		if p.prior, err = learner.Guess(cmp.Or(num.Power(r), sigma[0]), 0.5); err != nil {
			return err
		}
	}
	next, err := learner.Learn(p.prior, mean, variance, r, sigma)
	if err != nil {
		return err
	}
	if err := capability.Validate(next); err != nil {
		return errors.New("it learned impossible parameters: " + err.Error())
	}
	if p.prior = next; d.plan.Power > 0 {
		return nil
	}
	d.Replace(next, learner)
	return p.readEntries()
}

func start(prior denoisers.Coupled, layout denoisers.Layout) (denoisers.Denoiser, error) {
	d, err := prior.Start(layout)
	if err == nil && d == nil {
		err = errors.New("it returned no denoiser")
	}
	if err != nil {
		return nil, fmt.Errorf("it could not start on the shape %v: %w", layout.Shape, err)
	}
	return d, nil
}

// Close ends whatever state a coupled prior keeps.
func (d *Denoiser) Close() {
	for k := range d.parts {
		if c, ok := d.parts[k].coupled.(io.Closer); ok {
			_ = c.Close() // the estimate is complete, whatever becomes of the state
		}
		d.parts[k].coupled = nil
	}
}
