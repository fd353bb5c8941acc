package estimatorcheck

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/experiment/instance"
	"github.com/cbamp/cbamp/likelihood"
	"github.com/cbamp/cbamp/validation/internal/conformance"
)

func (k kit) linear() (finding, error) {
	prior := denoisers.Gaussian{Var: 1}
	in := draw(prior)
	in.Noise = 0.1
	exact, errExact := instance.LinearMMSE(in, func(int) denoisers.Gaussian { return prior })
	r, err := k.solve(in.Problem, framework.Options{})
	if err = cmp.Or(err, errExact); err != nil {
		return finding{}, err
	}
	return distance(r, exact), nil
}

func (k kit) sparse() (finding, error) {
	in := draw(sparsePrior)
	r, err := k.solve(in.Problem, framework.Options{})
	if err != nil {
		return finding{}, err
	}
	return overGenie(r, in)
}

func (k kit) errorBars() (finding, error) {
	in := draw(sparsePrior)
	r, err := k.solve(in.Problem, framework.Options{})
	if err != nil {
		return finding{}, err
	}
	return offVariances(r, in.X), nil
}

func (k kit) realModel() (finding, error) {
	prior := sparsePrior
	prior.Real = true
	in := draw(prior)
	r, err := k.solve(in.Problem, framework.Options{})
	if err != nil {
		return finding{}, err
	} else if !num.AllReal(r.Mean) {
		return finding{}, errors.New("the mean is complex")
	}
	return offVariances(r, in.X), nil
}

func (k kit) units() (finding, error) {
	const ofA, ofY = 0x1p-40, 0x1p30 // powers of two, which change no rounding
	in := draw(sparsePrior)
	want, err := k.solve(in.Problem, framework.Options{})
	if err != nil {
		return finding{}, err
	}
	prior := sparsePrior
	prior.Var *= ofY / ofA * ofY / ofA
	p := framework.Problem{Y: scaled(ofY, in.Y), Prior: prior, Noise: noise * ofY * ofY}
	if p.A, err = linop.NewDense(rows, cols, scaled(ofA, in.Entries)); err != nil {
		return finding{}, err
	}
	got, err := k.solve(p, framework.Options{})
	if err != nil {
		return finding{}, err
	}
	return distance(want, scaled(ofA/ofY, got.Mean)), nil
}

func (k kit) batch() (found finding, err error) {
	in := draw(sparsePrior)
	b := framework.Batch{Problem: in.Problem, Columns: [][]complex128{in.Y, scaled(-1, in.Y)}, Estimator: k.estimator}
	columns, err := b.Solve(k.ctx, framework.Options{Threads: 1})
	if err != nil {
		return found, err
	}
	in.Y = b.Columns[1]
	alone, err := k.solve(in.Problem, framework.Options{})
	if err = cmp.Or(err, columns[1].Err, wellFormed(columns[1].Result)); err != nil {
		return found, err
	}
	return distance(alone, columns[1].Mean), nil
}

func (k kit) learns() (finding, error) {
	in := draw(sparsePrior)
	return k.claimed(k.can.Learns, framework.Problem{A: in.A, Y: in.Y, Prior: denoisers.BernoulliGaussian{}, LearnNoise: true}, framework.Options{}, in)
}

func (k kit) likelihoods() (finding, error) {
	in := draw(sparsePrior)
	p := in.Problem
	p.Y, p.Likelihood = slices.Clone(in.Y), likelihood.Outliers{Rate: 0.05, Var: 4}
	for a := 0; a < rows; a += 20 {
		p.Y[a] += 2i
	}
	return k.claimed(k.can.Likelihoods, p, framework.Options{Damping: 0.3}, in)
}

func (k kit) intercept() (finding, error) {
	in := draw(sparsePrior)
	p := in.Problem
	p.Y, p.Intercept = num.Map(in.Y, func(y complex128) complex128 { return y + 3 - 2i }), true
	return k.claimed(k.can.Intercept, p, framework.Options{}, in)
}

// countedPrior is the sparse prior as a coupled one.
type countedPrior struct {
	denoisers.Prior
	most *atomic.Int64 // calls in one run
}

type countedRun struct {
	countedPrior
	calls int64
}

func (countedPrior) Denoise([]complex128, []float64, []complex128, []float64) error {
	return denoisers.ErrCoupled
}

func (p countedPrior) Start(denoisers.Layout) (denoisers.Denoiser, error) {
	return &countedRun{countedPrior: p}, nil
}

func (r *countedRun) Denoise(mean []complex128, variance []float64, cavity []complex128, sigma []float64) error {
	r.calls++
	r.most.Store(max(r.most.Load(), r.calls))
	return r.Prior.Denoise(mean, variance, cavity, sigma)
}

func (k kit) coupled() (finding, error) {
	in, prior := draw(sparsePrior), countedPrior{sparsePrior, new(atomic.Int64)}
	p, iterations := in.Problem, 0
	p.Prior = prior
	found, err := k.claimed(k.can.Coupled, p, framework.Options{Observer: func(framework.Iteration) { iterations++ }}, in)
	if calls := int(prior.most.Load()); err == nil && iterations > 0 && calls > iterations {
		err = fmt.Errorf("it made %d calls in %d iterations", calls, iterations)
	}
	return found, err
}

// copiedColumn gives the largest entry's column to an entry that is zero too.
func (k kit) copiedColumn() (finding, error) {
	in := draw(sparsePrior)
	strong, zero := num.Largest(cols, 1, func(i int) float64 { return num.Abs2(in.X[i]) })[0], slices.Index(in.X, 0)
	for row := range slices.Chunk(in.Entries, cols) {
		row[zero] = row[strong]
	}
	r, err := k.solve(in.Problem, framework.Options{})
	switch {
	case errors.Is(err, framework.ErrDiverged):
		return finding{}, nil
	case err != nil:
		return finding{}, err
	case len(r.Warnings) > 0:
		return finding{}, nil
	}
	// Either entry is as likely to be the one, so the error is judged for both.
	swapped := slices.Clone(in.X)
	swapped[strong], swapped[zero] = 0, in.X[strong]
	excess := max(overVariances(r, in.X), overVariances(r, swapped))
	return conformance.Found(excess, fmt.Sprintf("the error is %.0f dB above them, with no warning", excess)), nil
}
