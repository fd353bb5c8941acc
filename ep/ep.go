// Package ep is expectation propagation on the full factor graph, with a message
// on every edge. It is the reference that CB-AMP approximates, and so shares the
// problem, the result and the priors with package framework but no arithmetic.
package ep

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/graph"
	"github.com/cbamp/cbamp/internal/base/parallel"
	"github.com/cbamp/cbamp/internal/solver/check"
	"github.com/cbamp/cbamp/internal/solver/matrix"
	"github.com/cbamp/cbamp/internal/solver/score"
	"github.com/cbamp/cbamp/internal/solver/stopping"
)

var _ framework.Estimator = EP{}

// EP is the estimator. Its time and memory are proportional to the number of
// non-zero entries of A. Damping applies to the messages from factors to variables.
// It learns nothing.
type EP struct{}

// edgesPerThread is the fewest that repay one.
const edgesPerThread = 1 << 15

// Abilities implements [framework.Declarer].
func (EP) Abilities() framework.Abilities { return framework.Abilities{Likelihoods: true} }

// Estimate implements [framework.Estimator].
func (EP) Estimate(ctx context.Context, problem framework.Problem, options framework.Options) (*framework.Result, error) {
	return framework.Checked{Estimator: unchecked{}}.Estimate(ctx, problem, options)
}

type unchecked struct{}

func (unchecked) Estimate(ctx context.Context, problem framework.Problem, options framework.Options) (*framework.Result, error) {
	if err := cmp.Or(problem.Validate(), options.Validate()); err != nil {
		return nil, err
	}
	if problem.Intercept {
		return nil, errors.New("per-edge EP cannot estimate an intercept; use another method, or give A a column of ones")
	}
	if options.Start != nil {
		return nil, errors.New("per-edge EP cannot go on from an earlier result, which lacks its messages; use another method")
	}
	g, err := graph.New(ctx, problem.A)
	if err != nil {
		return nil, err
	}
	_, variables, edges := g.Size()
	team := parallel.NewTeam(options.Threads, edges/max(edgesPerThread, variables))
	defer team.Close()
	s, err := newState(g, problem, team)
	if err != nil {
		return nil, err
	}
	for start := 0; ; start++ {
		result, err := s.solve(ctx, problem, options, start)
		if !s.lost(result) || options.RunAll {
			return result, err
		}
		if start+1 == mostStarts {
			result.Warn(framework.Warning{Code: framework.WarnAmbiguous, Message: fmt.Sprintf(
				"None of %d random starts found the phases, so the estimate may say nothing of x. Measure more, or use the method auto.", mostStarts)})
			return result, err
		}
	}
}

func (s *state) solve(ctx context.Context, problem framework.Problem, options framework.Options, start int) (result *framework.Result, err error) {
	if s.factors != nil && s.factors.PhaseBlind {
		options.Damping = cmp.Or(options.Damping, score.BlindDamping)
		s.startAtRandom(start)
	}
	result = &framework.Result{
		Method: "ep", Kernel: "graph", Prior: problem.Prior, Noise: problem.Noise, Damping: options.Damping,
		Mean: make([]complex128, len(s.beliefs)), Variance: make([]float64, len(s.beliefs)),
	}
	if problem.RowNoise != nil {
		if result.Noise = s.meanNoise; s.droppedPart {
			result.Noise *= 2
		}
	}
	if f := s.factors; f != nil {
		result.Likelihood, result.UpToScale, result.UpToPhase = f.scorer.Likelihood, f.Power == 0, f.PhaseBlind
	}
	s.publish(result)
	recorded, record := options.Recording()
	if result.Status, err = s.run(ctx, recorded, result); result.Status == framework.Diverged {
		err = fmt.Errorf("%w after %d iterations. %s. Damping may help", err, result.Iterations, check.DivergenceCause(matrix.Of(ctx, problem.A, options.Threads), false))
	}
	if record(result); err == nil {
		s.save(result, options.Save)
	}
	return result, err
}

func (s *state) run(ctx context.Context, options framework.Options, result *framework.Result) (framework.Status, error) {
	rule := stopping.Rule{Iterations: options.Iterations, Tolerance: options.Tolerance, RunAll: options.RunAll, Exact: result.Noise == 0}
	if result.UpToScale {
		rule.Drift = score.ScaleDrift
	}
	var damping float64 // the first messages have no predecessors
	for {
		if err := ctx.Err(); err != nil {
			return framework.Canceled, err
		}
		total, err := s.pass(damping)
		if err != nil && ctx.Err() != nil {
			return framework.Canceled, ctx.Err()
		} else if err != nil {
			return framework.Failed, fmt.Errorf("the likelihood failed in iteration %d: %w", result.Iterations+1, err)
		}
		result.KeptMessages += total.kept
		if !s.combine(total.evidence) || stopping.Diverged(total.misfit/s.startMisfit, false) {
			return framework.Diverged, framework.ErrDiverged
		}
		step, err := s.denoise()
		if err != nil && ctx.Err() != nil {
			return framework.Canceled, ctx.Err()
		} else if err != nil {
			return framework.Failed, fmt.Errorf("the prior failed in iteration %d: %w", result.Iterations+1, err)
		}
		progress := rule.Measure(step, damping, stopping.Progress{})
		damping = options.Damping

		result.Iterations++
		s.publish(result)
		if options.Observer != nil {
			options.Observer(framework.Iteration{Number: result.Iterations, Mean: result.Mean, Variance: result.Variance, Change: progress.Change})
		}
		status := framework.Converged
		if !rule.Settled(progress) || rule.RunAll {
			if result.Iterations < rule.Limit() {
				continue
			}
			status = framework.MaxIterations
		}
		if stopping.Diverged(total.misfit/s.startMisfit, true) {
			return framework.Diverged, framework.ErrDiverged
		}
		s.warn(result, total, rule, progress)
		return status, nil
	}
}

func (s *state) publish(result *framework.Result) {
	for i, belief := range s.beliefs {
		result.Mean[i], result.Variance[i] = belief.Mean, belief.Variance
	}
}

func (s *state) warn(result *framework.Result, last *tally, rule stopping.Rule, progress stopping.Progress) {
	add := func(code framework.WarningCode, format string, args ...any) {
		result.Warn(framework.Warning{Code: code, Message: fmt.Sprintf(format, args...)})
	}
	if s.droppedPart {
		add(framework.WarnImaginaryPart, "A and the prior are real, so the imaginary part of y is taken to be noise alone.")
	}
	if n := len(s.beliefs) - len(s.measured); n > 0 {
		add(framework.WarnUnmeasured, "A is zero in %d of its %d columns. Those entries of x are not measured, and keep the prior's mean and variance.", n, len(s.beliefs))
	}
	if !rule.Settled(progress) {
		add(framework.WarnUnsettled, "%s", stopping.Unsettled(progress, result.Iterations))
	}
	if chiSquare := last.chiSquare / float64(s.liveFactors); chiSquare > 10 {
		add(framework.WarnLargeResidual, "The residual has %.3g times the power that the model predicts, so the variances are too small. Check the noise and the prior.", chiSquare)
	}
	if _, _, edges := s.graph.Size(); last.kept > 0 {
		add(framework.WarnKeptMessages, "In the last iteration, %d of %d edges kept their old message, as the new one had no positive variance. The answer is not quite a fixed point of EP.", last.kept, edges)
	}
}
