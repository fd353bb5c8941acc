package solve

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/app/exit"
	"github.com/cbamp/cbamp/internal/app/report"
	"github.com/cbamp/cbamp/internal/experiment/method"
	"github.com/cbamp/cbamp/internal/solver/capability"
)

// Job is a problem as it was loaded, with one right-hand side or many, and how it went.
type Job struct {
	framework.Batch
	settings Settings
	shape    []int               // of x: N or the transform's lengths, and then K for a batch
	truth    []complex128        // in that shape, row by row; nil if it is not known
	warnings []framework.Warning // about the input
	seconds  seconds

	encoding linop.Encoding // of --fourier
	scan     linop.Scan     // with no Maps unless there is --maps

	buildPrior func(denoisers.Spec) (denoisers.Prior, error) // on the real line, if the data are real

	outcomes  []framework.Column
	merged    framework.Column // all of them as one, with x in the job's shape
	strongest int              // the column that stands for all
	changes   []float64        // of each iteration, if there is one right-hand side
	heldOut   *heldOut
	predicted report.Series // the error of each iteration
}

func (j *Job) warn(code framework.WarningCode, message string) {
	j.warnings = append(j.warnings, framework.Warning{Code: code, Message: message})
}

// InputWarnings are those that no prior or method would change.
func (j *Job) InputWarnings() []framework.Warning { return j.warnings }

// WithPrior returns a copy of a job that has not run, under the prior of a SPEC. The SPEC auto leaves the prior to be learned.
func (j *Job) WithPrior(text string) (*Job, error) {
	other := *j
	other.Prior, other.truth, other.warnings = nil, slices.Clone(j.truth), slices.Clone(j.warnings)
	if text == method.Auto {
		return &other, nil
	}
	spec, err := denoisers.ParseSpec(text)
	if err == nil {
		other.Prior, err = j.buildPrior(spec)
	}
	return &other, err
}

// Run solves the job. Its error is for a run that has no outcome; [Job.Failure] has the others.
func (j *Job) Run(ctx context.Context) (summary *Summary, err error) {
	start, options := time.Now(), j.settings.Options
	if options.Save.History {
		options.Truth = j.truth
	}
	if len(j.Columns) > 1 {
		if j.outcomes, err = j.Solve(ctx, options); err != nil {
			return nil, err
		}
		j.merged, j.strongest = j.Merge(j.outcomes)
	} else {
		options.Observer = func(it framework.Iteration) {
			if j.changes = append(j.changes, it.Change); j.settings.Options.Observer != nil {
				j.settings.Options.Observer(it)
			}
		}
		j.Y = j.Columns[0]
		j.merged.Result, j.merged.Err = framework.Checked{Estimator: j.Estimator}.Estimate(ctx, j.Problem, options)
		j.outcomes = []framework.Column{j.merged}
	}
	if first := j.outcomes[0].Err; errors.Is(first, context.Canceled) || !slices.ContainsFunc(j.outcomes, func(c framework.Column) bool { return c.Result != nil }) {
		return nil, first
	}
	if err := j.holdOut(ctx); err != nil {
		return nil, err
	}
	j.seconds.Iterate = time.Since(start).Seconds()
	if err := j.predict(ctx); err != nil {
		return nil, err
	}
	j.alignTruth()
	j.warnUnsaved()
	return j.summary(), nil
}

func solved(c framework.Column) bool { return c.Err == nil }

func (j *Job) anySolved() bool { return slices.ContainsFunc(j.outcomes, solved) }

func (j *Job) isReal() bool {
	return !slices.ContainsFunc(j.outcomes, func(c framework.Column) bool { return solved(c) && !capability.IsReal(c.Prior) })
}

// Failure says what failed in a job that has run, if anything did.
func (j *Job) Failure() error {
	var advice string
	switch err := j.merged.Err; {
	case err == nil:
		return nil
	case j.anySolved():
		return exit.Untrusted(err)
	case !errors.Is(err, framework.ErrDiverged):
	case j.settings.Method == method.Auto:
		advice = "The remedies of --method auto did not help. "
	default:
		advice = "Try --method auto, which damps or rotates as needed, or --damping 0.9. "
	}
	return exit.Untrusted(fmt.Errorf("%w\n%sNothing was written", j.merged.Err, advice))
}
