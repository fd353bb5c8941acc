package solve

import (
	"errors"
	"fmt"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/internal/app/arrayio"
	"github.com/cbamp/cbamp/internal/experiment/method"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/likelihood"
)

// checkPairs refuses flags that cannot go together, by their names. The estimators would
// refuse them too, but only after A is loaded, or even after a solve that learns the prior.
func (s *Settings) checkPairs(prior denoisers.Prior) error {
	can, measured := framework.AbilitiesOf(method.Named(s.Method)), s.likelihoodName()
	if can.SplitsParts { // a real problem needs no splitting, and only the data show one
		can.Likelihoods, can.Intercept = true, true
	}
	switch coupled := capability.Separable(prior); {
	case coupled != nil && !can.Coupled:
		return fmt.Errorf("--method %s cannot go with --prior %s: %w; use --method auto", s.Method, s.spec.Name, coupled)
	case s.Intercept && !can.Intercept:
		return fmt.Errorf("--method %s cannot estimate an intercept, so it cannot go with --intercept; use --method auto, or give A a column of ones", s.Method)
	case measured != "gaussian" && !can.Likelihoods:
		return fmt.Errorf("--method %s needs Gaussian noise, so it cannot use the likelihood of --likelihood %s; use --method auto", s.Method, measured)
	case s.Intercept && measured == "magnitude":
		return errors.New("--intercept cannot go with --likelihood magnitude, which is blind to the phase of a constant; leave one out")
	case s.auto.Windows > 0:
		return s.checkWindows(prior)
	}
	return nil
}

// checkSplitting is the part of checkPairs that has to wait for the data.
func (s *Settings) checkSplitting(j *Job) error {
	can := framework.AbilitiesOf(method.Named(s.Method))
	var flag string
	switch measured := s.likelihoodName(); {
	case !can.SplitsParts || capability.IsReal(j.A) && (j.realMeasurements() || capability.IsReal(j.Prior)):
		return nil
	case measured != "gaussian" && !can.Likelihoods:
		flag = "--likelihood " + measured
	case s.Intercept && !can.Intercept:
		flag = "--intercept"
	default:
		return nil
	}
	return fmt.Errorf("on a complex problem, --method %s takes Gaussian noise only, so it cannot go with %s; use --method auto", s.Method, flag)
}

func (s *Settings) likelihoodName() string {
	if spec, err := likelihood.ParseSpec(s.Likelihood); err == nil {
		return spec.Name
	}
	return "gaussian"
}

func (s *Settings) checkWindows(prior denoisers.Prior) error {
	switch length := s.auto.Windows; {
	case s.Wavelet != "":
		return errors.New("give either --windows or --wavelet, not both")
	case s.Trajectory != "" || s.Maps != "":
		return errors.New("--windows needs --rows, and cannot go with --trajectory or --maps")
	case len(s.shape) != 1:
		return fmt.Errorf("--windows needs a record of one dimension, but --fourier is %s; for an image there is --wavelet", arrayio.Array{Shape: s.shape}.Size())
	case length%2 != 0 || length < 4 || length > s.shape[0]:
		return fmt.Errorf("--windows must be even, and from 4 to the length of --fourier, which is %d, not %d", s.shape[0], length)
	case capability.IsReal(prior):
		return fmt.Errorf("--windows cannot go with a real --prior, as this %s is, since the spectra of windows are complex", s.spec.Name)
	}
	return nil
}
