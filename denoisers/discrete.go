package denoisers

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/spec"
	"github.com/cbamp/cbamp/internal/density"
)

var (
	_ builtin   = Discrete{}
	_ Composite = Discrete{}
)

// Discrete is the prior Σ_k Weights[k] δ(x − Points[k]). It lies on the real line
// if its points do. Its SPEC name is "discrete".
//
// The slices must not change while the prior is in use.
type Discrete struct {
	Points  []complex128
	Weights []float64 // in proportion: they need not add up to 1; if empty, all are equal
}

// realOnlyParam is for a prior whose points are fixed, and cannot be moved to the line.
var realOnlyParam = Param{Name: "real", Summary: "true refuses a point that is not real", Default: "false"}

var discreteFamily = Family{
	Name:    "discrete",
	Summary: "one of a list of points",
	Params: []Param{
		{Name: "points", Summary: "the values, real or complex, as in [-1,1,2+i]"},
		{Name: "weights", Summary: "how often each point is drawn", Default: "equal"},
		rhoParam, realOnlyParam,
	},
	New: func(args *Args) (Prior, error) {
		d := Discrete{Points: args.Complexes("points")}
		if !spec.Is(args, "weights", "equal") {
			d.Weights = args.Floats("weights")
		}
		return withSpike(args, d), checkPlaces("points", d.Points, args.Bool("real"))
	},
}

// Validate implements [Validator].
func (d Discrete) Validate() error {
	switch {
	case len(d.Points) == 0:
		return errors.New("points must list at least one value")
	case len(d.Weights) == 0:
	case len(d.Weights) != len(d.Points):
		return fmt.Errorf("there are %d points, but weights lists %d; give one weight for each point", len(d.Points), len(d.Weights))
	default:
		for _, w := range d.Weights {
			if !(w >= 0) {
				return fmt.Errorf("weights must not be negative, but one is %g", w)
			}
		}
		if total := sum(d.Weights); !(total >= tinyVariance && total <= hugeVariance) {
			return fmt.Errorf("weights must have a positive, finite sum, not %g; let them add up to 1", total)
		}
	}
	return checkPlaces("points", d.Points, false)
}

func (d Discrete) total() float64 { return cmp.Or(sum(d.Weights), float64(len(d.Points))) }

// Moments implements [Prior].
func (d Discrete) Moments() (mean complex128, variance float64) {
	parts, _ := d.Components()
	return momentsOf(parts)
}

// IsReal implements [RealValued].
func (d Discrete) IsReal() bool { return num.AllReal(d.Points) }

// Components implements [Composite]. A point that is listed twice appears once.
func (d Discrete) Components() ([]Component, error) {
	if err := d.Validate(); err != nil {
		return nil, err
	}
	var parts []Component
	place, total := map[complex128]int{}, d.total()
	for k, x := range d.Points {
		w := entry(d.Weights, k, 1) / total
		if j, seen := place[x]; seen {
			parts[j].Weight += w
		} else if w > 0 {
			place[x], parts = len(parts), append(parts, Component{Weight: w, Mean: x})
		}
	}
	return parts, nil
}

// Marginals implements [Splitter].
func (d Discrete) Marginals() (re, im Prior, err error) {
	if err := d.Validate(); err != nil {
		return nil, nil, err
	}
	along := func(axis complex128) (merged Discrete) {
		shadow := Discrete{Weights: d.Weights}
		for _, x := range d.Points {
			shadow.Points = append(shadow.Points, complex(dot(x, axis), 0))
		}
		parts, _ := shadow.Components()
		for _, part := range parts {
			merged.Points, merged.Weights = append(merged.Points, part.Mean), append(merged.Weights, part.Weight)
		}
		return merged
	}
	return along(1), along(1i), nil
}

// String returns the SPEC of d.
func (d Discrete) String() string {
	text := discreteFamily.Name + ":points=" + formatList(d.Points)
	if len(d.Weights) > 0 {
		text += ",weights=" + formatList(d.Weights)
	}
	return text
}

// Sample implements [Sampler].
func (d Discrete) Sample(x []complex128, rng *rand.Rand) error {
	return sampleComposite(d, false, x, rng)
}

// Denoise implements [Prior].
func (d Discrete) Denoise(mean []complex128, variance []float64, r []complex128, sigma []float64) error {
	return denoiseAlone(d, vectors{mean, variance, r, sigma})
}

func (d Discrete) denoiseBeside(s spike, v vectors) float64 {
	return pointSet{d, d.total(), false}.denoiseBeside(s, v)
}

// LogZ implements [Normalizer].
func (d Discrete) LogZ(logZ []float64, r []complex128, sigma []float64) error {
	if err := check(d, len(r), len(logZ), len(sigma)); err != nil {
		return err
	}
	pointSet{d, d.total(), false}.logZ(logZ, r, sigma)
	return nil
}

// pointSet does the arithmetic of a valid [Discrete].
type pointSet struct {
	Discrete
	mass     float64 // the sum of the weights
	onCircle bool    // the moduli are equal, but for rounding that must not break ties
}

// nearer returns |R−b|² − |R−a|², without squaring R.
func nearer(r, a, b complex128) float64 { return 2 * dot(a-b, r-num.Scale(0.5, a+b)) }

func (p *pointSet) nearer(r, a, b complex128) float64 {
	if p.onCircle {
		return 2 * dot(a-b, r)
	}
	return nearer(r, a, b)
}

// weigh blends the points, each with w exp(−|x−R|²/Σ) relative to the nearest.
func (p *pointSet) weigh(r complex128, sigma float64) (all density.Blend, nearest complex128) {
	best := -1
	for k, x := range p.Points {
		if entry(p.Weights, k, 1) > 0 && (best < 0 || p.nearer(r, x, nearest) > 0) {
			best, nearest = k, x
		}
	}
	all = density.Blend{Total: entry(p.Weights, best, 1), Mean: nearest}
	for k, x := range p.Points {
		if k != best {
			all.Add(entry(p.Weights, k, 1)*num.Decay(max(p.nearer(r, nearest, x), 0)/sigma), x, 0)
		}
	}
	return all, nearest
}

func (p pointSet) denoiseBeside(s spike, v vectors) (active float64) {
	for i, r := range v.r {
		all, nearest := p.weigh(r, v.sigma[i])
		result := density.Posterior{Mean: all.Mean, Variance: all.Variance()}
		if s.present() {
			result.Evidence = math.Log(all.Total/p.mass) + nearer(r, nearest, 0)/v.sigma[i]
		}
		active += s.store(&v, i, result)
	}
	return active
}

func (p pointSet) logZ(logZ []float64, r []complex128, sigma []float64) {
	for i := range r {
		all, nearest := p.weigh(r[i], sigma[i])
		logZ[i] = math.Log(all.Total/p.mass) - num.Abs2(r[i]-nearest)/sigma[i]
	}
}
