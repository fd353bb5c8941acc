package framework

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/capability"
	"github.com/cbamp/cbamp/internal/num"
)

// setup is what is found out about one matrix, each thing when it is first needed.
// The solves of many right-hand sides share it.
type setup struct {
	norms    func() (norms, error)
	spectrum func() (spectrum, error)
	rotated  func() (*rotated, error)
	balanced func() (*rotated, error)

	// open gives a run its sweep. Each column of a batch has its own, in a copy of the setup.
	open sweepOpener
}

// norms holds the squared norms of A's rows and columns.
type norms struct{ rows, cols []float64 }

func newSetup(ctx context.Context, a linop.Operator, threads int) *setup {
	s := &setup{open: linop.NewSweep}
	s.norms = sync.OnceValues(func() (norms, error) { return findNorms(a, threads) })
	s.spectrum = sync.OnceValues(func() (spectrum, error) { return findSpectrum(a, s, threads) })
	s.rotated = sync.OnceValues(func() (*rotated, error) { return rotate(ctx, a, threads) })
	s.balanced = sync.OnceValues(func() (*rotated, error) { return rotateBalanced(ctx, a, s, threads) })
	return s
}

func findNorms(a linop.Operator, threads int) (norms, error) {
	sweep, err := linop.NewSweep(a, threads)
	if err != nil {
		return norms{}, err
	}
	defer sweep.Close()
	rows, cols := a.Dims()
	n := norms{make([]float64, rows), make([]float64, cols)}
	sweep.Run(make([]complex128, cols), n.cols, make([]complex128, cols), slices.Repeat([]float64{1}, cols), func(row int, _ complex128, v float64) (complex128, float64) {
		n.rows[row] = v
		return 0, 1
	})
	return n, nil
}

// sharer is an estimator that can learn, and can share a setup between solves.
type sharer interface {
	Estimator
	estimate(ctx context.Context, m model, matrix *setup, options Options) (*Result, error)
}

func estimateAlone(ctx context.Context, e sharer, problem Problem, options Options) (*Result, error) {
	return estimateWith(ctx, e, newSetup(ctx, problem.A, options.Threads), problem, options)
}

func estimateWith(ctx context.Context, e sharer, matrix *setup, problem Problem, options Options) (*Result, error) {
	incomplete := problem.Validate()
	if !errors.Is(incomplete, denoisers.ErrIncomplete) {
		if err := cmp.Or(incomplete, options.Validate()); err != nil {
			return nil, err
		}
		return e.estimate(ctx, newModel("amp", problem), matrix, options)
	}
	if err := options.Validate(); err != nil {
		return nil, err
	}
	unnamed := problem.Prior == nil
	if unnamed {
		problem.Prior = mixture(1, num.AllReal(problem.Y) && capability.IsReal(problem.A))
	}
	m := newModel("amp", problem)
	if err := m.guess(matrix, problem.LearnNoise); err != nil {
		return nil, err
	}
	m.growing = unnamed && m.learner != nil
	m.orthogonalRows = func() bool {
		spectrum, err := matrix.spectrum()
		return err == nil && spectrum.orthogonal
	}
	return e.estimate(ctx, m, matrix, options)
}
