package compare

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/internal/app/exit"
	"github.com/cbamp/cbamp/internal/app/report"
	"github.com/cbamp/cbamp/internal/app/solve"
	"github.com/cbamp/cbamp/internal/base/num"
)

// decibelsPerUnit turns a small relative change into dB.
const decibelsPerUnit = 10 / math.Ln10

// Comparison is what prior compare prints. Scripts rely on its JSON keys.
type Comparison struct {
	By           string                  `json:"by"`
	Ranking      []*Entry                `json:"ranking"`
	Optimal      *float64                `json:"optimal_mse,omitempty"`
	Warnings     []string                `json:"warnings"`
	WarningCodes []framework.WarningCode `json:"warning_codes"`
	Written      []string                `json:"written"`

	unit    string // of a difference between two priors
	remark  string // on how the figures were found
	columns []column
	facts   [][2]string
	figures []report.Figure
}

// Entry is the outcome for one prior. A figure that it lacks is nil.
type Entry struct {
	Prior         string   `json:"prior"`
	Used          string   `json:"used,omitempty"` // with its learned parameters
	MSE           *float64 `json:"mse"`
	LogLoss       *float64 `json:"log_loss,omitempty"`
	StandardError *float64 `json:"standard_error"`
	Behind        *float64 `json:"behind"` // the best
	Margin        *float64 `json:"margin"` // of that: half its 95% interval
	Worse         bool     `json:"worse"`  // than the best, beyond doubt
	TrueMSE       *float64 `json:"true_mse,omitempty"`
	Iterations    int      `json:"iterations,omitempty"`
	Error         string   `json:"error,omitempty"`

	// samples holds the errors in groups that are alike for every prior: the rows of each fold, or one for each seed.
	samples [][]float64
	score   float64 // their mean
	legend  string
	colour  int // by the order in which the priors were given
}

type column struct {
	title string
	text  func(*Entry) string
}

// CheckSpecs refuses a list of priors that is too short to compare, or repeats one.
func CheckSpecs(specs []string) error {
	if len(specs) < 2 {
		return errors.New("a comparison needs at least two priors: --prior SPEC --prior SPEC")
	}
	for k, spec := range specs {
		if slices.Index(specs, spec) < k {
			return fmt.Errorf("the prior %s is given twice", spec)
		}
	}
	return nil
}

func newComparison(by string, specs []string) *Comparison {
	c := &Comparison{By: by, Warnings: []string{}, WarningCodes: []framework.WarningCode{}}
	for k, spec := range specs {
		c.Ranking = append(c.Ranking, &Entry{Prior: spec, colour: k, legend: report.Differences(specs)[k]})
	}
	return c
}

func (c *Comparison) warn(w framework.Warning) {
	c.Warnings, c.WarningCodes = append(c.Warnings, w.Worded(solve.AsFlag)), append(c.WarningCodes, w.Code)
}

// finished lists the priors that did not fail, which come first once they are ranked.
func (c *Comparison) finished() []*Entry {
	return slices.DeleteFunc(slices.Clone(c.Ranking), func(e *Entry) bool { return e.Error != "" })
}

