// Package sweeps does what ampctl sweep adds to package sweep: it reads the TOML file, has
// Slurm run the trials, and writes the table, the figures and the report.
package sweeps

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/internal/app/config"
	"github.com/cbamp/cbamp/internal/app/prediction"
	"github.com/cbamp/cbamp/internal/base/atomicfile"
	"github.com/cbamp/cbamp/internal/experiment/method"
	"github.com/cbamp/cbamp/validation/sweep"
)

// File is a sweep's TOML file.
type File struct {
	sweep.Config
	detection *sweep.DetectionConfig // in its place, if the sweep is of that kind
	flags     []string               // that name its profile and examples, wherever a copy of the file lies
	document  []byte                 // the file as it was when read
}

// assumedNoise is a variance, or the word learn.
type assumedNoise struct{ *sweep.Config }

func (n assumedNoise) Type() string   { return "float64" }
func (n assumedNoise) String() string { return fmt.Sprint(n.Noise) }

func (n assumedNoise) Set(text string) (err error) {
	if n.LearnNoise = strings.EqualFold(strings.TrimSpace(text), "learn"); !n.LearnNoise {
		n.Noise, err = strconv.ParseFloat(text, 64)
	}
	return err
}

// ReadFile also gives those of the command's flags that registryKeys name their values.
func ReadFile(path string, commandFlags *pflag.FlagSet, registryKeys []config.Key) (file File, err error) {
	c, flags := &file.Config, pflag.NewFlagSet("", pflag.ContinueOnError)
	seed, trueNoise := flags.Int("seed", 1, ""), flags.Float64("true_noise", 0, "")
	flags.IntVar(&c.N, "n", 1000, "")
	flags.IntVar(&c.Trials, "trials", 20, "")
	flags.IntVar(&c.Iterations, "iterations", framework.DefaultIterations, "")
	flags.Float64Var(&c.Alpha, "alpha", 0, "")
	flags.Float64Var(&c.SuccessMSE, "success_mse", 0, "")
	flags.Float64Var(&c.Tolerance, "tol", framework.DefaultTolerance, "")
	flags.Float64Var(&c.Damping, "damping", 0, "")
	flags.StringVar(&c.Matrix, "matrix", "gaussian", "")
	flags.StringVar(&c.TruePrior, "true_prior", "", "")
	flags.StringVar(&c.Likelihood, "likelihood", "", "")
	flags.StringVar(&c.TrueLikelihood, "true_likelihood", "", "")
	predict := flags.Bool("state_evolution", true, "")
	flags.Var(assumedNoise{c}, "noise", "")
	var signal prediction.Signal
	flags.StringVar(&signal.Shape, "shape", "", "")
	flags.IntVar(&signal.Columns, "columns", 1, "")
	link := addDetectionKeys(flags)
	keys := []config.Key{{Name: "methods", Flag: "method"}, {Name: "prior", Flag: "priors"}}
	flags.VisitAll(func(f *pflag.Flag) { keys = append(keys, config.Key{Name: f.Name, Flag: f.Name}) })
	flags.StringArrayVar(&c.Methods, "method", nil, "")
	flags.StringArrayVar(&c.Priors, "priors", nil, "")
	registryKeys = append(slices.Clip(registryKeys), config.Key{Name: "profile", Flag: "profile", Path: true}, config.Key{Name: "signal", Flag: "signal", Path: true})
	for _, key := range registryKeys {
		flags.AddFlag(commandFlags.Lookup(key.Flag))
	}
	if c.Grid, file.document, err = config.ApplyWithTable(path, flags, append(keys, registryKeys...), "grid"); err != nil {
		if strings.Contains(err.Error(), ", not [") {
			err = fmt.Errorf("%w. Lists of alpha, n, noise, matrix or likelihood go under [grid], as do those of a detection sweep", err)
		}
		return file, err
	}
	if *seed < 0 {
		return file, fmt.Errorf("%s: seed must not be negative, but is %d", path, *seed)
	}
	c.Seed = uint64(*seed)
	if file.detection, err = link.config(flags, *c); err != nil {
		return file, fmt.Errorf("%s: %w", path, err)
	} else if file.detection != nil {
		if slices.ContainsFunc([]string{"profile", "signal", "shape", "columns"}, flags.Changed) {
			return file, fmt.Errorf("%s: a detection sweep takes no profile, signal, shape or columns", path)
		}
		return file, nil
	}
	if c.SkipPredictions = !*predict; !flags.Changed("method") {
		c.Methods = []string{method.Auto}
	}
	if flags.Changed("true_noise") {
		c.TrueNoise = trueNoise
	}
	if c.RunAll = c.Tolerance == 0; !flags.Changed("tol") {
		c.Tolerance = 0
	}
	if err := cmp.Or(file.checkGiven(flags), file.readDesign(flags, signal)); err != nil {
		return file, fmt.Errorf("%s: %w", path, err)
	}
	return file, nil
}

// readDesign reads the profile and the examples.
func (f *File) readDesign(flags *pflag.FlagSet, signal prediction.Signal) (err error) {
	if signal.File = flags.Lookup("signal").Value.String(); signal.Columns < 1 {
		return fmt.Errorf("columns must be at least 1, not %d", signal.Columns)
	}
	if f.Signal, err = signal.Read(); err != nil {
		return err
	} else if f.Signal != nil && f.Signal.Layout.Shape != nil && !flags.Changed("n") {
		f.N = 0
	}
	for _, name := range []string{"profile", "signal"} {
		if file := flags.Lookup(name).Value.String(); file != "" {
			if here, err := os.Getwd(); err == nil && !filepath.IsAbs(file) {
				file = here + string(filepath.Separator) + file
			}
			f.flags = append(f.flags, "--"+name+"="+file)
		}
	}
	f.Profile, err = prediction.ReadProfile(flags.Lookup("profile").Value.String())
	return err
}

// checkGiven refuses what a Config would silently take for a default.
func (f File) checkGiven(flags *pflag.FlagSet) error {
	var onGrid []string
	for key := range f.Grid {
		onGrid = append(onGrid, strings.ReplaceAll(strings.ToLower(key), "-", "_"))
	}
	has := func(key string) bool { return flags.Changed(key) || slices.Contains(onGrid, key) }
	switch {
	case f.Iterations < 1:
		return fmt.Errorf("iterations must be positive, not %d", f.Iterations)
	case flags.Changed("success_mse") && f.SuccessMSE == 0:
		return errors.New("success_mse must be positive, not 0")
	case has("true_noise") && !has("noise") && !has("assumed_noise"):
		return errors.New(`the true noise is given, but not what the methods assume; add noise = VAR, or noise = "learn"`)
	case (f.LearnNoise || !has("noise") && has("assumed_noise")) && !has("true_noise") && !slices.Contains(onGrid, "noise"):
		return errors.New("the noise that the data really have is not given; add true_noise = VAR")
	}
	return nil
}

// Fingerprints returns, by the key of each family that a plugin serves, the hash of that plugin's file.
func Fingerprints(servedBy map[string]string) (map[string]string, error) {
	hashes := map[string]string{}
	for name, path := range servedBy {
		hash, err := atomicfile.SHA256(path)
		if err != nil {
			return nil, err
		}
		hashes[name] = "sha256:" + hash
	}
	return hashes, nil
}
