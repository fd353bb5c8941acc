package solve

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/internal/app/arrayio"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/suggest"
)

// checkSave reads --save.
func (s *Settings) checkSave() error {
	wanted := map[string]*bool{"activity": &s.save.Activity, "cavity": &s.save.Cavity, "history": &s.save.History}
	for word := range strings.FieldsFuncSeq(strings.Join(s.Save, ","), func(c rune) bool { return c == ',' || c == ' ' }) {
		name, err := suggest.Choose("thing to save", word, "activity", "cavity", "history")
		if err != nil {
			return err
		}
		*wanted[name] = true
	}
	switch extension := strings.ToLower(filepath.Ext(s.Output)); {
	case (s.save.Activity || s.save.Cavity) && extension != ".npz" && extension != ".mat":
		return errors.New("--save activity and --save cavity add arrays to the output, so they need -o with a name that ends in .npz or .mat")
	case s.StartVariance != "" && s.Start == "":
		return errors.New("--start-variance needs --start")
	case s.Start != "" && (s.Wavelet != "" || !slices.Contains([]string{"", "auto", "off"}, strings.ToLower(s.Windows))):
		return errors.New("--start holds x, and a solve with --windows or --wavelet is for other unknowns; leave one of them out")
	}
	s.Options.Save = s.save
	s.Options.Save.History = s.save.History || s.Report != "" && s.Truth != ""
	return nil
}

// readStart takes x and its variance from a result. From any other file it takes the one array, or the one that is named.
func (s *Settings) readStart(j *Job) (*framework.Result, error) {
	if s.Start == "" {
		return nil, nil
	}
	read := func(name string) (arrayio.Array, error) {
		a, err := s.read(name, arrayio.Options{Whole: s.signalShape != nil})
		if err == nil && !s.fitsTruth(a, j) {
			err = fmt.Errorf("%s is %s, but x is %s", name, a.Size(), arrayio.Array{Shape: j.shape}.Size())
		}
		return a, err
	}
	meanFile, varianceFile := s.Start, s.StartVariance
	if holds(s.Start, "x") {
		if meanFile += ":x"; varianceFile == "" && holds(s.Start, "variance") {
			varianceFile = s.Start + ":variance"
		}
	}
	mean, err := read(meanFile)
	if err != nil {
		return nil, fmt.Errorf("cannot read the start: %w. It must be a result in .npz or .mat, or an array in the shape of x", err)
	}
	start := &framework.Result{Mean: mean.Entries()}
	if varianceFile != "" {
		variance, err := read(varianceFile)
		if err == nil && !num.AllReal(variance.Entries()) {
			err = fmt.Errorf("%s is complex", varianceFile)
		}
		if err != nil {
			return nil, fmt.Errorf("cannot read the start's variance: %w", err)
		}
		start.Variance = num.Map(variance.Entries(), func(z complex128) float64 { return real(z) })
	}
	return start, nil
}

// holds reports a file, named without a variable, that has this one.
func holds(name, variable string) bool {
	ref := arrayio.ParseRef(name)
	if arrayio.Shared(name) != nil || ref.Variable != "" || !slices.Contains([]string{".npz", ".mat"}, strings.ToLower(filepath.Ext(ref.Path))) {
		return false
	}
	f, err := arrayio.Options{}.Open(ref)
	if err != nil {
		return false // which reading it reports
	}
	defer f.Close()
	return slices.ContainsFunc(f.Variables, func(v arrayio.Variable) bool { return v.Name == variable })
}

// warnUnsaved names what was asked for and is missing, unless the estimator has.
func (j *Job) warnUnsaved() {
	r, save := j.merged.Result, j.settings.save
	var missing []string
	if save.Activity && r.Activity == nil && !slices.ContainsFunc(r.Diagnostics, func(w framework.Warning) bool { return w.Code == framework.WarnNotSaved }) {
		missing = append(missing, "activity")
	}
	if save.Cavity && r.CavityMean == nil {
		missing = append(missing, "cavity")
	}
	if missing == nil || !j.anySolved() {
		return
	}
	why := "the method " + r.Method + " has none"
	if r.Windows > 0 || r.Wavelet != nil {
		why = "x was solved for in windows or wavelets, and not entry by entry"
	} else if r.Oversample > 1 {
		why = "x was solved for on a finer grid, and not entry by entry"
	}
	j.warn(framework.WarnNotSaved, fmt.Sprintf("There is no %s, as %s. Name a prior, and use --method amp, unitary or full-ep.", strings.Join(missing, " or "), why))
}

// savedArrays are those that --save adds.
func (j *Job) savedArrays() (arrays []arrayio.Named) {
	r := j.merged.Result
	if r.Activity != nil {
		arrays = append(arrays, arrayio.Named{Name: "activity", Array: arrayio.FromReal(r.Activity, j.shape...)})
	}
	if r.CavityMean != nil {
		arrays = append(arrays, arrayio.Named{Name: "cavity_mean", Array: j.shaped(r.CavityMean, j.isReal() && num.AllReal(r.CavityMean))}, arrayio.Named{Name: "cavity_variance", Array: arrayio.FromReal(r.CavityVariance, j.shape...)})
	}
	return arrays
}

// shaped gives values the shape of x.
func (j *Job) shaped(values []complex128, isReal bool) arrayio.Array {
	if isReal {
		return arrayio.FromReal(num.Map(values, func(z complex128) float64 { return real(z) }), j.shape...)
	}
	return arrayio.FromComplex(values, j.shape...)
}

// step is an iteration, in the JSON's history.
type step struct {
	Iteration int      `json:"iteration"`
	Change    float64  `json:"change"`
	Variance  float64  `json:"variance"`
	MSE       *float64 `json:"mse,omitempty"`
}

func (j *Job) history(r *framework.Result) (steps []step) {
	for t := 0; j.settings.save.History && t < len(r.History); t++ {
		s := r.History[t]
		if steps = append(steps, step{Iteration: t + 1, Change: s.Change, Variance: s.Variance}); j.truth != nil {
			steps[t].MSE = &s.MSE
		}
	}
	return steps
}
