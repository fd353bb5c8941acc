// Package validation shows, for a given prior, that CB-AMP, expectation
// propagation, state evolution and the exact posterior agree.
package validation

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/ep"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/stateevo"
	"github.com/cbamp/cbamp/internal/base/parallel"
	"github.com/cbamp/cbamp/internal/experiment/instance"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/validation/priorcheck"
)

// Suite says what to validate. Only Prior is needed.
type Suite struct {
	Prior denoisers.Prior // must be a [denoisers.Sampler]

	Alpha  float64 // M/N; 0 picks a rate well above the prior's threshold
	Noise  float64 // 0 means a thousandth of the prior's variance
	N      int     // 0 picks one that gives A about half a million entries
	Trials int     // at that size; 0 means 48
	Seed   uint64

	// Estimator stands in the place of CB-AMP; nil means [framework.AMP].
	Estimator framework.Estimator

	Threads  int                   // 0 means one for each core
	Progress func(done, total int) // if set, it is called one call at a time
}

// Report is what a suite found, and the settings that it used.
type Report struct {
	Alpha, Threshold, Noise float64
	N, Trials               int

	Checks []Check
	Curves []Curve // CB-AMP, EP, then their prediction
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
	counter parallel.Counter
	states  []stateevo.State // the prediction
}

type method struct {
	name      string
	estimator framework.Estimator
}

// Run runs the checks. A failed check is no error; see [Report.Passed]. The report
// does not depend on the number of threads.
func (s Suite) Run(ctx context.Context) (*Report, error) {
	if err := s.validate(); err != nil {
		return nil, err
	}
	threshold, err := stateevo.Threshold(ctx, stateevo.Model{Prior: s.Prior, Seed: s.Seed})
	if err != nil {
		return nil, err
	}
	_, variance := s.Prior.Moments()
	s.Alpha = cmp.Or(s.Alpha, safeAlpha(threshold))
	s.Noise = cmp.Or(s.Noise, twoDigits(variance/1000))
	s.N = cmp.Or(s.N, 100*max(2, int(math.Round(math.Sqrt(50/max(s.Alpha, 0.01))))))
	s.Trials = cmp.Or(s.Trials, 48)
	if s.Estimator == nil {
		s.Estimator = framework.AMP{}
	}
	r := &runner{
		Suite:   s,
		report:  &Report{Alpha: s.Alpha, Threshold: threshold, Noise: s.Noise, N: s.N, Trials: s.Trials},
		methods: [2]method{{"CB-AMP", s.Estimator}, {"EP", ep.EP{}}},
	}
	if err := r.fits(); err != nil {
		return nil, err
	}
	if err := r.predict(ctx); err != nil {
		return nil, err
	}
	stages := []func(context.Context) error{r.againstEachOther, r.againstPrediction, r.againstExact}
	r.counter.Total, r.counter.Report = stageWork*len(stages), s.Progress
	for _, stage := range stages {
		if err := stage(ctx); err != nil {
			return nil, err
		}
	}
	return r.report, nil
}

func (s Suite) validate() error {
	switch {
	case !(s.Alpha >= 0) || math.IsInf(s.Alpha, 0):
		return fmt.Errorf("alpha must be positive and finite, not %g", s.Alpha)
	case !(s.Noise >= 0) || math.IsInf(s.Noise, 0):
		return fmt.Errorf("the noise must be positive and finite, not %g", s.Noise)
	case s.N != 0 && (s.N < 200 || s.N > 1e6):
		return fmt.Errorf("the checks are of large problems, so N must be from 200 to a million, not %d", s.N)
	case s.Trials != 0 && (s.Trials < 16 || s.Trials > 1e5):
		return fmt.Errorf("the limits come from the trials' spread, so there must be from 16 to 100,000, not %d", s.Trials)
	}
	if err := cmp.Or(framework.Options{Threads: s.Threads}.Validate(), capability.Validate(s.Prior)); err != nil {
		return err
	}
	if err := capability.Sample(s.Prior, make([]complex128, 1), instance.Stream(s.Seed, "")); err != nil {
		return fmt.Errorf("validation draws random problems: %w", err)
	}
	return nil
}

// safeAlpha lies well above a threshold, near which small problems part from large ones.
func safeAlpha(threshold float64) float64 {
	return twoDigits(max(0.01, min(3*threshold, threshold+1.0/3)))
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
		return trial(ctx, k, in)
	})
}

// follow runs both methods on an instance.
func (r *runner) follow(ctx context.Context, in instance.Instance, iterations int) (traces [2]instance.Trace, err error) {
	for m, method := range r.methods {
		if traces[m], err = in.Follow(ctx, method.estimator, iterations); err != nil {
			return traces, fmt.Errorf("%s: %w", method.name, err)
		}
	}
	return traces, nil
}

func (r *runner) setting(n int) instance.Setting {
	return instance.Setting{Rows: instance.Rows(r.Alpha, n), Cols: n, Prior: r.Prior, Noise: r.Noise}
}
