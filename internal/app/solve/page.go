package solve

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/internal/app/arrayio"
	"github.com/cbamp/cbamp/internal/app/report"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/capability"
)

// The most that a chart draws of one series, and that a table lists.
const mostPoints, mostListed = 1000, 200

// estimate is x, or a part of it, with its truth if that is known.
type estimate struct {
	mean, truth []complex128
	variance    []float64
	isReal      bool
}

// page is the report of a job in which something was solved.
func (j *Job) page(s *Summary) report.Page {
	p := report.Page{Title: "Estimate of x", Command: j.settings.Command, Warnings: s.Warnings, Facts: append(j.InputFacts(), s.facts()...)}
	if err := j.merged.Err; err != nil {
		p.Warnings = append([]string{err.Error()}, p.Warnings...)
	}
	x := estimate{j.merged.Mean, j.truth, j.merged.Variance, j.isReal()}
	switch k := len(j.outcomes); {
	case k > 1:
		all, one := x.imageSection([]int{s.N, k}), x.column(j.strongest, k).curveSection()
		all.Title, one.Title = "Estimate: one column for each problem", fmt.Sprintf("Estimate: the strongest column, %d", j.strongest)
		p.Sections = append(p.Sections, all, one)
	case j.scan.Sets > 1:
		p.Sections = append(p.Sections, j.setSections(x)...)
	case len(j.shape) == 3:
		p.Sections = append(p.Sections, x.volumeSections(j.shape)...)
	case len(j.shape) == 2 && j.settings.shape == nil:
		p.Sections = append(p.Sections, x.imageSection(j.shape))
	case len(j.shape) == 2:
		p.Sections = append(p.Sections, j.zeroFillingSection(x, 0), x.imageSection(j.shape))
	default:
		p.Sections = append(p.Sections, x.curveSection())
	}
	if x.truth != nil {
		p.Sections = append(p.Sections, x.errorSection())
		if len(j.merged.History) > 1 {
			p.Sections = append(p.Sections, j.historySection())
		}
	}
	fit := j.residualSection()
	if s.Columns != nil {
		p.Sections = append(p.Sections, fit, columnsSection(s.Columns))
	} else {
		fit.Title, fit.Figures = "Residual and convergence", append(fit.Figures, report.Chart{
			Title: "Change of the estimate in each iteration", XLabel: "iteration, over all attempts", YLabel: "relative change", LogY: true,
			Series: []report.Series{{X: num.Counting(len(j.changes)), Y: j.changes}},
		})
		p.Sections = append(p.Sections, fit)
	}
	p.Sections = append(p.Sections, priorSection(j.merged.Prior, slices.Contains(s.Learned, "prior")))
	return p
}

// column is one of those of a batch.
func (x estimate) column(k, of int) estimate {
	return estimate{every(x.mean, k, of), every(x.truth, k, of), every(x.variance, k, of), x.isReal}
}

// every returns nil for nil.
func every[T any](values []T, first, step int) (some []T) {
	for i := first; i < len(values); i += step {
		some = append(some, values[i])
	}
	return some
}

// InputFacts name the files that the job was read from.
func (j *Job) InputFacts() [][2]string {
	s, kind := j.settings, map[bool]string{true: "real", false: "complex"}
	rows, cols := j.A.Dims()
	matrix := fmt.Sprintf("%s (%d×%d, %s)", s.Matrix, rows, cols, kind[capability.IsReal(j.A)])
	switch {
	case s.Transpose:
		matrix += ", stored transposed"
	case s.shape != nil:
		matrix = fmt.Sprintf("%d rows, from %s, of the DFT of size %s", rows, cmp.Or(s.Rows, s.Trajectory, "where y is not zero"), arrayio.Array{Shape: s.shape}.Size())
		if s.Conventions.Centered {
			matrix += ", centred"
		}
	}
	measurements := fmt.Sprintf("%s (%d×%d, %s)", s.Measurements, rows, len(j.Columns), kind[j.realMeasurements()])
	facts := [][2]string{{"settings", s.ConfigFile}, {"A", matrix}, {"maps", s.Maps}, {"y", measurements}, {"noise rows", s.NoiseRows}, {"true x", s.Truth}}
	return slices.DeleteFunc(facts, func(fact [2]string) bool { return fact[1] == "" })
}

func columnsSection(columns []runSummary) report.Section {
	section := report.Section{Title: "Convergence of each column"}
	var healthy, troubled [][]string
	for k, c := range columns {
		nmse := "–"
		if c.accuracy != nil {
			nmse = report.Optional("%.1f", c.NMSEdB)
		}
		line := []string{
			fmt.Sprint(k), string(c.Status), fmt.Sprint(c.Iterations), c.Method, fmt.Sprintf("%.4g", c.Noise), fmt.Sprintf("%.3g", c.MeanVariance), nmse,
			firstClauses(slices.Concat([]string{c.Error}, c.Warnings)),
		}
		if len(columns) > mostListed && (c.Status != framework.Converged || len(c.Warnings) > 0) {
			troubled = append(troubled, line)
		} else {
			healthy = append(healthy, line)
		}
	}
	if len(columns) > mostListed {
		section.Text = fmt.Sprintf("These are %d of %d columns, and first those that did not converge or have a warning. --json lists all.", mostListed, len(columns))
	}
	header := [][]string{{"column", "status", "iterations", "method", "noise", "mean variance", "NMSE, dB", "warnings"}}
	section.Table = slices.Concat(header, troubled, healthy)[:1+min(len(columns), mostListed)]
	return section
}

var clauseEnd = regexp.MustCompile(`[.:,] `)

// firstClauses joins an error, whole, and the start of each warning.
func firstClauses(texts []string) string {
	for k, text := range texts {
		if k > 0 {
			texts[k] = clauseEnd.Split(text, 2)[0]
		}
	}
	return strings.Join(slices.DeleteFunc(texts, func(text string) bool { return text == "" }), "; ")
}

func priorSection(prior denoisers.Prior, learned bool) report.Section {
	section := report.Section{Title: "Prior", Text: fmt.Sprint(prior)}
	if learned {
		section.Title, section.Text = "Learned prior", report.FourDigits(section.Text)
	}
	if parts, err := capability.Components(prior); err == nil {
		section.Table = [][]string{{"share of the entries", "mean", "variance"}}
		for _, part := range parts {
			mean := strings.TrimSuffix(strings.Trim(fmt.Sprintf("%.4g", part.Mean), "()"), "+0i")
			section.Table = append(section.Table, []string{fmt.Sprintf("%.4g", part.Weight), mean, fmt.Sprintf("%.4g", part.Var)})
		}
	}
	return section
}
