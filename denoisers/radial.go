package denoisers

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/cbamp/cbamp/internal/base/num"
)

var _ builtin = (*Radial)(nil)

// Radial is a prior whose density depends on |x| alone, over the plane or along
// the real line. [NewRadial] makes one. Its SPEC name is "radial".
type Radial struct {
	name string // the SPEC, if there is one
	*radialTable

	split   sync.Once
	part    *Radial
	partErr error
}

var radialFamily = Family{
	Name:    "radial",
	Summary: "any density that depends on r = |x| alone",
	Params: []Param{
		{Name: "logp", Summary: `the log of the density, up to a constant, as in "-sqrt(r)"`},
		rhoParam, realParam,
	},
	New: func(args *Args) (Prior, error) {
		text, isReal := tidyFormula(args.Text("logp")), args.Bool("real")
		logp, err := parseFormula(text, func(name string) (*term, error) {
			if _, known := constants[name]; !known && name != "r" {
				return nil, fmt.Errorf("%q is unknown; the variable is r = |x|, and the constants are pi, e and inf. The prior formula takes other names", name)
			}
			return &term{op: variables[name], value: constants[name]}, nil
		})
		if err != nil {
			return nil, err
		}
		p, err := NewRadial(func(r float64) float64 {
			value, _ := logp.evaluate(&point{r: r})
			return value
		}, isReal, logp.landmarks(1)...)
		if err != nil {
			return nil, err
		}
		p.name = `radial:logp="` + text + `"` + realSuffix(isReal)
		return withSpike(args, p), nil
	},
}

// NewRadial returns the prior whose density is proportional to exp(logp(|x|)) over
// the plane, or along the real line if isReal is set. Where the density is zero,
// logp returns −Inf. A density that cannot be normalised, or has no finite
// variance, is an error.
//
// logp is tabulated here, for radii from 1e-150 to 1e150, and never called again.
// A peak narrower than a thousandth of its radius, with no slope that leads to it,
// can be missed unless that radius is among the landmarks.
func NewRadial(logp func(r float64) float64, isReal bool, landmarks ...float64) (*Radial, error) {
	if logp == nil {
		return nil, errors.New("logp is nil")
	}
	table, err := tabulate(&fitter{logp: logp, onLine: isReal, landmarks: slices.Clone(landmarks)})
	if err != nil {
		return nil, err
	}
	return &Radial{name: "radial (from a Go function)", radialTable: table}, nil
}

// Validate implements [Validator].
func (p *Radial) Validate() error {
	if p == nil || p.radialTable == nil {
		return errors.New("a Radial must be made by NewRadial")
	}
	return nil
}

// Moments implements [Prior].
func (p *Radial) Moments() (mean complex128, variance float64) {
	if p.Validate() != nil {
		return 0, 0
	}
	return 0, p.variance
}

// IsReal implements [RealValued].
func (p *Radial) IsReal() bool { return p.Validate() == nil && p.onLine }

// String returns the SPEC of p, or a description if p was made from a function.
func (p *Radial) String() string { return p.name }

// Marginals implements [Splitter]. The first call tabulates the density of Re x.
func (p *Radial) Marginals() (re, im Prior, err error) {
	if err := p.Validate(); err != nil || p.onLine {
		return p, origin{}, err
	}
	p.split.Do(func() {
		p.part = &Radial{name: "the real part of " + p.name}
		p.part.radialTable, p.partErr = p.marginal()
	})
	if p.partErr != nil {
		return nil, nil, fmt.Errorf("%v: %w", p.part, p.partErr)
	}
	return p.part, p.part, nil
}

// Sample implements [Sampler].
func (p *Radial) Sample(x []complex128, rng *rand.Rand) error {
	if err := p.Validate(); err != nil {
		return err
	}
	for i := range x {
		x[i] = p.draw(rng)
	}
	return nil
}

// Denoise implements [Prior].
func (p *Radial) Denoise(mean []complex128, variance []float64, r []complex128, sigma []float64) error {
	return denoiseAlone(p, vectors{mean, variance, r, sigma})
}

func (p *Radial) denoiseBeside(s spike, v vectors) (active float64) {
	for i, r := range v.r {
		active += s.store(&v, i, p.posterior(r, v.sigma[i], 1))
	}
	return active
}

// LogZ implements [Normalizer].
func (p *Radial) LogZ(logZ []float64, r []complex128, sigma []float64) error {
	if err := check(p, len(r), len(logZ), len(sigma)); err != nil {
		return err
	}
	for i := range r {
		if logZ[i] = p.posterior(r[i], sigma[i], 1).logZ; p.onLine {
			logZ[i] -= offLine(r[i], sigma[i])
		}
	}
	return nil
}

func (t *radialTable) draw(rng *rand.Rand) complex128 {
	k := pick(t.cumulative, rng)
	s := t.unit * t.windows[k].draw(rng, t.onLine)
	if t.signed {
		return complex(s*(1-2*truth(k < t.negative)), 0)
	}
	return num.Scale(s, anyDirection(rng, t.onLine))
}

// draw returns a radius from the window, by rejection.
func (w *window) draw(rng *rand.Rand, onLine bool) float64 {
	if w.half == 0 {
		return w.refRadius
	}
	for {
		t := w.from + (w.to-w.from)*rng.Float64()
		s, chance := w.refRadius+w.half*t, math.Exp(w.shape.at(t)-w.top)
		if !onLine {
			chance *= s / (w.refRadius + w.half*w.to)
		}
		if rng.Float64() < chance {
			return s
		}
	}
}
