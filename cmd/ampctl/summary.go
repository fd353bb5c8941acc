package main

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/stats"
	"github.com/cbamp/cbamp/internal/experiment/instance"
)

// summary is what a solve prints. Scripts rely on its JSON keys.
type summary struct {
	runSummary
	M         int          `json:"m"`
	N         int          `json:"n"`
	Precision string       `json:"precision"`
	Learned   []string     `json:"learned"`
	Columns   []runSummary `json:"columns,omitempty"`
	History   []float64    `json:"mse_by_iteration,omitempty"`
	Predicted []float64    `json:"predicted_mse,omitempty"`
	Written   []string     `json:"written"`
	Seconds   seconds      `json:"seconds"`

	strongest int // the column that stands for all
}

// runSummary is the outcome for one right-hand side.
type runSummary struct {
	Method       string           `json:"method"`
	Status       framework.Status `json:"status"`
	Iterations   int              `json:"iterations"`
	Kernel       string           `json:"kernel"`
	Damping      float64          `json:"damping"`
	Reason       string           `json:"reason,omitempty"`
	Prior        string           `json:"prior"`
	Noise        float64          `json:"noise"`
	MeanVariance float64          `json:"mean_variance"`
	*accuracy
	KeptMessages int      `json:"kept_messages,omitempty"`
	Warnings     []string `json:"warnings"`
	Error        string   `json:"error,omitempty"`
}

type seconds struct {
	Load    float64 `json:"load"`
	Iterate float64 `json:"iterate"`
}

// accuracy compares an estimate with the truth. A figure that has no finite
// value, as the NMSE has none when the truth is zero, is nil.
type accuracy struct {
	MSE    *float64 `json:"mse"`
	NMSEdB *float64 `json:"nmse_db"`
}

func newAccuracy(estimate, truth []complex128) *accuracy {
	mse, power := instance.MSE(estimate, truth), average(mapped(truth, num.Abs2))
	return &accuracy{ifFinite(mse), ifFinite(stats.Decibels(mse / power))}
}

func newRunSummary(c framework.Column) runSummary {
	s := runSummary{Status: framework.Failed, Warnings: []string{}}
	if r := c.Result; r != nil {
		s = runSummary{
			Method: r.Method, Status: r.Status, Iterations: r.Iterations, Kernel: r.Kernel, Damping: r.Damping, Reason: r.Reason,
			Prior: fmt.Sprint(r.Prior), Noise: r.Noise, MeanVariance: average(r.Variance), KeptMessages: r.KeptMessages,
			Warnings: append(s.Warnings, r.Warnings...),
		}
	}
	if c.Err != nil {
		s.Error = c.Err.Error()
	}
	return s
}

func (j *job) summary(took seconds) *summary {
	s := &summary{runSummary: newRunSummary(j.outcomes[0]), Learned: []string{}, Written: []string{}, Seconds: took}
	s.M, s.N = j.A.Dims()
	s.Precision = precisionName(j.A)
	if v, ok := j.Prior.(denoisers.Validator); j.Prior == nil || ok && errors.Is(v.Validate(), denoisers.ErrIncomplete) {
		s.Learned = append(s.Learned, "prior")
	}
	if j.LearnNoise {
		s.Learned = append(s.Learned, "noise")
	}
	if len(j.outcomes) > 1 {
		s.gather(j)
	}
	s.Warnings = append(s.Warnings, j.warnings...)
	if j.truth != nil {
		mean, _, _ := j.estimate()
		s.accuracy = newAccuracy(mean, j.truth)
	}
	return s
}

var (
	severity = []framework.Status{framework.Converged, framework.MaxIterations, framework.Failed, framework.Diverged}
	figures  = regexp.MustCompile(`[0-9][0-9.e+-]*`)
)

// gather sums up many columns: the strongest one's settings, the worst status, the
// most iterations, and each kind of warning once.
func (s *summary) gather(j *job) {
	var kinds []string
	examples, warned, strongest := map[string]string{}, map[string][]int{}, -1.0
	for k, c := range j.outcomes {
		column := newRunSummary(c)
		if solved(c) {
			if power := average(mapped(j.Columns[k], num.Abs2)); power > strongest {
				strongest, s.strongest = power, k
			}
			if j.truth != nil {
				truth := make([]complex128, len(c.Mean))
				for i := range truth {
					truth[i] = j.truth[i*len(j.outcomes)+k]
				}
				column.accuracy = newAccuracy(c.Mean, truth)
			}
		}
		for _, warning := range column.Warnings {
			kind := figures.ReplaceAllString(warning, "")
			if warned[kind] = append(warned[kind], k); len(warned[kind]) == 1 {
				kinds, examples[kind] = append(kinds, kind), warning
			}
		}
		s.Columns = append(s.Columns, column)
	}
	s.runSummary = s.Columns[s.strongest]
	_, variance, _ := j.estimate()
	s.MeanVariance, s.Warnings = average(variance), []string{}
	for _, column := range s.Columns {
		s.Iterations, s.Error = max(s.Iterations, column.Iterations), cmp.Or(s.Error, column.Error)
		s.Status = severity[max(slices.Index(severity, s.Status), slices.Index(severity, column.Status))]
	}
	for _, kind := range kinds {
		s.Warnings = append(s.Warnings, fmt.Sprintf("In %s of y (counting from 0; the figures are the first's): %s", someOf(warned[kind], 5), examples[kind]))
	}
}

func average(values []float64) (mean float64) {
	for _, v := range values {
		mean += v / float64(len(values))
	}
	return mean
}

func ifFinite(v float64) *float64 {
	if math.IsNaN(v) || math.IsInf(v, 0) {
		return nil
	}
	return &v
}
