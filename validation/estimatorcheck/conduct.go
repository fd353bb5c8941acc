package estimatorcheck

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/cmplx"
	"slices"
	"sync"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/internal/base/stats"
)

// The checks here have no figure: each returns an error, or nil.

func (k kit) repeatable() (finding, error) {
	in := draw(sparsePrior)
	y := slices.Clone(in.Y)
	// A panic on another goroutine could not be reported, so the first solve is made here.
	first, err := k.solve(in.Problem, framework.Options{})
	if err != nil {
		return finding{}, err
	} else if !slices.Equal(y, in.Y) {
		return finding{}, errors.New("it changed y")
	}
	var outcomes [2]framework.Column
	var solves sync.WaitGroup
	for j := range outcomes {
		solves.Go(func() { outcomes[j].Result, outcomes[j].Err = k.solve(in.Problem, framework.Options{}) })
	}
	solves.Wait()
	for _, c := range outcomes {
		if c.Err != nil || !slices.Equal(c.Mean, first.Mean) || !slices.Equal(c.Variance, first.Variance) {
			return finding{}, cmp.Or(c.Err, errors.New("the answers differ. Keep a run's state out of the estimator, and seed any randomness"))
		}
	}
	return finding{}, nil
}

func (k kit) badInput() (finding, error) {
	for _, c := range []struct {
		what  string
		spoil func(*framework.Problem, *framework.Options)
	}{
		{"no A", func(p *framework.Problem, _ *framework.Options) { p.A = nil }},
		{"a y that is too short", func(p *framework.Problem, _ *framework.Options) { p.Y = p.Y[1:] }},
		{"a NaN in y", func(p *framework.Problem, _ *framework.Options) { p.Y[5] = cmplx.NaN() }},
		{"a negative noise", func(p *framework.Problem, _ *framework.Options) { p.Noise = -1 }},
		{"an impossible prior", func(p *framework.Problem, _ *framework.Options) {
			p.Prior = denoisers.BernoulliGaussian{Rho: 2, Var: 1}
		}},
		{"a damping of 1", func(_ *framework.Problem, o *framework.Options) { o.Damping = 1 }},
	} {
		p, options := draw(sparsePrior).Problem, framework.Options{}
		c.spoil(&p, &options)
		if r, err := k.estimator.Estimate(k.ctx, p, options); r != nil || err == nil {
			return finding{}, fmt.Errorf("it took %s. Start with the Validate of the problem and of the options", c.what)
		}
	}
	return finding{}, nil
}

type failingPrior struct{ denoisers.Prior }

func (failingPrior) Denoise([]complex128, []float64, []complex128, []float64) error {
	return errors.New("this prior always fails")
}

func (k kit) faultyPrior() (finding, error) {
	p := draw(sparsePrior).Problem
	p.Prior = failingPrior{sparsePrior}
	if r, err := k.estimator.Estimate(k.ctx, p, framework.Options{}); err == nil || r != nil && r.Status != framework.Failed {
		return finding{}, errors.New("it gave no error, or a status other than Failed")
	}
	return finding{}, nil
}

func (k kit) canceled() (finding, error) {
	ctx, cancel := context.WithCancel(k.ctx)
	cancel()
	if r, err := k.estimator.Estimate(ctx, draw(sparsePrior).Problem, framework.Options{}); !errors.Is(err, context.Canceled) || r != nil && r.Status != framework.Canceled {
		return finding{}, errors.New("it gave another error or none, or a status other than Canceled")
	}
	return finding{}, nil
}

func (k kit) iterationLimit() (finding, error) {
	in := draw(sparsePrior)
	r, err := k.solve(in.Problem, framework.Options{Iterations: 2})
	if err != nil {
		return finding{}, err
	}
	excess, err := overGenie(r, in)
	switch {
	case r.Iterations > 2:
		return finding{}, fmt.Errorf("it ran %d iterations, of at most 2", r.Iterations)
	case excess.Value > stats.Decibels(4) && (r.Status != framework.MaxIterations || len(r.Warnings) == 0):
		return finding{}, fmt.Errorf("after 2 iterations it was %.0f dB above the genie, without both the status MaxIterations and a warning", excess.Value)
	}
	return finding{}, err
}

// wrongModel gives a prior and a noise that are both far too small for y.
func (k kit) wrongModel() (finding, error) {
	p := draw(sparsePrior).Problem
	p.Prior = denoisers.BernoulliGaussian{Rho: sparsePrior.Rho, Var: 1e-4}
	if r, err := k.solve(p, framework.Options{}); err == nil && len(r.Warnings) == 0 {
		return finding{}, errors.New("it gave none under a prior with a ten-thousandth of the power that y shows")
	}
	return finding{}, nil
}
