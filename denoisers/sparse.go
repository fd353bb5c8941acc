package denoisers

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/density"
)

var (
	_ builtin   = Sparse{}
	_ Composite = Sparse{}
	_ Learner   = Sparse{}
)

// Sparse is (1−Rho) δ₀ + Rho Slab: another prior with a spike at zero beside it.
// In a SPEC it is the parameter rho. A Rho of 0 is left to be learned.
//
// Slab can be any [Normalizer]. Where it lacks some other capability, Sparse
// returns [errors.ErrUnsupported]. For a Slab of your own to learn its parameters
// too, make it a [WeightedLearner].
type Sparse struct {
	Rho  float64 // ρ
	Slab Prior
}

// WeightedLearner is a [Learner] that can learn as the Slab of a [Sparse].
type WeightedLearner interface {
	Learner

	// LearnWeighted returns the prior that best explains the posteriors under current,
	// where entry i counts weights[i] times: the probability that it is not the spike's.
	// It must not keep or change the slices.
	LearnWeighted(current Prior, weights []float64, r []complex128, sigma []float64) (next Prior, err error)
}

var rhoParam = Param{Name: "rho", Summary: "below 1, or learn, adds a spike: an entry is zero with probability 1 − rho", Default: "1"}

// withSpike applies rhoParam to a prior.
func withSpike(args *Args, slab Prior) Prior {
	if rho := readRho(args); rho != 1 {
		return Sparse{rho, slab}
	}
	return slab
}

func errRho(rho float64) error {
	return fmt.Errorf("rho is the fraction of non-zero entries, so it must be above 0 and at most 1, not %g", rho)
}

// checkRho adds what is wrong with rho to what is wrong with the slab.
func checkRho(rho float64, slab error) error {
	switch {
	case !(rho >= 0 && rho <= 1):
		return errRho(rho)
	case rho == 0:
		return lacking("rho", slab)
	}
	return slab
}

// spike is a point at zero that competes with a prior. The zero value is no spike.
type spike struct {
	odds    float64 // (1−ρ)/ρ
	logOdds float64
}

func newSpike(rho float64) spike {
	return spike{min((1-rho)/rho, math.MaxFloat64), math.Log1p(-rho) - math.Log(rho)}
}

func (s spike) present() bool { return s.odds > 0 }

// store sets entry i of v from the posterior (m, v) of a non-zero entry, and
// returns π, the probability that the entry is one.
//
//	f_a = πm,   f_c = πv + π(1−π)|m|²
func (s spike) store(v *vectors, i int, p density.Posterior) (on float64) {
	if !s.present() {
		v.mean[i], v.variance[i] = p.Mean, p.Variance
		return 1
	}
	lead := p.Evidence - s.logOdds
	trailing := num.Decay(math.Abs(lead))
	on = 1 / (1 + trailing)
	off := trailing * on
	if lead < 0 {
		on, off = off, on
	}
	v.mean[i] = num.Scale(on, p.Mean)
	v.variance[i] = min(on*p.Variance+dot(num.Scale(off, v.mean[i]), p.Mean), math.MaxFloat64)
	return on
}

// spikeable is a prior of this package, which weighs itself against a spike in
// the pass that denoises.
type spikeable interface {
	Prior
	Validator

	// denoiseBeside assumes valid arguments, and returns the sum of π.
	denoiseBeside(s spike, v vectors) (active float64)
}

// own returns the slab if it can do in one pass what LogZ, Denoise and LearnWeighted do in
// three. A type that embeds one of ours has the same hidden methods, but may have replaced Denoise.
func (s Sparse) own() (spikeable, bool) {
	switch s.Slab.(type) {
	case Gaussian, GaussianMixture, Laplace, laplacePart, Discrete, QAM, PSK, *Radial, *parametric, freeMeans:
		return s.Slab.(spikeable), true
	}
	return nil, false
}

// incompleteSlab returns a slab that has parameters to learn by its public methods.
func (s Sparse) incompleteSlab() (WeightedLearner, bool) {
	slab, learns := s.Slab.(WeightedLearner)
	v, validates := s.Slab.(Validator)
	return slab, learns && validates && errors.Is(v.Validate(), ErrIncomplete)
}

func (s Sparse) learnable() (learnable, bool) {
	slab, _ := s.own()
	l, ok := slab.(learnable)
	return l, ok
}

