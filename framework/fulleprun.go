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
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/internal/solver/linear"
	"github.com/cbamp/cbamp/internal/solver/loop"
	"github.com/cbamp/cbamp/internal/solver/model"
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
func fullWork(m model.Model) (float64, error) {
	block, copies := capability.Repeats(m.A)
	rows, cols := block.Dims()
	work, bytes := linear.Work(rows, cols, m.Real)
	work *= float64(copies)
	err := buffer.Check(bytes)
	if err == nil && work > mostFullWork {
		err = fmt.Errorf("each iteration would take %.2g operations, and the limit is %.2g", work, float64(mostFullWork))
	}
	if err != nil {
		return math.Inf(1), fmt.Errorf("the %d×%d matrix A is too large for full EP: %w. Use the method auto, or split the problem", rows, cols, err)
	}
	return work, nil
}

func runFullEP(ctx context.Context, m model.Model, settings loop.Settings, from start) attempt {
	settings.Damping, settings.Adaptive = cmp.Or(settings.Damping, fullDamping), true
	if _, err := fullWork(m); err != nil {
		return attempt{err: err}
	}
	r, err := loop.New(m, settings, nil)
	if err != nil {
		return attempt{err: err}
	}
	defer r.Close()
	r.Rule.Exact, r.Rule.Drift, r.DirectNoise = false, max(r.Rule.Drift, stopping.NegligibleDrift), true
	s, err := newFullState(ctx, r)
	if err != nil {
		return attempt{err: err}
	}
	defer s.solver.Close()
	if m.Y.Survey.PhaseBlind {
		from = start{} // its random means stand for both
	}
	if from.seed != 0 {
		rng := rand.New(rand.NewPCG(from.seed, 0))
		for i := range s.siteVariance {
			s.siteVariance[i] *= math.Exp(2 * rng.NormFloat64())
		}
	}
	if from.sparseBayes {
		if err := s.learnSparse(m); err != nil && ctx.Err() == nil {
			return attempt{err: err}
		}
	}
	a := iterate(ctx, r, s, "full-ep", s.solver.Kernel())
	if !a.finished() {
		return a
	}
	a.vouches, a.missedY = false, s.missesY(a.ChiSquare)
	a.evidence, a.AllowsForLearning = s.evidence(a.missedY), s.rows == nil || !m.LearnsNoise
	// Whoever cuts the iterations short wants the iterate.
	if cut := settings.RunAll || a.result.Status == MaxIterations && r.Rule.Limit() < slowIterations; a.missedY && !cut {
		s.takeGaussianMean()
	}
	if m.Prior.Learns() {
		allowForUnseen(s.x)
	}
	if m.LearnsNoise && s.rows == nil {
		if a.err = s.allowForNoise(); a.err != nil {
			a.result.Status = Canceled
		}
	}
	return a
}

// newFullState calibrates the run, and starts each site at the prior's moments.
func newFullState(ctx context.Context, r *loop.Run) (*fullState, error) {
	n, err := r.Model.Matrix.Norms()
	if err == nil {
		err = r.Calibrate(n.Rows, 1)
	}
	if err != nil {
		return nil, err
	}
	stored, err := r.Model.Matrix.Stored()
	if err != nil {
		return nil, err
	}
	s := &fullState{a: r.Model.A, keep: loop.Damper(r.Damping), y: r.Y, x: r.X, columnNorms: n.Cols, siteMean: slices.Clone(r.X.Mean), siteVariance: slices.Clone(r.X.Variance), noise: make([]float64, len(n.Rows))}
	if r.Model.Prior.Learner != nil {
		s.refusals = make([]refusals, len(s.siteMean))
	}
	s.solver, err = linear.NewSolver(ctx, stored, r.Threads)
	return s, err
}

// learnSparse is sparse Bayesian learning, which needs no prior: every site has mean
// zero, and d ← d|h|/√p. Expectation maximisation fails on coherent columns unless it
// starts from the sites, noise and sparsity that this finds.
func (s *fullState) learnSparse(m model.Model) error {
	x, y, d := s.x, s.y, s.siteVariance
	clear(s.siteMean)
	implied := y.Data.Y / y.Data.A
	for i := range d {
		d[i] *= implied / x.Prior.Variance
	}
	var active, power float64
	for range sparseBayesSteps {
		if err := s.solve(); err != nil {
			return err
		}
		active, power = 0, 0
		for i, p := range x.CavityVariance {
			if d[i]*p > 0.9 {
				active++
			}
			if h := x.CavityMean[i]; p > 0 {
				power += num.Abs2(num.Scale(d[i], h))
				d[i] *= math.Sqrt(num.Abs2(num.Scale(1/math.Sqrt(p), h)))
			}
		}
		if m.LearnsNoise {
			y.LearnNoise(s.fit(), 0, false)
		}
	}
	if !m.Prior.Learns() {
		return nil
	}
	// A prior guesses half the rate for its share of non-zero entries.
	plan, err := m.Prior.Guess(cmp.Or(power/float64(len(d)), implied), 2*max(active, 1)/float64(len(d)))
	if err != nil {
		return err
	}
	prior, err := plan.Start() // nothing has been denoised yet
	if err == nil {
		x.Prior = prior
	}
	return err
}
