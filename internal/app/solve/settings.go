// Package solve does the work of ampctl solve and ampctl demo. [Load] reads a job from
// the files that its [Settings] name, and [Job.Run] gives a summary and the files to
// write. Its messages name the command's flags.
package solve

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/app/arrayio"
	"github.com/cbamp/cbamp/internal/app/arrayio/text"
	"github.com/cbamp/cbamp/internal/app/sampling"
	"github.com/cbamp/cbamp/internal/base/suggest"
	"github.com/cbamp/cbamp/internal/experiment/method"
	"github.com/cbamp/cbamp/likelihood"
)

// Settings are what the user asked for. A file is path or path:variable, or empty if there is none.
type Settings struct {
	ConfigFile string // that they came from, and that no output may replace
	Command    string // the command line, for the report

	Matrix, Rows, Measurements, Truth string // the files to read
	Trajectory, Maps                  string
	Transpose                         bool
	Text                              text.Options
	Fourier                           string // the size of the transform, as it was typed
	Conventions                       sampling.Conventions
	Shape, Windows, Wavelet           string // as they were typed
	Oversample                        string
	Standardize                       bool

	Registry   *denoisers.Registry
	Parameters *Parameters // from which the Registry reads arrays, if it does
	Prior      string      // a SPEC; empty to have one learned
	Noise      float64
	LearnNoise bool

	Likelihoods        *likelihood.Registry
	Likelihood         string // a SPEC; empty for Gaussian noise
	NoiseRows          string // the file with each row's variance
	SkipNaN, Intercept bool

	Method, Precision string
	Options           framework.Options
	Holdout           float64 // the share; 0 for none

	Output, VarianceOut, Report string // the files to write

	Start, StartVariance string   // the files of an earlier result
	Save                 []string // as they were typed

	Operator      string // a SPEC, in place of Matrix
	BuildOperator func(spec string) (linop.Operator, error)

	Loading func(text string) // if set, is told of a long wait

	// What check makes of them.
	spec  denoisers.Spec
	shape []int // of the Fourier transform
	auto  framework.Auto
	save  framework.Save

	signalShape []int // that, or --shape

	likelihood likelihood.Likelihood

	axes []int // of y in its file, which the results keep
}

// check finds what it can of bad usage before any array is loaded.
func (s *Settings) check() (err error) {
	var prior denoisers.Prior
	if s.Prior != "" {
		if s.spec, err = denoisers.ParseSpec(s.Prior); err != nil {
			return err
		}
		if prior, err = s.Registry.Build(s.spec); err != nil {
			return err
		}
	}
	if s.Method, err = suggest.Choose("method", s.Method, method.Names()...); err != nil {
		return err
	}
	if s.Precision, err = suggest.Choose("precision", s.Precision, "double", "single"); err != nil {
		return err
	}
	if err := s.checkOperator(); err != nil {
		return err
	}
	switch {
	case s.Matrix == "" && s.Fourier == "" && s.Rows == "" && s.Trajectory == "" && s.Maps == "" || s.Measurements == "":
		return errors.New("solve needs the matrix (-A FILE, or --fourier SIZE --rows FILE) and the measurements (-y FILE). See ampctl solve --help")
	case s.Options.Iterations < 1:
		return fmt.Errorf("iterations must be at least 1, not %d", s.Options.Iterations)
	}
	return cmp.Or(s.checkFourier(), s.checkSignalShape(), s.checkModel(), s.checkReductions(), s.checkMeasurements(), s.checkPairs(prior), s.checkSave(), s.Options.Validate(), s.checkOutputs())
}

func (s *Settings) estimator() framework.Estimator {
	if s.Standardize {
		return framework.Standardized{Estimator: s.method()}
	}
	return s.method()
}

func (s *Settings) method() framework.Estimator {
	// Auto's way to a learned prior on a wavelet is VAMP, unless x is a plain Fourier record.
	image := s.Prior == "" && s.auto.Wavelet != nil && (s.Rows == "" || s.Maps != "") && s.likelihood == nil && !s.Intercept
	if s.Method == method.Auto || s.Method == "vamp" && image {
		return s.auto
	}
	e := method.Named(s.Method)
	if !framework.AbilitiesOf(e).Learns {
		e = framework.LearnFirst{Estimator: e}
	}
	return framework.InBasis{Estimator: framework.Oversampled{Estimator: e, Factor: s.auto.Oversample}, Windows: s.auto.Windows, Wavelet: s.auto.Wavelet}
}

func (s *Settings) read(file string, o arrayio.Options) (arrayio.Array, error) {
	o.Text = s.Text
	a, err := o.Read(arrayio.ParseRef(file))
	if file == s.Measurements {
		s.axes = a.Axes
	}
	return a, err
}