// Validate implements [Validator].
func (s Sparse) Validate() error {
	if _, ok := s.Slab.(Normalizer); !ok {
		return fmt.Errorf("a spike needs a Slab that knows its log z, but %T has no LogZ method", s.Slab)
	}
	var err error
	if slab, ok := s.Slab.(Validator); ok {
		err = slab.Validate()
	}
	_, fused := s.learnable()
	if _, weighted := s.Slab.(WeightedLearner); !fused && !weighted && errors.Is(err, ErrIncomplete) {
		return errors.New("to learn beside a spike, a Slab needs the method LearnWeighted; add that, or give it all its parameters: " + err.Error())
	}
	return checkRho(s.Rho, err)
}

// Moments implements [Prior].
func (s Sparse) Moments() (mean complex128, variance float64) {
	if s.Slab == nil {
		return 0, 0
	}
	mean, variance = s.Slab.Moments()
	return num.Scale(s.Rho, mean), s.Rho * (variance + (1-s.Rho)*num.Abs2(mean))
}

// IsReal implements [RealValued].
func (s Sparse) IsReal() bool { return onRealLine(s.Slab) }

func onRealLine(prior Prior) bool {
	valued, ok := prior.(RealValued)
	return ok && valued.IsReal()
}

// String returns the SPEC of s, if its Slab has one that takes rho.
func (s Sparse) String() string {
	if g, ok := s.Slab.(Gaussian); ok {
		return BernoulliGaussian{s.Rho, g.Mean, g.Var, g.Real}.String()
	}
	if g, ok := s.Slab.(freeMeans); ok && g.single {
		return fmt.Sprintf("%s:rho=%s,mean=%s,%s", bernoulliGaussianFamily.Name, formatLearnable(s.Rho), learn, g.given.gaussian().arguments())
	}
	if _, ok := s.own(); ok {
		return fmt.Sprintf("%v,rho=%s", s.Slab, formatLearnable(s.Rho))
	}
	return fmt.Sprintf("%v with a spike (rho=%s)", s.Slab, formatLearnable(s.Rho))
}

// Denoise implements [Prior].
func (s Sparse) Denoise(mean []complex128, variance []float64, r []complex128, sigma []float64) error {
	if err := check(s, len(r), len(mean), len(variance), len(sigma)); err != nil {
		return err
	}
	_, err := s.denoise(vectors{mean, variance, r, sigma})
	return err
}

var logZBuffers = sync.Pool{New: func() any { return new([]float64) }}

func (s Sparse) denoise(v vectors) (active float64, err error) {
	if slab, ok := s.own(); ok {
		return slab.denoiseBeside(newSpike(s.Rho), v), nil
	}
	buffer := logZBuffers.Get().(*[]float64)
	defer logZBuffers.Put(buffer)
	*buffer = slices.Grow((*buffer)[:0], len(v.r))[:len(v.r)]
	return s.weigh(v, *buffer)
}

// weigh denoises by the slab's public methods, and sets each entry's π.
func (s Sparse) weigh(v vectors, weights []float64) (active float64, err error) {
	if err := s.Slab.(Normalizer).LogZ(weights, v.r, v.sigma); err != nil {
		return 0, fmt.Errorf("a spike needs the log z of its slab: %w", err)
	}
	if err := s.Slab.Denoise(v.mean, v.variance, v.r, v.sigma); err != nil {
		return 0, err
	}
	zero := newSpike(s.Rho)
	for i, logZ := range weights {
		if math.IsNaN(logZ) {
			return 0, fmt.Errorf("the slab's log z is NaN at R = %g and Σ = %g", v.r[i], v.sigma[i])
		}
		weights[i] = zero.store(&v, i, density.Posterior{Mean: v.mean[i], Variance: v.variance[i], Evidence: logZ + num.Abs2(v.r[i])/v.sigma[i]})
		active += weights[i]
	}
	return active, nil
}

// LogZ implements [Normalizer].
func (s Sparse) LogZ(logZ []float64, r []complex128, sigma []float64) error {
	if err := check(s, len(r), len(logZ), len(sigma)); err != nil {
		return err
	}
	if err := s.Slab.(Normalizer).LogZ(logZ, r, sigma); err != nil {
		return err
	}
	logOn, logOff := math.Log(s.Rho), math.Log1p(-s.Rho)
	for i := range r {
		logZ[i] = num.LogAdd(logOn+logZ[i], logOff-num.Abs2(r[i])/sigma[i])
	}
	return nil
}

