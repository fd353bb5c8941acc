package sweep

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/internal/experiment/instance"
	"github.com/cbamp/cbamp/internal/experiment/trials"
	"github.com/cbamp/cbamp/internal/solver/capability"
)

// Sweep is a configuration whose every cell has been checked.
type Sweep struct {
	config    Config
	registry  *denoisers.Registry
	families  map[string]family
	truth     *denoisers.Spec // nil if each prior is its own truth
	assumed   []denoisers.Spec
	axes      []axis
	priors    map[string]*prior // by spelling
	rows      []row
	layout    denoisers.Layout
	examples  *prior          // the truth, if x is one of some signals
	effective map[string]bool // by key, the axes that have set a parameter

	likelihoodFamilies map[string]family
	likelihoodSpecs    map[string]denoisers.Spec     // by their text
	measurements       map[string]*measurement       // by spelling
	ambiguities        map[[2]any]instance.Ambiguity // by the true prior and likelihood
}

// row is a method and a prior at a cell of the grid.
type row struct {
	method                     string
	estimator                  framework.Estimator
	variant                    int // which of the priors
	at                         []int
	alpha, noise               float64
	learnNoise                 bool
	assumed, truth             *prior
	likelihood, trueLikelihood *measurement
	ambiguity                  instance.Ambiguity
	source                     *trials.Source
	power                      float64 // E|x|²
}

// New checks a configuration. Its priors are from the registry, or if that is nil are built in.
func New(config Config, registry *denoisers.Registry) (*Sweep, error) {
	config, err := config.normal()
	if err != nil {
		return nil, err
	}
	s := &Sweep{
		config: config, registry: cmp.Or(registry, denoisers.Builtin()), families: map[string]family{}, priors: map[string]*prior{}, effective: map[string]bool{},
		likelihoodFamilies: map[string]family{}, likelihoodSpecs: map[string]denoisers.Spec{}, measurements: map[string]*measurement{}, ambiguities: map[[2]any]instance.Ambiguity{},
	}
	if err := cmp.Or(s.readPriors(), s.readLikelihoods(), s.readSignal()); err != nil {
		return nil, err
	}
	if s.axes, err = s.readGrid(); err != nil {
		return nil, err
	}
	count := float64(len(config.Methods) * len(s.assumed))
	for _, a := range s.axes {
		if count *= float64(len(a.Values)); count > mostRows {
			return nil, errors.New("the grid, methods and priors make more than a million cells; divide them among several sweeps")
		}
	}
	if solves := count * float64(config.Trials); solves > mostSolves {
		return nil, fmt.Errorf("trials = %d makes %.3g solves over the grid, methods and priors, but a sweep can run and store at most 100 million; lower trials to %.0f or fewer",
			config.Trials, solves, math.Floor(mostSolves/count))
	}
	for at, more := make([]int, len(s.axes)), true; more; more = next(at, s.axes) {
		if err := s.addCell(slices.Clone(at)); err != nil {
			return nil, err
		}
	}
	for _, a := range s.axes {
		if err := s.checkEffect(a); err != nil {
			return nil, err
		}
	}
	slices.SortStableFunc(s.rows, func(a, b row) int {
		return cmp.Or(slices.Index(config.Methods, a.method)-slices.Index(config.Methods, b.method), a.variant-b.variant)
	})
	return s, nil
}

func (s *Sweep) addCell(at []int) error {
	seen := map[[2]*prior]int{}
	for variant, spec := range s.assumed {
		r, err := s.newRow(s.point(at, spec))
		if err != nil {
			return err
		}
		if other, twice := seen[[2]*prior{r.assumed, r.truth}]; twice && s.truth == nil {
			return fmt.Errorf("the priors %s and %s are both %s on this grid; keep one, or give a true_prior", s.assumed[other], spec, r.assumed.spec)
		}
		seen[[2]*prior{r.assumed, r.truth}] = variant
		r.variant, r.at = variant, at
		for _, r.method = range s.config.Methods {
			r.estimator, _ = s.config.Estimators.Lookup(r.method) // the name has been checked
			if err := r.checkMethod(); err != nil {
				return err
			}
			s.rows = append(s.rows, r)
		}
	}
	return nil
}

