package solve

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/cbamp/cbamp/internal/app/arrayio"
	"github.com/cbamp/cbamp/internal/base/atomicfile"
)

// checkOutputs refuses outputs that cannot be written, or whose writing would lose data.
func (s *Settings) checkOutputs() error {
	type use struct{ path, role string }
	taken := []use{{s.ConfigFile, "the settings"}}
	for _, in := range []use{{s.Matrix, "A"}, {s.Measurements, "y"}, {s.Rows, "the rows (--rows)"}, {s.Trajectory, "the trajectory (--trajectory)"}, {s.Maps, "the maps (--maps)"}, {s.NoiseRows, "the rows' noise (--noise-rows)"}, {s.Truth, "the truth (--truth)"}} {
		for _, path := range arrayio.ParseRef(in.path).Files() {
			taken = append(taken, use{path, in.role})
		}
	}
	for file := range s.Parameters.read() {
		for _, path := range arrayio.ParseRef(file).Files() {
			taken = append(taken, use{path, "a parameter of the prior"})
		}
	}
	if err := CheckReport(s.Report); err != nil {
		return err
	}
	for k, out := range []use{{s.Output, "the estimate (--output)"}, {s.VarianceOut, "the variance (--variance-out)"}, {s.Report, "the report (--report)"}} {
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

// CheckReport finds out before a long run whether a page can be written to path, which may be empty.
func CheckReport(path string) error {
	if path == "" {
		return nil
	}
	if extension := strings.ToLower(filepath.Ext(path)); extension != ".html" && extension != ".htm" {
		return fmt.Errorf("%s: the name of the report must end in .html", path)
	}
	return atomicfile.Check(path)
}

// Files returns the outputs of a job that has run. It has none if nothing was solved.
func (j *Job) Files(s *Summary) []atomicfile.File {
	if !j.anySolved() {
		return nil
	}
	files := j.arrays(j.settings.Output, j.settings.VarianceOut)
	if j.settings.Report != "" {
		files = append(files, j.page(s).File(j.settings.Report))
	}
	return files
}

// arrays lists the outputs that have a path. Under a real prior x is stored as real.
func (j *Job) arrays(output, varianceOut string) (files []atomicfile.File) {
	x := arrayio.Named{Name: "x", Array: j.shaped(j.merged.Mean, j.isReal())}
	variance := arrayio.Named{Name: "variance", Array: arrayio.FromReal(j.merged.Variance, j.shape...)}
	x.Axes, variance.Axes = j.settings.axes, j.settings.axes
	if output != "" {
		files = arrayio.Files(output, x, append([]arrayio.Named{variance}, j.savedArrays()...)...)
	}
	if varianceOut != "" {
		files = append(files, arrayio.Files(varianceOut, variance)...)
	}
	return files
}
