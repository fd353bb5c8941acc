// Package validation shows, for a given prior and likelihood, that CB-AMP, per-edge
// and full expectation propagation, state evolution, and the sampled and exact posteriors agree.
package validation

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/ep"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/stateevo"
	"github.com/cbamp/cbamp/internal/base/parallel"
	"github.com/cbamp/cbamp/internal/experiment/instance"
	named "github.com/cbamp/cbamp/internal/experiment/method"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/internal/solver/score"
	"github.com/cbamp/cbamp/likelihood"
	"github.com/cbamp/cbamp/validation/priorcheck"
)

// Suite says what to validate. Only Prior is needed.
type Suite struct {
	Prior denoisers.Prior // must be a [denoisers.Sampler] or a [denoisers.SignalSampler], unless there are examples

	// Signal describes x for a prior of whole signals. That is only set against state evolution.
	Signal *stateevo.Signal

	// Likelihood must be a [likelihood.Sampler]; nil means Gaussian noise alone. Errors are
	// taken up to any scale or phase of x that it leaves open.
	Likelihood likelihood.Likelihood

	// Matrix is a kind of matrix, as in a sweep; empty means "gaussian". State evolution, CB-AMP and
	// per-edge EP assume independent entries, so on other kinds the checks show where they fail.
	Matrix string

	Alpha  float64 // M/N; 0 picks a rate well above the threshold
	Noise  float64 // 0 means a thousandth of the prior's variance
	N      int     // 0 picks one that gives A about half a million entries
	Trials int     // at that size; 0 means 48
	Seed   uint64

	// Estimator stands in the place of CB-AMP; nil means [framework.AMP].
	Estimator framework.Estimator

	// Method, in place of Estimator, names a built-in estimator or one of Estimators. Any but
	// "amp" takes a path of its own, so only where it ends is compared.
	Method     string
	Estimators *framework.Registry

	Threads  int                   // 0 means one for each core
	Progress func(done, total int) // if set, it is called one call at a time
}

// Report is what a suite found, and the settings that it used.
type Report struct {
	Alpha, Noise float64
	Threshold    float64 // of the prior, with exact measurements and independent entries in A
	N, Trials    int
	Matrix       string
	Independent  bool // the matrix is of the kind for which all the checks should hold

	Checks []Check
	Curves []Curve // CB-AMP, EP, then their prediction

	// RandomStart says that y does not show the phase of x. Each curve is then its fixed point alone.
	RandomStart bool
}

// Check is one comparison. It fails if Value exceeds Limit by more than the size of
// the problems and the number of trials can explain. If they can, it is inconclusive.
type Check = priorcheck.Check

// Curve is the MSE after each iteration: a prediction, or trials averaged in decibels.
type Curve struct {
	Name string
	MSE  []float64
}

// Passed reports whether no check failed. Some may be inconclusive.
func (r *Report) Passed() bool {
	return !slices.ContainsFunc(r.Checks, func(c Check) bool { return !c.Passed })
}

// runner is a suite with its settings filled in.
type runner struct {
	Suite
	report  *Report
	methods [2]method
	ownPath bool // the first is not the published iteration
	counter parallel.Counter
	states  []stateevo.State // the prediction

	matrix      instance.Ensemble
	ambiguity   instance.Ambiguity
	safeAlpha   float64
	kurtosisOfX float64
}

type method struct {
	name      string
	estimator framework.Estimator
}

var fullEP = method{"full EP", ep.Full{}}

// leastSize is the least N of a large problem.
const leastSize = 200

// Run runs the checks. A failed check is no error; see [Report.Passed]. The report
// does not depend on the number of threads.
func (s Suite) Run(ctx context.Context) (*Report, error) {
	if err := s.validate(); err != nil {
		return nil, err
	}
	if capability.Whole(s.source()) {
		return s.runOnSignals(ctx)
	}
	r, err := s.newRunner(ctx)
	if err != nil {
		return nil, err
	}
	if err := r.fits(); err != nil {
		return nil, err
	}
	if err := r.predict(ctx); err != nil {
		return nil, err
	}
	stages := []func(context.Context) error{r.againstEachOther, r.againstPrediction, r.againstFull, r.againstSampled, r.againstExact}
	r.counter.Total, r.counter.Report = stageWork*len(stages), s.Progress
	for _, stage := range stages {
		if err := stage(ctx); err != nil {
			return nil, err
		}
	}
	return r.report, nil
}

// newRunner fills in the settings.
func (s Suite) newRunner(ctx context.Context) (r *runner, err error) {
	r = &runner{Suite: s, methods: [2]method{{"CB-AMP", cmp.Or[framework.Estimator](s.Estimator, framework.AMP{})}, {"EP", ep.EP{}}}}
	if err := r.findMethod(); err != nil {
		return nil, err
	}
	if score.IsGaussian(s.Likelihood) {
		r.Likelihood = nil
	}
	_, variance := s.Prior.Moments()
	r.Noise, r.Trials = cmp.Or(s.Noise, twoDigits(variance/1000)), cmp.Or(s.Trials, 48)
	if r.matrix, err = instance.ParseEnsemble(cmp.Or(s.Matrix, "gaussian")); err != nil {
		return nil, err
	}
	if r.ambiguity, err = r.setting(1).Ambiguity(); err != nil {
		return nil, fmt.Errorf("validation draws random problems: %w", err)
	}
	threshold, err := stateevo.Threshold(ctx, stateevo.Model{Prior: s.Prior, Seed: s.Seed})
	if err != nil {
		return nil, err
	}
	if r.safeAlpha, err = r.findAlpha(ctx, threshold); err != nil {
		return nil, err
	}
	r.Alpha = cmp.Or(s.Alpha, r.safeAlpha)
	r.N = cmp.Or(s.N, 100*max(2, int(math.Round(math.Sqrt(50/max(r.Alpha, 0.01))))))
	r.report = &Report{Alpha: r.Alpha, Threshold: threshold, Noise: r.Noise, N: r.N, Trials: r.Trials, Matrix: r.matrix.String(), Independent: r.matrix.Independent(), RandomStart: r.startsAtRandom()}
	if err := r.matrix.Check(r.setting(r.N).Rows, r.N, capability.IsReal(s.Prior)); err != nil {
		return nil, fmt.Errorf("at α = %g: %w", r.Alpha, err)
	}
	return r, nil
}