func (p point) validate() error {
	switch {
	case p.n < 1 || p.n > 1e9:
		return fmt.Errorf("n must be from 1 to a billion, not %.0f", p.n)
	case !(p.alpha > 0) || math.IsInf(p.alpha, 0):
		return fmt.Errorf("alpha, the number of measurements for each unknown, must be positive and finite, not %g; give it as in alpha = 0.5, or in the grid", p.alpha)
	}
	for _, noise := range []float64{p.noise, p.trueNoise} {
		if !(noise >= 0) || math.IsInf(noise, 0) {
			return fmt.Errorf("noise is a variance, so it must be finite and not negative, not %g", noise)
		}
	}
	return nil
}

func (s *Sweep) newRow(p point) (r row, err error) {
	r = row{alpha: p.alpha, noise: p.noise, learnNoise: p.learnNoise}
	if err := p.validate(); err != nil {
		return r, err
	}
	if r.assumed, err = s.build(p.assumed); err != nil {
		return r, err
	}
	if r.truth = s.examples; r.truth == nil {
		if r.truth, err = s.build(p.truth); err != nil {
			return r, err
		}
	}
	if r.likelihood, err = s.buildLikelihood(p.likelihood); err != nil {
		return r, err
	}
	if r.trueLikelihood, err = s.buildLikelihood(p.trueLikelihood); err != nil {
		return r, err
	}
	setting := instance.Setting{Rows: instance.Rows(p.alpha, int(p.n)), Cols: int(p.n), Prior: r.truth.Prior, Noise: p.trueNoise, Likelihood: r.trueLikelihood.Likelihood}
	setting.Profile, setting.Layout = s.config.Profile, s.layout
	if err := s.checkDraws(r.truth, setting); err != nil {
		return r, err
	}
	r.power = r.truth.power
	if setting.Matrix, err = instance.ParseEnsemble(cmp.Or(p.matrix, "gaussian")); err != nil {
		return r, err
	}
	r.source = &trials.Source{Seed: s.config.Seed, Setting: setting, Spec: r.truth.spec, LikelihoodSpec: r.trueLikelihood.spec}
	if err := s.checkLikelihoods(&r); err != nil {
		return r, err
	}
	return r, setting.Matrix.Check(setting.Rows, setting.Cols, capability.IsReal(setting.Prior))
}

func (r row) learns() bool { return r.learnNoise || r.assumed.incomplete || r.likelihood.incomplete }

func (r row) checkMethod() error {
	can := framework.AbilitiesOf(r.estimator)
	if !can.Likelihoods && r.likelihood.Likelihood != nil {
		return fmt.Errorf("the method %s takes only Gaussian noise, and not the likelihood %s; use auto, amp, ep or full-ep", r.method, r.likelihood.spec)
	}
	if err := capability.Separable(r.assumed.Prior); err != nil && !can.Coupled {
		return fmt.Errorf("the method %s: %w; use auto, amp or unitary", r.method, err)
	}
	if !can.Learns && r.learns() {
		what := "the noise"
		if r.assumed.incomplete {
			what = fmt.Sprintf("what the prior %q leaves out", r.assumed.spec)
		} else if r.likelihood.incomplete {
			what = fmt.Sprintf("what the likelihood %q leaves out", r.likelihood.spec)
		}
		return fmt.Errorf("the method %s cannot learn %s; give that, or use auto, amp or unitary", r.method, what)
	}
	if can.SplitsParts && (!capability.IsReal(r.assumed.Prior) || !capability.IsReal(r.truth.Prior)) {
		if err := r.assumed.checkMarginals(); err != nil {
			return fmt.Errorf("prior %s: %w", r.assumed.spec, err)
		}
	}
	return nil
}
