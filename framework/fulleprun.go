package framework

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/cbamp/cbamp/internal/base/buffer"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/linear"
	"github.com/cbamp/cbamp/internal/solver/stopping"
)

const (
	fullDamping = 0.5

	// mostFullWork is the most operations that an iteration may take: about half a minute's, on two cores.
	mostFullWork = 2e12

	sparseBayesSteps = 30
)

// start is where full EP's sites begin. The zero value is at the prior's moments.
type start struct {
	seed        uint64 // if not 0, scatters their variances
	sparseBayes bool   // refines them by sparse Bayesian learning
}

// fullWork returns the operations of an iteration, or why it is too large.
func (m model) fullWork() (float64, error) {
	rows, cols := m.a.Dims()
	work, bytes := linear.Work(rows, cols, m.sigmaScale == 2)
	err := buffer.Check(bytes)
	if err == nil && work > mostFullWork {
		err = fmt.Errorf("each iteration would take %.2g operations, and the limit is %.2g", work, float64(mostFullWork))
	}
	if err != nil {
		return math.Inf(1), fmt.Errorf("the %d×%d matrix A is too large for full EP: %w. Use the method auto, or split the problem", rows, cols, err)
	}
	return work, nil
}

func runFullEP(ctx context.Context, m model, options Options, from start) attempt {
	m.method, options.Damping = "full-ep", cmp.Or(options.Damping, fullDamping)
	if _, err := m.fullWork(); err != nil {
		return attempt{err: err}
	}
	n, err := m.matrix.norms()
	if err != nil {
		return attempt{err: err}
	}
	r := newRun(m, options, dampingControl{adaptive: true}, newWorkers(m.a, nil, 1))
	r.rule.Exact, r.rule.Drift, r.directNoise = false, max(r.rule.Drift, stopping.NegligibleDrift), true
	if err := r.calibrate(n.rows, 1); err != nil {
		return attempt{err: err}
	}
	stored, err := m.matrix.stored()
	if err != nil {
		return attempt{err: err}
	}
	solver, err := linear.NewSolver(ctx, stored, options.Threads)
	if err != nil {
		return attempt{err: err}
	}
	defer solver.Close()
	s := &fullState{a: m.a, keep: damper(options.Damping), y: r.y, x: r.x, solver: solver, siteMean: slices.Clone(r.x.mean), siteVariance: slices.Clone(r.x.variance), noise: make([]float64, len(n.rows))}
	if m.y.survey.PhaseBlind {
		from = start{} // its random means stand for both
	}
	if from.seed != 0 {
		rng := rand.New(rand.NewPCG(from.seed, 0))
		for i := range s.siteVariance {
			s.siteVariance[i] *= math.Exp(2 * rng.NormFloat64())
		}
	}
	if from.sparseBayes {
		if err := s.learnSparse(m.learning.noise); err != nil && ctx.Err() == nil {
			return attempt{err: err}
		}
	}
	a := r.iterate(ctx, s, solver.Kernel())
	if !a.finished() {
		return a
	}
	a.evidence, a.diagnostics.allowsForLearning = s.evidence(), s.rows == nil || !m.learning.noise
	if m.learning.prior != nil {
		s.x.allowForUnseen()
	}
	if m.learning.noise && s.rows == nil {
		if a.err = s.allowForNoise(); a.err != nil {
			a.result.Status = Canceled
		}
	}
	return a
}

// learnSparse is sparse Bayesian learning, which needs no prior: every site has mean
// zero, and d ← d|h|/√p. Expectation maximisation fails on coherent columns unless it
// starts from the sites, noise and sparsity that this finds.
func (s *fullState) learnSparse(learnNoise bool) error {
	x, y, d := s.x, s.y, s.siteVariance
	clear(s.siteMean)
	implied := y.data.y / y.data.a
	for i := range d {
		d[i] *= implied / x.priorVariance
	}
	var active, power float64
	for range sparseBayesSteps {
		if err := s.solve(); err != nil {
			return err
		}
		active, power = 0, 0
		for i, p := range x.cavityVariance {
			if d[i]*p > 0.9 {
				active++
			}
			if h := x.cavityMean[i]; p > 0 {
				power += num.Abs2(num.Scale(d[i], h))
				d[i] *= math.Sqrt(num.Abs2(num.Scale(1/math.Sqrt(p), h)))
			}
		}
		if learnNoise {
			y.learnNoise(s.fit(), 0, false)
		}
	}
	if x.learner == nil {
		return nil
	}
	// A prior guesses half the rate for its share of non-zero entries.
	prior, err := x.learner.Guess(cmp.Or(power/float64(len(d)), implied), 2*max(active, 1)/float64(len(d)))
	if err == nil {
		x.setPrior(prior)
	}
	return err
}
