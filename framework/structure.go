package framework

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/internal/solver/score"
)

// solve is all of Auto: it chooses the model of x, and leaves the choice of method to estimate.
func (e Auto) solve(ctx context.Context, matrix *matrixCache, problem Problem, options Options) (*Result, error) {
	if err := e.validate(problem); err != nil {
		return nil, err
	}
	_, coupled := problem.Prior.(denoisers.Coupled)
	asked, free := coupled || e.Wavelet != nil || e.Windows > 0, problem.Prior == nil && !e.Separable && problem.additive()
	if problem.isRecord() && (asked || free) {
		// The density of the samples must not count those that are missing.
		var err error
		if problem, matrix, err = problem.without(ctx, matrix, problem.missingRows(), options.Threads); err != nil {
			return nil, err
		}
		if asked {
			return e.solveRecords(ctx, matrix, problem, [][]complex128{problem.Y}, options)
		}
	}
	if !free {
		return estimateModel(ctx, e, matrix, problem, options)
	}
	m, err := newModel(problem, matrix)
	if err != nil {
		return nil, err
	}
	var verdict verdict
	m.replaced = func(first attempt) bool {
		if verdict = e.challenge(ctx, m, problem, first, options); verdict.result == nil && verdict.err != nil && ctx.Err() != nil {
			verdict.result, verdict.err, first.result.Status = first.result, ctx.Err(), Canceled
		}
		for _, w := range first.diagnostics.advice {
			// What y's own values show holds under any model of x. The residual's patterns may not.
			if verdict.result != nil && (w.Code == WarnQuantized || w.Code == WarnClipped) {
				verdict.result.Warn(w)
			}
		}
		return verdict.result != nil
	}
	// Auto makes no run of CB-AMP on so few rows.
	if rows := len(problem.Y); problem.isRecord() && rows < smallSide && rows >= 2*foldShare && m.replaced(probe(ctx, m, options)) {
		return verdict.result, verdict.err
	}
	result, err := e.estimate(ctx, m, options)
	if verdict.result != nil {
		return verdict.result, verdict.err
	} else if result != nil {
		result.Reason += verdict.remark
	}
	return result, err
}

// additive reports y = Ax + w.
func (p Problem) additive() bool { return score.IsGaussian(p.Likelihood) && !p.Intercept }

// isRecord reports a problem that orthogonal AMP can solve.
func (p Problem) isRecord() bool {
	f, ok := p.A.(*linop.Fourier)
	return ok && p.additive() && !f.IsReal() && slices.Equal(p.shape(), f.Shape())
}

func (p Problem) missingRows() (rows []int) {
	for a := 0; a < len(p.Y) && (p.SkipNaN || p.RowNoise != nil); a++ {
		if p.missing(a) {
			rows = append(rows, a)
		}
	}
	return rows
}

// probe is CB-AMP up to its first sign of trouble.
func probe(ctx context.Context, m model, options Options) attempt {
	return runAMP(ctx, m, Options{Threads: options.Threads}, dampingControl{adaptive: true, abandon: func() bool { return true }})
}

func (e Auto) validate(p Problem) error {
	f, isFourier := p.A.(*linop.Fourier)
	_, n := p.A.Dims()
	switch {
	case e.Windows <= 0 && e.Wavelet == nil:
	case !isFourier:
		return fmt.Errorf("windows and wavelets need samples of a Fourier transform, but A is a %T", p.A)
	case !p.isRecord():
		return errors.New("windows and wavelets need complex samples in Gaussian noise, with no intercept, and x in the shape of the transform")
	case e.Windows > 0 && e.Wavelet != nil:
		return fmt.Errorf("x can be solved for in windows of %d or in the wavelet %s, but not in both", e.Windows, e.Wavelet)
	case e.Wavelet != nil && !slices.Equal(e.Wavelet.Shape(), f.Shape()):
		return fmt.Errorf("the wavelet has the shape %v, but the Fourier transform has %v", e.Wavelet.Shape(), f.Shape())
	case e.Wavelet != nil:
	case len(f.Shape()) > 1:
		return fmt.Errorf("windows need a record of one dimension, but the transform has the shape %v", f.Shape())
	case e.Windows%2 != 0 || e.Windows < 4 || e.Windows > n:
		return fmt.Errorf("the length of a window must be even, and from 4 to the record's %d, not %d", n, e.Windows)
	case capability.IsReal(p.Prior):
		return fmt.Errorf("the spectra of windows are complex, but the prior %v is real", p.Prior)
	}
	return nil
}