// slabAs returns a capability of the slab of a valid s.
func slabAs[C any](s Sparse, what string) (C, error) {
	slab, ok := s.Slab.(C)
	if err := s.Validate(); err != nil || ok {
		return slab, err
	}
	return slab, fmt.Errorf("%v has no %s: %w", s.Slab, what, errors.ErrUnsupported)
}

// Sample implements [Sampler].
func (s Sparse) Sample(x []complex128, rng *rand.Rand) error {
	slab, err := slabAs[Sampler](s, "sampler")
	if err != nil {
		return err
	}
	if err := slab.Sample(x, rng); err != nil {
		return err
	}
	for i := range x {
		if rng.Float64() >= s.Rho {
			x[i] = 0
		}
	}
	return nil
}

// Components implements [Composite].
func (s Sparse) Components() ([]Component, error) {
	slab, err := slabAs[Composite](s, "finite list of components")
	if err != nil {
		return nil, err
	}
	parts, err := slab.Components()
	if err != nil || s.Rho == 1 {
		return parts, err
	}
	all := []Component{{Weight: 1 - s.Rho}}
	for _, part := range parts {
		if part.Weight *= s.Rho; part.Mean == 0 && part.Var == 0 {
			all[0].Weight += part.Weight
		} else {
			all = append(all, part)
		}
	}
	return all, nil
}

// Marginals implements [Splitter].
func (s Sparse) Marginals() (re, im Prior, err error) {
	slab, err := slabAs[Splitter](s, "marginals")
	if err != nil {
		return nil, nil, err
	}
	if re, im, err = slab.Marginals(); err != nil {
		return nil, nil, err
	}
	beside := func(part Prior) Prior {
		if mean, variance := part.Moments(); mean == 0 && variance == 0 {
			return origin{}
		}
		return Sparse{s.Rho, part}
	}
	return beside(re), beside(im), nil
}

// Guess implements [Learner]. If the slab's size is known, the power gives ρ.
// Otherwise ρ starts at half the rate, about the most that can be recovered.
func (s Sparse) Guess(power, rate float64) (Prior, error) {
	if err := s.Validate(); err != nil && !errors.Is(err, ErrIncomplete) {
		return nil, err
	}
	power = usable(power, 1) // y = 0 has no scale, and gives x = 0 at any
	slab, learns := s.learnable()
	weighted, incomplete := s.incompleteSlab()
	if s.Rho == 0 {
		s.Rho = usable(rate, 1) / 2
		if !incomplete && (!learns || slab.Validate() == nil) {
			mean, variance := s.Slab.Moments()
			s.Rho = usable(power/(variance+num.Abs2(mean)), s.Rho)
		}
		s.Rho = min(max(s.Rho, 1e-6), 0.9)
	}
	if learns {
		s.Slab = slab.guess(usable(power/s.Rho, 1))
	} else if incomplete {
		var err error
		if s.Slab, err = weighted.Guess(usable(power/s.Rho, 1), usable(rate, 1)/s.Rho); err != nil {
			return nil, err
		}
	}
	return s, nil
}

// Learn implements [Learner]. The next ρ is the mean of π.
func (s Sparse) Learn(current Prior, mean []complex128, variance []float64, r []complex128, sigma []float64) (Prior, error) {
	now, ok := current.(Sparse)
	if !ok {
		return nil, errNotCurrent(current)
	}
	err := check(now, len(r), len(mean), len(variance), len(sigma))
	if err != nil {
		return nil, err
	}
	v, next, active := vectors{mean, variance, r, sigma}, now, 0.0
	if slab, learns := s.learnable(); learns {
		if next.Slab, active = slab.improve(now.Slab, newSpike(now.Rho), v); next.Slab == nil {
			return nil, errNotCurrent(now.Slab)
		}
	} else if slab, incomplete := s.incompleteSlab(); incomplete {
		weights := make([]float64, len(r))
		if active, err = now.weigh(v, weights); err == nil {
			next.Slab, err = slab.LearnWeighted(now.Slab, weights, r, sigma)
		}
	} else {
		active, err = now.denoise(v)
	}
	if err != nil {
		return nil, err
	}
	if n := float64(len(r)); s.Rho == 0 && n > 0 {
		next.Rho = min(share(active, n, now.Rho, len(r)), max(now.Rho, 1-1e-3/n))
	}
	return next, nil
}
