package solve

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/stats"
	"github.com/cbamp/cbamp/internal/experiment/instance"
	"github.com/cbamp/cbamp/likelihood"
)

var gaussian = likelihood.Gaussian{}.String()

// Summary is what a solve prints. Scripts rely on its JSON keys.
type Summary struct {
	runSummary
	M         int          `json:"m"`
	N         int          `json:"n"`
	Precision string       `json:"precision"`
	Learned   []string     `json:"learned"`
	Holdout   *heldOut     `json:"holdout,omitempty"`
	Columns   []runSummary `json:"columns,omitempty"`
	History   []float64    `json:"mse_by_iteration,omitempty"`
	Predicted []float64    `json:"predicted_mse,omitempty"`
	Written   []string     `json:"written"`
	Seconds   seconds      `json:"seconds"`

	rowNoise  bool // Noise is the mean of the rows'
	strongest int  // the column that stands for all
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
	Standardized bool             `json:"standardized,omitempty"`
	Oversample   int              `json:"oversample,omitempty"`
	Windows      int              `json:"windows,omitempty"`
	Wavelet      string           `json:"wavelet,omitempty"`
	Noise        float64          `json:"noise"`
	Likelihood   string           `json:"likelihood"`
	Intercept    *[2]float64      `json:"intercept,omitempty"`
	UpTo         []string         `json:"up_to,omitempty"`
	MeanVariance float64          `json:"mean_variance"`
	*accuracy
	KeptMessages  int                     `json:"kept_messages,omitempty"`
	Warnings      []string                `json:"warnings"`
	WarningCodes  []framework.WarningCode `json:"warning_codes"`
	WarningAdvice []*advice               `json:"warning_advice"`
	Error         string                  `json:"error,omitempty"`
	Steps         []step                  `json:"history,omitempty"`
}

// advice is that of a warning, for another front end to word. Text is the part of the warning that gives it.
type advice struct {
	Setting string `json:"setting"`
	Value   string `json:"value"`
	Text    string `json:"text"`
}

func newAdvice(w framework.Warning) *advice {
	if w.Advice == (framework.Advice{}) {
		return nil
	}
	return &advice{w.Advice.Setting, w.Advice.Value, AsFlag(w.Advice)}
}

// AsFlag words advice for the command line.
func AsFlag(a framework.Advice) string {
	return strings.TrimSpace("add --" + a.Setting + " " + a.Value)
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
	mse, power := instance.MSE(estimate, truth), num.Power(truth)
	return &accuracy{num.IfFinite(mse), num.IfFinite(stats.Decibels(mse / power))}
}

func (j *Job) runSummary(c framework.Column) runSummary {
	s := runSummary{Status: framework.Failed}
	var warnings []framework.Warning
	if r := c.Result; r != nil {
		s = runSummary{
			Method: r.Method, Status: r.Status, Iterations: r.Iterations, Kernel: r.Kernel, Damping: r.Damping, Reason: r.Reason,
			Prior: fmt.Sprint(r.Prior), Noise: r.Noise, MeanVariance: num.Average(r.Variance), KeptMessages: r.KeptMessages, Steps: j.history(r),
		}
		s.Standardized, s.Oversample = r.Standardized, r.Oversample
		if s.Windows, warnings = r.Windows, r.Diagnostics; r.Wavelet != nil {
			s.Wavelet = r.Wavelet.String()
		}
		j.describeMeasurements(&s, r)
	}
	s.setWarnings(warnings)
	if c.Err != nil {
		s.Error = c.Err.Error()
	}
	return s
}

func (j *Job) describeMeasurements(s *runSummary, r *framework.Result) {
	if s.Likelihood = gaussian; r.Likelihood != nil {
		s.Likelihood = fmt.Sprint(r.Likelihood)
	}
	if j.Intercept {
		s.Intercept = &[2]float64{real(r.Intercept), imag(r.Intercept)}
	}
	if r.UpToScale {
		s.UpTo = append(s.UpTo, "scale")
	}
	if r.UpToPhase {
		s.UpTo = append(s.UpTo, "phase")
	}
}

func (s *runSummary) setWarnings(warnings []framework.Warning) {
	s.Warnings = num.Map(warnings, func(w framework.Warning) string { return w.Worded(AsFlag) })
	s.WarningAdvice = num.Map(warnings, newAdvice)
	s.WarningCodes = num.Map(warnings, func(w framework.Warning) framework.WarningCode { return w.Code })
}

func (j *Job) summary() *Summary {
	s := &Summary{runSummary: j.runSummary(j.merged), Learned: []string{}, Written: []string{}, Seconds: j.seconds, Holdout: j.heldOut, strongest: j.strongest}
	s.M, s.N = j.A.Dims()
	s.Precision = precisionName(j.A)
	if v, ok := j.Prior.(denoisers.Validator); j.Prior == nil || ok && errors.Is(v.Validate(), denoisers.ErrIncomplete) {
		s.Learned = append(s.Learned, "prior")
	}
	if j.LearnNoise {
		s.Learned = append(s.Learned, "noise")
	}
	if v, ok := j.Likelihood.(likelihood.Validator); ok && errors.Is(v.Validate(), likelihood.ErrIncomplete) {
		s.Learned = append(s.Learned, "likelihood")
	}
	if s.rowNoise = j.RowNoise != nil; len(j.outcomes) > 1 {
		s.addColumns(j)
	}
	s.setWarnings(slices.Concat(j.merged.Diagnostics, j.warnings))
	if j.truth != nil {
		s.accuracy = newAccuracy(j.merged.Mean, j.truth)
	}
	return s
}

// addColumns leaves the first column's error, of those that have one, as the whole batch's.
func (s *Summary) addColumns(j *Job) {
	s.Error = ""
	for k, c := range j.outcomes {
		column := j.runSummary(c)
		if solved(c) && j.truth != nil {
			truth := make([]complex128, len(c.Mean))
			for i := range truth {
				truth[i] = j.truth[i*len(j.outcomes)+k]
			}
			column.accuracy = newAccuracy(c.Mean, truth)
		}
		s.Columns, s.Error = append(s.Columns, column), cmp.Or(s.Error, column.Error)
	}
	s.Prior = s.Columns[j.strongest].Prior // which is empty if that column never started
}

// TrueError is the MSE against the truth, or nil if that is not known.
func (s *Summary) TrueError() *float64 {
	if s.accuracy == nil {
		return nil
	}
	return s.MSE
}
