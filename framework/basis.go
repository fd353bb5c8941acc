package framework

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/internal/solver/matrix"
	"github.com/cbamp/cbamp/internal/solver/model"
	"github.com/cbamp/cbamp/internal/solver/record"
	"github.com/cbamp/cbamp/internal/solver/reduce"
)

var _ Estimator = InBasis{}

// InBasis has any estimator solve for the coefficients of x, in a wavelet under any A or
// in the windows of a Fourier record, and under any likelihood. The prior is that of the coefficients, and is [denoisers.Neighbors] if none is
// named and the estimator takes that. The result, and what an observer sees, are of x.
type InBasis struct {
	Estimator Estimator

	// At most one of these is set, as in [Auto].
	Windows int
	Wavelet *linop.Wavelet
}

// Abilities implements [Declarer].
func (b InBasis) Abilities() Abilities { return AbilitiesOf(b.Estimator) }

// Estimate implements [Estimator].
func (b InBasis) Estimate(ctx context.Context, problem Problem, options Options) (*Result, error) {
	if b.Estimator == nil {
		return nil, errors.New("the Estimator of InBasis is not set")
	} else if !b.asked() {
		return b.Estimator.Estimate(ctx, problem, options)
	}
	p := model.Problem(problem)
	if err := cmp.Or(p.ValidateGiven(), options.Validate()); err != nil {
		return nil, err
	}
	if err := b.validate(p); err != nil {
		return nil, err
	}
	reduced, back, err := b.reduce(p, matrix.Of(ctx, p.A, options.Threads))
	if err != nil {
		return nil, err
	}
	if !b.Abilities().Coupled {
		reduced.Parts = nil
	} else if reduced.Prior == nil {
		// Neighbors would learn an outlier as a wave across a subband.
		if reduced.Prior = (denoisers.Neighbors{}); b.Wavelet != nil && p.Likelihood != nil {
			reduced.Prior = model.Mixture(3, capability.IsReal(reduced.A) && !slices.ContainsFunc(p.Y, func(y complex128) bool { return imag(y) != 0 }))
		}
	}
	options, record := options.Recording()
	options.Start, options.Save = nil, Save{} // the entries are not those of x
	result, err := b.Estimator.Estimate(ctx, Problem(reduced), options.observing(back))
	if result != nil {
		result.setAnswer(back(result.answer()))
		record(result)
		result.Windows, result.Wavelet = max(b.Windows, 0), b.Wavelet
		// Windows overlap, so their columns are dependent. What one gets of its neighbour's share adds up to the same x.
		kept := slices.DeleteFunc(result.Diagnostics, func(w Warning) bool { return b.Windows > 0 && w.Code == WarnCoherent })
		result.Diagnostics, result.Warnings = nil, nil
		result.Warn(kept...)
	}
	return result, err
}

// reduce returns the problem of the coefficients.
func (b InBasis) reduce(p model.Problem, cache *matrix.Cache) (_ model.Problem, back model.Back, err error) {
	if !isRecord(p, cache.Fourier()) {
		// Finding the product's |A|² takes hundreds of passes, which the columns of a batch share.
		product, err := cache.Once(b.Wavelet, func() (any, error) { return linop.NewProduct(p.A, b.Wavelet) })
		if err != nil {
			return p, nil, err
		}
		p.A, p.Shape = product.(linop.Operator), nil
		p.Parts = num.Map(b.Wavelet.Subbands(), func(shape []int) denoisers.Layout { return denoisers.Layout{Shape: shape, Batch: 1} })
		return p, func(a model.Answer) model.Answer {
			mean, variance := make([]complex128, len(a.Mean)), make([]float64, len(a.Mean))
			b.Wavelet.Forward(mean, variance, a.Mean, a.Variance)
			a.Mean, a.Variance = mean, variance
			return a
		}, nil
	}
	r, err := cache.Record()
	if err != nil {
		return p, nil, err
	}
	bases, err := b.bases(r, 1)
	if err == nil {
		p, back = reduce.InBasis(p, r, bases[0])
	}
	return p, back, err
}

// separableAuto is Auto's choice of method alone, within a budget. The zero budget spends nothing
// on full EP, which in a basis would be set off by every overlap of its functions.
type separableAuto budget

func (b separableAuto) Estimate(ctx context.Context, problem Problem, options Options) (*Result, error) {
	return Auto{Separable: true}.estimate(ctx, model.Problem(problem), options, budget(b))
}

func (b InBasis) asked() bool { return b.Windows > 0 || b.Wavelet != nil }

// bases returns the wavelet in so many positions against the signal, or else the windows.
func (b InBasis) bases(r *record.Record, shifts int) ([]*record.Basis, error) {
	if b.Wavelet != nil {
		return r.Wavelets(b.Wavelet, shifts), nil
	}
	windows, err := r.Windows(b.Windows)
	return []*record.Basis{windows}, err
}

func (b InBasis) validate(p model.Problem) error {
	f := matrix.FourierOf(p.A)
	_, n := p.A.Dims()
	switch {
	case b.Windows > 0 && b.Wavelet != nil:
		return fmt.Errorf("x can be solved for in windows of %d or in the wavelet %s, but not in both", b.Windows, b.Wavelet)
	case b.Wavelet != nil && !isRecord(p, f):
		return fitsWavelet(p, b.Wavelet)
	case b.Wavelet != nil && !slices.Equal(b.Wavelet.Shape(), f.Shape()):
		return fmt.Errorf("the wavelet has the shape %v, but the Fourier transform has %v", b.Wavelet.Shape(), f.Shape())
	case b.Wavelet != nil:
	case f == nil:
		return fmt.Errorf("windows need samples of a Fourier transform, but A is a %T", p.A)
	case !isRecord(p, f):
		return errors.New("windows need complex samples, and x in the shape of the transform")
	case len(f.Shape()) > 1:
		return fmt.Errorf("windows need a record of one dimension, but the transform has the shape %v", f.Shape())
	case b.Windows%2 != 0 || b.Windows < 4 || b.Windows > n:
		return fmt.Errorf("the length of a window must be even, and from 4 to the record's %d, not %d", n, b.Windows)
	case capability.IsReal(p.Prior):
		return fmt.Errorf("the spectra of windows are complex, but the prior %v is real", p.Prior)
	}
	return nil
}

// fitsWavelet lets the wavelet give its shape to an x that has none.
func fitsWavelet(p model.Problem, w *linop.Wavelet) error {
	switch _, n := p.A.Dims(); {
	case p.Parts != nil:
		return errors.New("x has parts, so it cannot be solved for in a wavelet")
	case num.Product(w.Shape()) != n || p.Shape != nil && !slices.Equal(p.Shape, w.Shape()):
		return fmt.Errorf("the wavelet has the shape %v, but x has %v", w.Shape(), p.SignalShape())
	}
	return nil
}

// isRecord reports complex samples f of the spectrum of x. It takes a nil f.
func isRecord(p model.Problem, f *linop.Fourier) bool {
	return f != nil && !f.IsReal() && p.Parts == nil && slices.Equal(p.SignalShape(), f.Shape())
}
