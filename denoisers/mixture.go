package denoisers

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/spec"
)

var (
	_ builtin   = GaussianMixture{}
	_ Composite = GaussianMixture{}
	_ Learner   = GaussianMixture{}
)

// GaussianMixture is Σ_k Weights[k] CN(Means[k], Vars[k]), or the same of real
// normal distributions if Real is set. Its SPEC name is "gaussian-mixture".
//
// Weights or Vars that are empty are left to be learned; empty Means are zero.
// The slices must not change while the prior is in use.
type GaussianMixture struct {
	Weights []float64 // in proportion: they need not add up to 1
	Means   []complex128
	Vars    []float64
	Parts   int // how many there are; 0 means as many as the lists hold, or else 4
	Real    bool
}

const (
	defaultParts = 4
	maxParts     = 1024
)

var mixtureFamily = Family{
	Name:    "gaussian-mixture",
	Summary: "a draw from one of several normal distributions",
	Params: []Param{
		{Name: "weights", Summary: "how often each part is drawn, as in [0.7,0.2,0.1]", Default: learn},
		{Name: "means", Summary: "the mean of each part, real or complex, or learn", Default: "0"},
		{Name: "vars", Summary: "the variance of each part", Default: learn},
		{Name: "parts", Summary: "how many parts there are; auto is the length of the lists, or else 4", Default: "auto"},
		rhoParam, realParam,
	},
	New: func(args *Args) (Prior, error) {
		g := GaussianMixture{Real: args.Bool("real")}
		if !spec.Is(args, "weights", learn) {
			g.Weights = args.Floats("weights")
		}
		free := spec.Is(args, "means", learn)
		if !free && !spec.Is(args, "means", "0") {
			g.Means = args.Complexes("means")
		}
		if !spec.Is(args, "vars", learn) {
			g.Vars = args.Floats("vars")
		}
		if !spec.Is(args, "parts", "auto") {
			if g.Parts = args.Int("parts"); g.Parts == 0 {
				return nil, errParts(0)
			}
		}
		if g.Parts == g.listed() {
			g.Parts = 0
			if g.listed() == 0 {
				g.Parts = defaultParts
			}
		}
		if free {
			return withSpike(args, freeMeans{given: g}), nil
		}
		return withSpike(args, g), nil
	},
}

func errParts(n int) error { return fmt.Errorf("parts must be from 1 to %d, not %d", maxParts, n) }

func (g GaussianMixture) listed() int { return cmp.Or(len(g.Weights), len(g.Means), len(g.Vars)) }

func (g GaussianMixture) count() int { return cmp.Or(g.Parts, g.listed(), defaultParts) }

// entry returns list[k], or a default where the list is left out.
func entry[T any](list []T, k int, otherwise T) T {
	if k < len(list) {
		return list[k]
	}
	return otherwise
}

// Validate implements [Validator].
func (g GaussianMixture) Validate() error {
	n := g.count()
	if n < 1 || n > maxParts {
		return errParts(n)
	}
	for k, length := range [...]int{len(g.Weights), len(g.Means), len(g.Vars)} {
		if length != 0 && length != n {
			return fmt.Errorf("the mixture has %d parts, but %s lists %d; give one value for each part", n, [...]string{"weights", "means", "vars"}[k], length)
		}
	}
	for k, list := range [...][]float64{g.Weights, g.Vars} {
		for _, v := range list {
			if !(v > 0 && v <= math.MaxFloat64/maxParts) {
				return fmt.Errorf("%s must be positive and finite, not %g", [...]string{"weights", "vars"}[k], v)
			}
		}
	}
	err := checkPlaces("means", g.Means, g.Real)
	if len(g.Vars) == 0 {
		err = lacking("vars", err)
	}
	if len(g.Weights) == 0 && n > 1 {
		err = lacking("weights", err)
	}
	return err
}

// Moments implements [Prior].
func (g GaussianMixture) Moments() (mean complex128, variance float64) {
	parts, err := g.Components()
	if err != nil {
		return 0, 0
	}
	return momentsOf(parts)
}

func momentsOf(parts []Component) (mean complex128, variance float64) {
	for _, part := range parts {
		mean += num.Scale(part.Weight, part.Mean)
	}
	for _, part := range parts {
		variance += part.Weight * (part.Var + num.Abs2(part.Mean-mean))
	}
	return mean, variance
}

// IsReal implements [RealValued].
func (g GaussianMixture) IsReal() bool { return g.Real }

// Components implements [Composite].
func (g GaussianMixture) Components() ([]Component, error) {
	if err := g.Validate(); err != nil {
		return nil, err
	}
	parts, total := make([]Component, len(g.Vars)), cmp.Or(sum(g.Weights), 1)
	for k := range parts {
		parts[k] = Component{entry(g.Weights, k, 1) / total, entry(g.Means, k, 0), g.Vars[k]}
	}
	return parts, nil
}

