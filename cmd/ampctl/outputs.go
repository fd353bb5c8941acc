package main

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cbamp/cbamp/internal/app/arrayio"
	"github.com/cbamp/cbamp/internal/base/atomicfile"
)

// checkOutputs refuses outputs that cannot be written, or whose writing would lose data.
func (f *solveFlags) checkOutputs() error {
	type use struct{ path, role string }
	taken := []use{{f.configFile, "the settings"}}
	for _, in := range []use{{f.matrix, "A"}, {f.measurements, "y"}, {f.rows, "the rows"}, {f.truth, "the truth"}} {
		for _, path := range arrayio.ParseRef(in.path).Files() {
			taken = append(taken, use{path, in.role})
		}
	}
	if extension := strings.ToLower(filepath.Ext(f.report)); f.report != "" && extension != ".html" && extension != ".htm" {
		return fmt.Errorf("%s: the name of the report must end in .html", f.report)
	}
	for k, out := range []use{{f.output, "the estimate"}, {f.varianceOut, "the variance"}, {f.report, "the report"}} {
		if out.path == "" {
			continue
		}
		if err := arrayio.CheckName(out.path); err != nil && k < 2 {
			return err
		}
		for _, path := range arrayio.Paths(out.path) {
			if at := slices.IndexFunc(taken, func(u use) bool { return u.path != "" && atomicfile.Same(path, u.path) }); at >= 0 {
				return fmt.Errorf("writing %s to %s would replace %s; choose another name", out.role, path, taken[at].role)
			}
			if err := atomicfile.Check(path); err != nil {
				return err
			}
			taken = append(taken, use{path, out.role})
		}
	}
	return nil
}

// writeOutputs writes the files. If one is standard output, whatever the command
// prints afterwards goes to standard error.
func writeOutputs(cmd *cobra.Command, files []atomicfile.File) error {
	if slices.ContainsFunc(paths(files), atomicfile.IsStdout) {
		newProgress(cmd.ErrOrStderr()).end()
		cmd.SetOut(cmd.ErrOrStderr())
	}
	return atomicfile.WriteContext(cmd.Context(), files...)
}

// files lists the outputs that have a path. Under a real prior x is stored as real.
func (j *job) files(output, varianceOut string) (files []atomicfile.File) {
	means, variances, isReal := j.estimate()
	x := arrayio.Named{Name: "x", Array: arrayio.FromComplex(means, j.shape...)}
	if isReal {
		x.Array = arrayio.FromReal(mapped(means, func(z complex128) float64 { return real(z) }), j.shape...)
	}
	variance := arrayio.Named{Name: "variance", Array: arrayio.FromReal(variances, j.shape...)}
	if output != "" {
		files = arrayio.Files(output, x, variance)
	}
	if varianceOut != "" {
		files = append(files, arrayio.Files(varianceOut, variance)...)
	}
	return files
}
