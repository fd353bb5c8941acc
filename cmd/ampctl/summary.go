package main

import (
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/internal/instance"
)

// summary is what a solve prints. Scripts rely on its JSON keys.
type summary struct {
	Method       string           `json:"method"`
	Status       framework.Status `json:"status"`
	Iterations   int              `json:"iterations"`
	Kernel       string           `json:"kernel"`
	M            int              `json:"m"`
	N            int              `json:"n"`
	Prior        string           `json:"prior"`
	Noise        float64          `json:"noise"`
	MeanVariance float64          `json:"mean_variance"`
	*accuracy
	History      []float64 `json:"mse_by_iteration,omitempty"`
	Predicted    []float64 `json:"predicted_mse,omitempty"`
	KeptMessages int       `json:"kept_messages,omitempty"`
	Warnings     []string  `json:"warnings"`
	Written      []string  `json:"written"`
	Seconds      seconds   `json:"seconds"`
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

func newSummary(problem framework.Problem, result *framework.Result, truth []complex128, took seconds) *summary {
	s := &summary{
		Method: result.Method, Status: result.Status, Iterations: result.Iterations, Kernel: result.Kernel,
		Prior: fmt.Sprint(problem.Prior), Noise: problem.Noise, MeanVariance: average(result.Variance),
		Warnings: append([]string{}, result.Warnings...), Written: []string{}, Seconds: took, KeptMessages: result.KeptMessages,
	}
	s.M, s.N = problem.A.Dims()
	if truth != nil {
		mse, power := instance.MSE(result.Mean, truth), instance.MSE(make([]complex128, len(truth)), truth)
		// JSON has no −Inf, so an exact answer gets the lowest figure there is.
		s.accuracy = &accuracy{ifFinite(mse), ifFinite(decibels(max(mse/power, math.SmallestNonzeroFloat64)))}
	}
	return s
}

func average(values []float64) (mean float64) {
	for _, v := range values {
		mean += v / float64(len(values))
	}
	return mean
}

func decibels(ratio float64) float64 { return 10 * math.Log10(ratio) }

func ifFinite(v float64) *float64 {
	if math.IsNaN(v) || math.IsInf(v, 0) {
		return nil
	}
	return &v
}

func (s *summary) print(cmd *cobra.Command, asJSON bool) error {
	for _, warning := range s.Warnings {
		fmt.Fprintln(cmd.ErrOrStderr(), "warning:", warning)
	}
	if asJSON {
		return printJSON(cmd.OutOrStdout(), s)
	}
	_, err := io.WriteString(cmd.OutOrStdout(), s.text())
	return err
}

func (s *summary) text() string {
	var text strings.Builder
	if s.History != nil {
		fmt.Fprintf(&text, "%9s  %9s  %6s  %12s\n", "iteration", "MSE", "dB", "predicted dB")
		for t, mse := range s.History {
			fmt.Fprintf(&text, "%9d  %9.3e  %6.1f  %12.1f\n", t+1, mse, decibels(mse), decibels(s.Predicted[t]))
		}
		text.WriteString("\n")
	}
	line := func(label, format string, args ...any) {
		fmt.Fprintf(&text, "%-9s %s\n", label, fmt.Sprintf(format, args...))
	}
	line("problem", "%d measurements, %d unknowns, noise %g", s.M, s.N, s.Noise)
	line("prior", "%s", s.Prior)
	line("status", "%s at iteration %d (%s, %s kernel)", s.Status, s.Iterations, s.Method, s.Kernel)
	if s.Status == framework.Converged || s.Status == framework.MaxIterations {
		line("variance", "%.3g on average, the MSE that the model expects", s.MeanVariance)
		if s.accuracy != nil {
			line("error", "MSE %s, NMSE %s", optional("%.3g", s.MSE), optional("%.1f dB", s.NMSEdB))
		}
	}
	if s.KeptMessages > 0 {
		line("edges", "%d times one kept its old message, as the new one had no positive variance", s.KeptMessages)
	}
	line("time", "%.3f s for the input, %.3f s iterating", s.Seconds.Load, s.Seconds.Iterate)
	if len(s.Written) > 0 {
		line("wrote", "%s", strings.Join(s.Written, ", "))
	}
	return text.String()
}

func optional(format string, v *float64) string {
	if v == nil {
		return "undefined"
	}
	return fmt.Sprintf(format, *v)
}
