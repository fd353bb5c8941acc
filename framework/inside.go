package framework

import (
	"fmt"
	"math"
	"slices"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/loop"
	"github.com/cbamp/cbamp/internal/solver/model"
)

// Save names what a [Result] is to hold of the inside of a solve.
type Save struct{ Activity, Cavity, History bool }

// Step is an iteration in [Result.History].
type Step struct {
	Change   float64 // as in [Iteration]
	Variance float64 // the mean over the entries
	MSE      float64 // against [Options.Truth], up to any factor that y leaves open; 0 without that
}

// WarnNotSaved is the code for something in [Options.Save] that the method or the prior cannot give.
const WarnNotSaved WarningCode = "not-saved"

func (o Options) validateInside() error {
	if i := slices.IndexFunc(o.Truth, func(z complex128) bool { return !num.Finite(z) }); i >= 0 {
		return fmt.Errorf("the truth holds %s at index %d (counting from 0)", num.Defect(o.Truth[i]), i)
	}
	if o.Start == nil {
		return nil
	}
	mean, variance := o.Start.Mean, o.Start.Variance
	if len(mean) == 0 || variance != nil && len(variance) != len(mean) {
		return fmt.Errorf("the start has %d means and %d variances", len(mean), len(variance))
	}
	for i, z := range mean {
		if !num.Finite(z) {
			return fmt.Errorf("the start holds %s at index %d (counting from 0)", num.Defect(z), i)
		} else if variance != nil && !num.Possible(z, variance[i]) {
			return fmt.Errorf("the start has the variance %g at index %d (counting from 0)", variance[i], i)
		}
	}
	return nil
}

func (o Options) inside() loop.Inside {
	in := loop.Inside{Truth: o.Truth, Activity: o.Save.Activity, Cavity: o.Save.Cavity, History: o.Save.History}
	if o.Start != nil {
		in.Start = o.Start.answer()
	}
	return in
}

// recorder keeps the history of the latest run.
type recorder struct {
	truth []complex128
	steps []Step
	mses  [][len(ambiguities)]float64 // what y leaves open is known only at the end
}

var ambiguities = [...][2]bool{{false, false}, {true, false}, {false, true}, {true, true}}

func (h *recorder) add(it Iteration) {
	if it.Number == 1 {
		h.steps, h.mses = nil, nil
	}
	var mses [len(ambiguities)]float64
	for k := 0; k < len(mses) && len(h.truth) == len(it.Mean); k++ {
		factor := (&Result{Mean: it.Mean, UpToScale: ambiguities[k][0], UpToPhase: ambiguities[k][1]}).Alignment(h.truth)
		for i, x := range h.truth {
			mses[k] += num.Abs2(factor*it.Mean[i]-x) / float64(len(h.truth))
		}
	}
	h.steps, h.mses = append(h.steps, Step{Change: num.Saturate(it.Change), Variance: num.Saturate(num.Average(it.Variance))}), append(h.mses, mses)
}

func (h *recorder) finish(r *Result) {
	if r == nil {
		return
	}
	if h.truth != nil && len(h.truth) != len(r.Mean) {
		r.Warn(warnf(WarnNotSaved, "The history has no errors, as the truth has %d entries and x has %d.", len(h.truth), len(r.Mean)))
	}
	for t := range h.steps {
		h.steps[t].MSE = num.Saturate(h.mses[t][slices.Index(ambiguities[:], [2]bool{r.UpToScale, r.UpToPhase})])
	}
	r.History = h.steps
}

// Recording serves an estimator that has a loop of its own. It returns options whose Observer keeps
// the history, if that is to be saved, and a function that puts it in the result, which may be nil.
func (o Options) Recording() (Options, func(*Result)) {
	if !o.Save.History {
		return o, func(*Result) {}
	}
	h, observer := &recorder{truth: o.Truth}, o.Observer
	o.Save.History, o.Truth, o.Observer = false, nil, func(it Iteration) {
		if h.add(it); observer != nil {
			observer(it)
		}
	}
	return o, h.finish
}

// watch precedes a run's first iteration. The function that it returns puts what is to be saved in the run's result.
func watch(r *loop.Run) func(*Result) {
	h, observer := &recorder{truth: r.Inside.Truth}, r.Observer
	if r.Inside.History {
		r.Observer = func(number int, a model.Answer, change float64) {
			if h.add(Iteration{number, a.Mean, a.Variance, change}); observer != nil {
				observer(number, a, change)
			}
		}
	}
	return func(result *Result) {
		if r.Inside.History {
			h.finish(result)
		}
		if result.Status != Converged && result.Status != MaxIterations {
			return
		}
		if r.Inside.Cavity {
			result.CavityMean, result.CavityVariance = r.Cavity()
		}
		if r.Inside.Activity {
			var err error
			if result.Activity, err = r.Activity(); err != nil {
				result.Warn(warnf(WarnNotSaved, "There is no activity: %v.", err))
			}
		}
	}
}

// ofColumns takes options whose Start and Truth are N×K, and returns those of some columns, one after the other.
func (o Options) ofColumns(count int, columns ...int) Options {
	if o.Truth = pickColumns(o.Truth, count, columns); o.Start != nil {
		o.Start = &Result{Mean: pickColumns(o.Start.Mean, count, columns), Variance: pickColumns(o.Start.Variance, count, columns)}
	}
	return o
}

func pickColumns[T any](all []T, count int, columns []int) (picked []T) {
	for _, k := range columns {
		for i := k; i < len(all); i += count {
			picked = append(picked, all[i])
		}
	}
	return picked
}

// keepColumn leaves what was saved of one column of a joint problem.
func (r *Result) keepColumn(k, n int) {
	if r.Activity != nil {
		r.Activity = slices.Clip(r.Activity[k*n:][:n])
	}
	if r.CavityMean != nil {
		r.CavityMean, r.CavityVariance = slices.Clip(r.CavityMean[k*n:][:n]), slices.Clip(r.CavityVariance[k*n:][:n])
	}
}

// mergeSaved returns an N×K array, in which a column that failed holds the filler. It is nil unless all the others have theirs.
func mergeSaved[T any](outcomes []Column, filler T, of func(*Result) []T) (merged []T) {
	for k, c := range outcomes {
		if c.Err != nil {
			continue
		}
		own := of(c.Result)
		if own == nil {
			return nil
		} else if merged == nil {
			merged = slices.Repeat([]T{filler}, len(own)*len(outcomes))
		}
		for i, v := range own {
			merged[i*len(outcomes)+k] = v
		}
	}
	return merged
}

func (r *Result) mergeSaved(outcomes []Column) {
	r.Activity = mergeSaved(outcomes, 0, func(r *Result) []float64 { return r.Activity })
	r.CavityMean = mergeSaved(outcomes, 0, func(r *Result) []complex128 { return r.CavityMean })
	r.CavityVariance = mergeSaved(outcomes, math.MaxFloat64, func(r *Result) []float64 { return r.CavityVariance })
}
