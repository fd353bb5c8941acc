package solve

import (
	"fmt"
	"slices"
	"strings"

	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/internal/app/report"
	"github.com/cbamp/cbamp/internal/base/stats"
)

// Text is the summary as people read it, without the warnings.
func (s *Summary) Text() string {
	var text strings.Builder
	if s.History != nil {
		fmt.Fprintf(&text, "%9s  %9s  %6s  %12s\n", "iteration", "MSE", "dB", "predicted dB")
		for t, mse := range s.History {
			fmt.Fprintf(&text, "%9d  %9.3e  %6.1f  %12.1f\n", t+1, mse, stats.Decibels(mse), stats.Decibels(s.Predicted[t]))
		}
		text.WriteString("\n")
	}
	for _, fact := range s.facts() {
		fmt.Fprintf(&text, "%-9s %s\n", fact[0], fact[1])
	}
	return text.String()
}

// facts are the lines of the summary, each with its label.
func (s *Summary) facts() (facts [][2]string) {
	line := func(label, format string, args ...any) {
		facts = append(facts, [2]string{label, fmt.Sprintf(format, args...)})
	}
	prior, noise, learned := s.Prior, fmt.Sprint(s.Noise), ""
	if slices.Contains(s.Learned, "prior") {
		prior, learned = report.FourDigits(prior), " (learned)"
	}
	if slices.Contains(s.Learned, "noise") {
		noise = fmt.Sprintf("%.4g (learned)", s.Noise)
	}
	method := fmt.Sprintf("%s, %s kernel", s.Method, s.Kernel)
	if s.Damping > 0 {
		method = fmt.Sprintf("%s, damping %g, %s kernel", s.Method, s.Damping, s.Kernel)
	}
	problem := fmt.Sprintf("%d measurements, %d unknowns", s.M, s.N)
	if s.Precision != "double" {
		problem += ", A in " + s.Precision + " precision"
	}

	line("problem", "%s", problem)
	if s.Columns == nil {
		line("status", "%s at iteration %d", s.Status, s.Iterations)
	} else {
		line("columns", "%s; the method and the model are of the strongest, column %d", s.tally(), s.strongest)
	}
	line("method", "%s", strings.TrimSuffix(method+": "+s.Reason, ": "))
	line("prior", "%s%s", prior, learned)
	if s.Standardized {
		line("of", "each entry times its column's norm")
	} else if s.Oversample > 1 {
		line("of", "lines on a grid %d times as fine", s.Oversample)
	}
	if s.rowNoise {
		noise = fmt.Sprintf("%.4g on average over the rows", s.Noise)
	}
	line("noise", "%s", noise)
	if slices.Contains(s.Learned, "likelihood") {
		line("measured", "%s (learned)", report.FourDigits(s.Likelihood))
	} else if s.Likelihood != gaussian && s.Likelihood != "" {
		line("measured", "%s", s.Likelihood)
	}
	if b := s.Intercept; b != nil {
		line("intercept", "%s", strings.TrimSuffix(fmt.Sprintf("%.4g%+.4gi", b[0], b[1]), "+0i"))
	}
	if s.UpTo != nil {
		line("up to", "%s, which y does not show, and which the variance and any error leave out", strings.Join(s.UpTo, " and "))
	}
	if s.Error == "" || s.Columns != nil {
		line("variance", "%.3g on average, the MSE that the model expects", s.MeanVariance)
		if s.accuracy != nil {
			line("error", "MSE %s, NMSE %s", report.Optional("%.3g", s.MSE), report.Optional("%.1f dB", s.NMSEdB))
		}
	}
	if s.Holdout != nil {
		line("held out", "%s", s.Holdout)
	}
	if s.KeptMessages > 0 {
		line("edges", "%d times one kept its old message, as the new one had no positive variance", s.KeptMessages)
	}
	line("time", "%.3f s for the input, %.3f s iterating", s.Seconds.Load, s.Seconds.Iterate)
	if len(s.Written) > 0 {
		line("wrote", "%s", strings.Join(s.Written, ", "))
	}
	return facts
}

func (s *Summary) tally() string {
	counts := map[framework.Status]int{}
	for _, column := range s.Columns {
		counts[column.Status]++
	}
	var parts []string
	for _, status := range []framework.Status{framework.Converged, framework.MaxIterations, framework.Failed, framework.Diverged} {
		if counts[status] > 0 {
			parts = append(parts, fmt.Sprint(counts[status], " ", status))
		}
	}
	return strings.Join(parts, ", ")
}