func (r *runner) findMethod() error {
	if r.Method == "" {
		return nil
	}
	e, err := named.Registry(r.Estimators).Lookup(r.Method)
	switch {
	case err != nil:
		return err
	case r.Estimator != nil:
		return errors.New("the suite has both an Estimator and the name of a Method")
	case framework.AbilitiesOf(e).SplitsParts && !capability.IsReal(r.Prior):
		return fmt.Errorf("the method %s takes Re x and Im x apart, so it should not agree with EP under a complex prior; a sweep sets it against its own prediction", r.Method)
	}
	if r.ownPath = !strings.EqualFold(r.Method, named.AMP); r.ownPath {
		r.methods[0] = method{r.Method, e}
	}
	return nil
}

func (s Suite) validate() error {
	switch {
	case !(s.Alpha >= 0) || math.IsInf(s.Alpha, 0):
		return fmt.Errorf("alpha must be positive and finite, not %g", s.Alpha)
	case !(s.Noise >= 0) || math.IsInf(s.Noise, 0):
		return fmt.Errorf("the noise must be positive and finite, not %g", s.Noise)
	case s.N != 0 && (s.N < leastSize || s.N > 1e6):
		return fmt.Errorf("the checks are of large problems, so N must be from 200 to a million, not %d", s.N)
	case s.Trials != 0 && (s.Trials < 16 || s.Trials > 1e5):
		return fmt.Errorf("the limits come from the trials' spread, so there must be from 16 to 100,000, not %d", s.Trials)
	}
	if err := (framework.Options{Threads: s.Threads}).Validate(); err != nil || capability.Whole(s.source()) {
		return err
	}
	if err := capability.Validate(s.Prior); err != nil {
		return err
	}
	if err := capability.Sample(s.Prior, make([]complex128, 1), instance.Stream(s.Seed, "")); err != nil {
		return fmt.Errorf("validation draws random problems: %w", err)
	}
	return nil
}

// findAlpha returns a rate well above the threshold, near which small problems part from large
// ones. Under a likelihood it is doubled until the prediction soon settles, with most of x known.
func (r *runner) findAlpha(ctx context.Context, threshold float64) (float64, error) {
	const doublings, soon = 4, 16
	alpha := twoDigits(max(0.01, min(3*threshold, threshold+1.0/3)))
	_, variance := r.Prior.Moments()
	for k := 0; r.Likelihood != nil && k < doublings; k, alpha = k+1, 2*alpha {
		states, err := stateevo.Predict(ctx, r.model(alpha), soon+1)
		if err != nil {
			return 0, err
		}
		if last := states[soon].MSE; last < variance/10 && states[soon-1].MSE <= 1.01*last {
			break
		}
	}
	return alpha, nil
}

func (r *runner) model(alpha float64) stateevo.Model {
	return stateevo.Model{Prior: r.Prior, Likelihood: r.Likelihood, Alpha: alpha, Noise: r.Noise, Seed: r.Seed}
}

func twoDigits(x float64) float64 {
	rounded := x
	_, _ = fmt.Sscan(fmt.Sprintf("%.2g", x), &rounded)
	return rounded
}

// stageWork is a stage's share of the progress.
const stageWork = 1000

// trials draws an instance for each setting, and runs a trial on it.
func (r *runner) trials(ctx context.Context, stage string, settings []instance.Setting, trial func(ctx context.Context, k int, in instance.Instance) error) error {
	return parallel.Each(ctx, r.Threads, len(settings), func(ctx context.Context, drawer *instance.Drawer, k int) error {
		in, err := drawer.Draw(instance.Stream(r.Seed, fmt.Sprint(stage, " ", k)), settings[k])
		if err != nil {
			return err
		}
		defer r.counter.Add(stageWork*(k+1)/len(settings) - stageWork*k/len(settings))
		in.Ambiguity = r.ambiguity
		return trial(ctx, k, in)
	})
}

// startsAtRandom reports whether the methods must search for the phases. They then share
// their fixed point with each other and with the prediction, but not their path.
func (r *runner) startsAtRandom() bool { return r.ambiguity.Phase }

// endsOnly reports methods that share no more than that.
func (r *runner) endsOnly() bool { return r.startsAtRandom() || r.ownPath }

// follow runs both methods on an instance, and returns their paths or else only where they end.
func (r *runner) follow(ctx context.Context, in instance.Instance, iterations int) (traces [2]instance.Trace, err error) {
	for m, method := range r.methods {
		if r.endsOnly() {
			traces[m], err = in.Settle(ctx, method.estimator)
		} else {
			traces[m], err = in.Follow(ctx, method.estimator, iterations)
		}
		if err != nil {
			return traces, fmt.Errorf("%s: %w", method.name, err)
		}
	}
	return traces, nil
}

func (r *runner) setting(n int) instance.Setting {
	return instance.Setting{Rows: instance.Rows(r.Alpha, n), Cols: n, Prior: r.Prior, Noise: r.Noise, Matrix: r.matrix, Likelihood: r.Likelihood}
}