// Marginals implements [Splitter].
func (g GaussianMixture) Marginals() (re, im Prior, err error) {
	if g.Real {
		return g, origin{}, g.Validate()
	}
	x := GaussianMixture{Weights: g.Weights, Real: true}
	for _, v := range g.Vars {
		x.Vars = append(x.Vars, v/2)
	}
	y := x
	for _, mean := range g.Means {
		x.Means, y.Means = append(x.Means, complex(real(mean), 0)), append(y.Means, complex(imag(mean), 0))
	}
	return x, y, g.Validate()
}

// String returns the SPEC of g.
func (g GaussianMixture) String() string {
	var items []string
	if g.listed() != g.count() {
		items = append(items, fmt.Sprint("parts=", g.count()))
	}
	for _, list := range [][2]string{{"weights", formatList(g.Weights)}, {"means", formatList(g.Means)}, {"vars", formatList(g.Vars)}} {
		if list[1] != "[]" {
			items = append(items, list[0]+"="+list[1])
		}
	}
	return mixtureFamily.Name + ":" + strings.Join(items, ",") + realSuffix(g.Real)
}

// Sample implements [Sampler].
func (g GaussianMixture) Sample(x []complex128, rng *rand.Rand) error {
	return sampleComposite(g, g.Real, x, rng)
}

// Denoise implements [Prior].
func (g GaussianMixture) Denoise(mean []complex128, variance []float64, r []complex128, sigma []float64) error {
	return denoiseAlone(g, vectors{mean, variance, r, sigma})
}

func (g GaussianMixture) denoiseBeside(s spike, v vectors) float64 {
	var room [partsOnStack]part
	m := g.mixer(room[:0])
	return m.denoise(s, v, false)
}

// LogZ implements [Normalizer].
func (g GaussianMixture) LogZ(logZ []float64, r []complex128, sigma []float64) error {
	if err := check(g, len(r), len(logZ), len(sigma)); err != nil {
		return err
	}
	var room [partsOnStack]part
	m := g.mixer(room[:0])
	for i := range r {
		var found bool
		if logZ[i], found = m.centredLogZ(r[i], sigma[i]); found {
			continue
		}
		logZ[i] = math.Inf(-1)
		for k := range m.parts {
			logZ[i] = num.LogAdd(logZ[i], math.Log(m.parts[k].weight)+m.parts[k].logZ(r[i], sigma[i]))
		}
	}
	return nil
}

// Guess implements [Learner].
func (g GaussianMixture) Guess(power, _ float64) (Prior, error) { return guessAlone(g, power) }

// guess spreads the variances of parts that have no means 13 dB apart, the wider
// ones being the rarer, as in a compressible signal. EM cannot tell equal parts
// apart, and is slow to widen one that starts below the noise.
func (g GaussianMixture) guess(power float64) Prior {
	n := g.count()
	widthRange, weightRange := min(math.Pow(20, float64(n-1)), 1e6), 10.0
	if len(g.Means) > 0 {
		widthRange = 2
	}
	if len(g.Means) > 0 || len(g.Vars) > 0 {
		weightRange = 1
	}
	geometric := func(span float64) []float64 {
		steps := make([]float64, n)
		for k := range steps {
			steps[k] = math.Pow(span, float64(k)/float64(max(n-1, 1)))
		}
		return steps
	}
	if g.Parts = 0; len(g.Weights) == 0 {
		g.Weights = geometric(1 / weightRange)
		total := sum(g.Weights)
		for k := range g.Weights {
			g.Weights[k] /= total
		}
	}
	if len(g.Vars) == 0 {
		g.Vars = geometric(widthRange)
		total, spread, ofMeans := sum(g.Weights), 0.0, 0.0
		for k, w := range g.Weights {
			spread, ofMeans = spread+w/total*g.Vars[k], ofMeans+w/total*num.Abs2(entry(g.Means, k, 0))
		}
		for k := range g.Vars {
			g.Vars[k] = usable(g.Vars[k]/spread*max(power-ofMeans, power/10), power)
		}
	}
	return g
}

// Learn implements [Learner].
func (g GaussianMixture) Learn(current Prior, mean []complex128, variance []float64, r []complex128, sigma []float64) (Prior, error) {
	return learnAlone(g, current, vectors{mean, variance, r, sigma})
}

// improve is given π_ik, the probability that entry i is of part k, by the pass.
//
//	w_k ∝ Σ_i π_ik,   τ_k = Σ_i π_ik E_k|x_i − μ_k|² / Σ_i π_ik
func (g GaussianMixture) improve(current Prior, s spike, v vectors) (Prior, float64) {
	next, ok := current.(GaussianMixture)
	if !ok || next.count() != g.count() {
		return nil, 0
	}
	var room [partsOnStack]part
	m := next.mixer(room[:0])
	active := m.denoise(s, v, true)
	if len(g.Weights) == 0 {
		next.Weights = make([]float64, len(m.parts))
		for k, p := range m.parts {
			next.Weights[k] = share(p.count, active, p.weight, len(v.r))
		}
	}
	if len(g.Vars) == 0 {
		next.Vars = slices.Clone(next.Vars)
		for k, p := range m.parts {
			next.Vars[k] = usable(p.energy/p.count, next.Vars[k])
		}
	}
	return next, active
}