// rank sorts the priors, and sets each against the best. A logarithmic score is compared by differences, and any other by ratios.
func (c *Comparison) rank(logarithmic bool) {
	for _, e := range c.Ranking {
		if e.score = math.Inf(1); e.Error == "" {
			e.score = num.Average(slices.Concat(e.samples...))
		}
	}
	slices.SortStableFunc(c.Ranking, func(a, b *Entry) int {
		return cmp.Or(cmp.Compare(a.score, b.score), cmp.Compare(a.Iterations, b.Iterations))
	})
	if c.unit = "dB"; logarithmic {
		c.unit = "nats"
	}
	best := c.Ranking[0]
	for _, e := range c.finished() {
		own, ofBest := cmp.Or(e.score, 1), cmp.Or(best.score, 1)
		behind, scale := decibelsPerUnit*math.Log(e.score/best.score), decibelsPerUnit
		if logarithmic {
			e.LogLoss, own, ofBest, behind, scale = &e.score, 1, 1, e.score-best.score, 1
		} else if e.MSE = &e.score; e.score == best.score {
			behind = 0
		}
		standardError, _ := uncertainty(e.samples, func(g, k int) float64 { return e.samples[g][k] / own })
		// To first order, the logarithm of a ratio of means moves as the difference of the two, each over its mean.
		_, margin := uncertainty(e.samples, func(g, k int) float64 { return e.samples[g][k]/own - best.samples[g][k]/ofBest })
		e.StandardError, e.Behind, e.Margin = num.IfFinite(standardError*own), num.IfFinite(behind), num.IfFinite(scale*margin)
		e.Worse = behind > scale*margin+negligible
	}
}

// negligible is a difference in dB or nats that the stopping rules could account for.
const negligible = 1e-3

// Failure names the priors that failed, if any did.
func (c *Comparison) Failure() (err error) {
	for _, e := range c.Ranking[len(c.finished()):] {
		err = errors.Join(err, fmt.Errorf("%s is not ranked: %s", e.Prior, e.Error))
	}
	if err != nil {
		return exit.Untrusted(err)
	}
	return nil
}

func (c *Comparison) table() [][]string {
	behind := column{"behind the best, " + c.unit, func(e *Entry) string {
		if e == c.Ranking[0] || e.Behind == nil {
			return "–"
		}
		return report.Optional("%.2f", e.Behind) + report.Optional(" ± %.2f", e.Margin)
	}}
	columns := slices.Insert(slices.Clone(c.columns), 1, behind)
	table := [][]string{slices.Concat([]string{"rank"}, num.Map(columns, func(c column) string { return c.title }), []string{"prior"})}
	for k, e := range c.Ranking {
		line := append([]string{"failed"}, slices.Repeat([]string{"–"}, len(columns))...)
		if e.Error == "" {
			line = append([]string{fmt.Sprint(k + 1)}, num.Map(columns, func(c column) string { return c.text(e) })...)
		}
		table = append(table, append(line, e.Prior))
	}
	return table
}

// withError is a score and its standard error, which is left out if there is none.
func withError(e *Entry) string {
	if e.StandardError == nil || *e.StandardError == 0 {
		return fmt.Sprintf("%.4g", e.score)
	}
	return fmt.Sprintf("%.4g ± %.2g", e.score, *e.StandardError)
}

func (c *Comparison) verdict() string {
	finished := c.finished()
	if len(finished) < 2 {
		return "Fewer than two priors gave a result, so there is no verdict."
	}
	var tied []string
	for _, e := range finished {
		if !e.Worse {
			tied = append(tied, e.Prior)
		}
	}
	if len(tied) == 1 {
		return "The best is " + tied[0] + "."
	}
	return "These cannot be told apart: " + strings.Join(tied, " and ") + "."
}

// learned is a table of the priors that had parameters to learn, or nil.
func (c *Comparison) learned() (table [][]string) {
	for _, e := range c.finished() {
		if e.Used != "" {
			table = append(table, []string{e.Prior, report.FourDigits(e.Used)})
		}
	}
	return table
}

// Text is the comparison as people read it, without the warnings.
func (c *Comparison) Text() string {
	var text strings.Builder
	out := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	for _, line := range c.table() {
		fmt.Fprintln(out, strings.Join(line, "\t"))
	}
	_ = out.Flush() // a Builder cannot fail
	fmt.Fprintf(&text, "\n%s\n%s\n", c.verdict(), c.remark)
	for _, line := range c.learned() {
		fmt.Fprintln(&text, "learned", line[1])
	}
	if len(c.Written) > 0 {
		fmt.Fprintln(&text, "wrote", strings.Join(c.Written, ", "))
	}
	return text.String()
}
