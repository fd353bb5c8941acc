package sweeps

import (
	"cmp"
	"context"
	"encoding/csv"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/internal/app/report"
	"github.com/cbamp/cbamp/internal/base/atomicfile"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/validation/sweep"
)

// The most cells that are listed; cells.csv has them all.
const (
	mostPrintedCells  = 40
	mostReportedCells = 2000
)

// Outcome is a sweep of either kind after a run. Its cells are there only if nothing is missing.
type Outcome struct {
	Solved, Missing int
	Diagnostics     []framework.Warning

	describe func() description
}

// description is what is shown of a finished sweep.
type description struct {
	title, note string // the note explains the brief table
	work        string // what Solved counts
	facts       [][2]string
	figures     []figureGroup
	cells       [][]field
	brief       func(most int) [][]string // a header, and the first cells
}

func describeRecovery(config sweep.Config, l layout) description {
	result := l.Result
	return description{
		title: "Sweep of " + strings.Join(distinct(result, func(c sweep.Cell) string { return c.Label }), " and "),
		note:  `"in dB" is the mean of each trial's MSE in dB, and "predicted" is state evolution's.`,
		work:  "solves and predictions", facts: sweepFacts(config, result), figures: l.figures(),
		cells: num.Map(result.Cells, func(c sweep.Cell) []field { return cellFields(result.Axes, c) }),
		brief: func(most int) [][]string { return briefTable(result, most) },
	}
}

// Warnings returns the messages of the diagnostics.
func (o *Outcome) Warnings() []string {
	return num.Map(o.Diagnostics, func(w framework.Warning) string { return w.Message })
}

// Write writes cells.csv, the figures and the report to dir. It returns what the command
// prints, as an object for JSON and as text.
func (o *Outcome) Write(ctx context.Context, dir, command string) (map[string]any, string, error) {
	d := o.describe()
	page := report.Page{Title: d.title, Command: command, Warnings: o.Warnings(), Facts: d.facts}
	var pictures []atomicfile.File
	for _, group := range d.figures {
		section := report.Section{Title: group.title, Text: group.text}
		for k, figure := range group.figures {
			stem := group.stem
			if len(group.figures) > 1 {
				stem = fmt.Sprint(stem, "-", k+1)
			}
			section.Figures, pictures = append(section.Figures, figure), append(pictures, figure.Files(filepath.Join(dir, stem))...)
		}
		page.Sections = append(page.Sections, section)
	}
	cells, at := report.Section{Title: "Cells", Text: d.listed(mostReportedCells), Table: d.brief(mostReportedCells)}, 0
	if len(d.cells) > mostPrintedCells {
		at = len(page.Sections) // a long table would bury the figures
	}
	page.Sections = slices.Insert(page.Sections, at, cells)
	files := append([]atomicfile.File{
		{Path: filepath.Join(dir, "cells.csv"), Write: func(w io.Writer) error { return csv.NewWriter(w).WriteAll(cellTable(d.cells)) }},
		page.File(filepath.Join(dir, "report.html")),
	}, pictures...)
	if err := atomicfile.WriteContext(ctx, files...); err != nil {
		return nil, "", fmt.Errorf("%w. The trials are safe: mend this, and run the same command again", err)
	}
	removeOldFigures(dir, atomicfile.Paths(files))
	object, text := o.summary(d, atomicfile.Paths(files))
	return object, text, nil
}

var figureName = regexp.MustCompile(`^(success|mse|iteration|ser|ber)-(map|curve)(-\d+)?\.(svg|png)$`)

// removeOldFigures removes those of an earlier grid, which would pass for this one's.
func removeOldFigures(dir string, current []string) {
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		if path := filepath.Join(dir, entry.Name()); figureName.MatchString(entry.Name()) && !slices.Contains(current, path) {
			_ = os.Remove(path) // the results are complete without this
		}
	}
}

func (o *Outcome) summary(d description, written []string) (map[string]any, string) {
	var text strings.Builder
	out := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	for _, line := range d.brief(mostPrintedCells) {
		fmt.Fprintln(out, strings.Join(line, "\t"))
	}
	fmt.Fprintf(out, "\n%s\n%d %s were missing from the folder, and are now stored.\nwrote %s, %s and %d figures, each as SVG and PNG\n",
		d.listed(mostPrintedCells), o.Solved, d.work, written[0], written[1], (len(written)-2)/2)
	_ = out.Flush() // a Builder cannot fail
	return map[string]any{
		"cells": num.Map(d.cells, cellObject), "solved": o.Solved, "missing": o.Missing, "written": written, "warnings": o.Warnings(),
		"warning_codes": num.Map(o.Diagnostics, func(w framework.Warning) framework.WarningCode { return w.Code }),
	}, text.String()
}

func (d description) listed(most int) string {
	if len(d.cells) > most {
		return fmt.Sprintf("%s These are the first %d of %d cells; cells.csv has all.", d.note, most, len(d.cells))
	}
	return d.note
}

// distinct returns the values that something takes over the cells, in order.
func distinct(result *sweep.Result, value func(sweep.Cell) string) (values []string) {
	seen := map[string]bool{}
	for _, c := range result.Cells {
		if v := value(c); !seen[v] {
			values, seen[v] = append(values, v), true
		}
	}
	return values
}

func sweepFacts(config sweep.Config, result *sweep.Result) [][2]string {
	over := func(value func(sweep.Cell) any) string {
		values := distinct(result, func(c sweep.Cell) string { return strings.Replace(fmt.Sprint(value(c)), "NaN", "learned", 1) })
		if len(values) > 12 {
			values = append(values[:10], "…", values[len(values)-1])
		}
		return strings.Join(values, ", ")
	}
	stop := "when the estimate settles"
	if config.RunAll {
		stop = "all are run"
	} else if config.Tolerance > 0 {
		stop = fmt.Sprint("at a relative change of ", config.Tolerance)
	}
	facts := [][2]string{
		{"methods", over(func(c sweep.Cell) any { return c.Method })},
		{"true prior", cmp.Or(config.TruePrior, "the prior itself")},
		{"true likelihood", over(func(c sweep.Cell) any { return c.TrueLikelihood })},
		{"assumed likelihood", over(func(c sweep.Cell) any { return c.Likelihood })},
		{"matrix", over(func(c sweep.Cell) any { return c.Matrix })},
		{"N", over(func(c sweep.Cell) any { return c.N })},
		{"α", over(func(c sweep.Cell) any { return c.Alpha })},
		{"true noise", over(func(c sweep.Cell) any { return c.TrueNoise })},
		{"assumed noise", over(func(c sweep.Cell) any { return c.Noise })},
	}
	for _, axis := range result.Axes {
		if !slices.Contains([]string{"alpha", "n", "matrix", "noise", "true_noise", "assumed_noise", "likelihood", "true_likelihood", "assumed_likelihood"}, axis.Key) {
			facts = append(facts, [2]string{axis.Key, strings.Join(axis.Values, ", ")})
		}
	}
	return append(facts,
		[2]string{"trials", fmt.Sprintf("%d for each cell, from the seed %d", config.Trials, config.Seed)},
		[2]string{"iterations", fmt.Sprintf("at most %d, with damping %g; stopping: %s", config.Iterations, config.Damping, stop)},
		[2]string{"success", "an MSE under " + over(func(c sweep.Cell) any { return sixDigits(c.SuccessMSE) })},
		[2]string{"run by", strings.Join(result.Origins, "; ")})
}
