package plugins

import (
	"fmt"
	"math"
	"slices"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/plugins/internal/pb"
)

var _ interface {
	denoisers.Prior
	denoisers.Validator
	denoisers.Sampler
	denoisers.Normalizer
	denoisers.RealValued
	denoisers.Splitter
	denoisers.Composite
	denoisers.Learner
	fmt.Stringer
} = (*prior)(nil)

// remote stands for a prior or a likelihood in a plugin. It holds a description and no
// handle, so the plugin has nothing to keep or free.
type remote struct {
	plugin *Plugin
	ref    *pb.Prior
	built  *pb.Built
}

type prior struct{ remote }

// action names a call in an error.
type action struct {
	method string
	ref    *pb.Prior
}

func (a action) String() string { return a.method + " of " + specOf(a.ref) }

func (p *Plugin) build(what action, ref *pb.Prior, n need) (denoisers.Prior, error) {
	built, err := unary(p, what, n, p.rpc.Build, ref)
	if err != nil {
		return nil, err
	}
	return p.adopt(what, ref, built)
}

func (p *Plugin) adopt(what action, ref *pb.Prior, built *pb.Built) (denoisers.Prior, error) {
	if ref == nil {
		return nil, p.failure("%s returned no prior", what)
	}
	adopted := &prior{remote{p, ref, built}}
	if mean, variance := adopted.Moments(); !num.Possible(mean, variance) {
		return nil, p.failure("%s returned a prior whose mean is %g and whose variance is %g; %s", what, mean, variance, momentRule)
	}
	if built.GetMeanOnly() {
		return adopted.function(), nil
	}
	if built.GetCoupled() {
		return coupled{adopted.remote}, nil
	}
	return adopted, nil
}

const momentRule = "both must be finite, and a variance cannot be negative"

func (p remote) moments() (mean complex128, variance float64) {
	return complex(p.built.GetMeanRe(), p.built.GetMeanIm()), p.built.GetVariance()
}

func (p *prior) Moments() (mean complex128, variance float64) { return p.moments() }

func (p remote) IsReal() bool { return p.built.GetReal() }

func (p remote) String() string {
	if spec := p.built.GetSpec(); spec != "" {
		return spec
	}
	return specOf(p.ref)
}

// incomplete wraps denoisers.ErrIncomplete, in the plugin's words.
type incomplete string

func (i incomplete) Error() string { return string(i) }
func (incomplete) Unwrap() error   { return denoisers.ErrIncomplete }

// Validate has no other fault to report, since nothing that has one is ever built.
func (p remote) Validate() error {
	if why := p.built.GetIncomplete(); why != "" {
		return incomplete(printable(why))
	}
	return nil
}

func (p *prior) Marginals() (re, im denoisers.Prior, err error) {
	if re, err = p.marginal(false); err == nil {
		im, err = p.marginal(true)
	}
	return re, im, err
}

func (p *prior) marginal(imaginary bool) (denoisers.Prior, error) {
	if err := p.Validate(); err != nil {
		return nil, err
	}
	ref := &pb.Prior{Family: p.ref.GetFamily(), Values: p.ref.GetValues(), Steps: append(slices.Clip(p.ref.GetSteps()), &pb.Step{Imaginary: imaginary})}
	return p.plugin.build(action{"Marginals", p.ref}, ref, optional)
}

func (p *prior) Components() ([]denoisers.Component, error) {
	if err := p.Validate(); err != nil {
		return nil, err
	}
	what := action{"Components", p.ref}
	mixture, err := unary(p.plugin, what, optional, p.plugin.rpc.Components, p.ref)
	if err != nil {
		return nil, err
	}
	var components []denoisers.Component
	var total float64
	for _, c := range mixture.GetComponents() {
		component := denoisers.Component{Weight: c.GetWeight(), Mean: complex(c.GetMeanRe(), c.GetMeanIm()), Var: c.GetVariance()}
		if !(component.Weight >= 0) || !num.Possible(component.Mean, component.Var) {
			return nil, p.plugin.failure("%s returned the impossible component %+v", what, component)
		}
		if total += component.Weight; component.Weight > 0 {
			components = append(components, component)
		}
	}
	if math.Abs(total-1) > 1e-9 {
		return nil, p.plugin.failure("%s returned weights that add up to %g, not 1", what, total)
	}
	return components, nil
}

func (p *prior) Guess(power, rate float64) (denoisers.Prior, error) {
	what := action{"Guess", p.ref}
	built, err := unary(p.plugin, what, optional, p.plugin.rpc.Guess, &pb.GuessRequest{Prior: p.ref, Power: power, Rate: rate})
	if err != nil {
		return nil, err
	}
	return p.plugin.adopt(what, built.GetPrior(), built)
}
