package denoisers

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/cbamp/cbamp/internal/density"
	"github.com/cbamp/cbamp/internal/density/expression"
	"github.com/cbamp/cbamp/internal/density/table"
)

var _ builtin = (*Radial)(nil)

// Radial is a prior whose density depends on |x| alone, over the plane or along
// the real line. [NewRadial] makes one. Its SPEC name is "radial".
type Radial struct {
	real    bool
	name    string // the SPEC, if there is one
	density density.Density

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
		text, isReal := expression.Tidy(args.Text("logp")), args.Bool("real")
		logp, err := expression.Parse(text, func(name string) (*expression.Term, error) {
			if !expression.IsConstant(name) && name != "r" {
				return nil, fmt.Errorf("%q is unknown; the variable is r = |x|, and the constants are pi, e and inf. The prior formula takes other names", name)
			}
			return expression.Named(name), nil
		})
		if err != nil {
			return nil, err
		}
		p, err := NewRadial(func(r float64) float64 {
			value, _ := logp.Evaluate(&expression.Point{R: r})
			return value
		}, isReal, logp.Landmarks(1)...)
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
	radii, err := table.Tabulate(&table.Fitter{Logp: logp, OnLine: isReal, Landmarks: slices.Clone(landmarks)})
	if err != nil {
		return nil, err
	}
	return &Radial{name: "radial (from a Go function)", real: isReal, density: table.Unbounded(radii, 1)}, nil
}

// Validate implements [Validator].
func (p *Radial) Validate() error {
	if p == nil || p.density == nil {
		return errors.New("a Radial must be made by NewRadial")
	}
	return nil
}

// Moments implements [Prior].
func (p *Radial) Moments() (mean complex128, variance float64) {
	if p.Validate() != nil {
		return 0, 0
	}
	return p.density.Moments()
}

// IsReal implements [RealValued].
func (p *Radial) IsReal() bool { return p.Validate() == nil && p.real }

// String returns the SPEC of p, or a description if p was made from a function.
func (p *Radial) String() string { return p.name }

// Marginals implements [Splitter]. The first call tabulates the density of Re x.
func (p *Radial) Marginals() (re, im Prior, err error) {
	if err := p.Validate(); err != nil || p.real {
		return p, origin{}, err
	}
	p.split.Do(func() {
		p.part = &Radial{name: "the real part of " + p.name, real: true}
		p.part.density, _, p.partErr = p.density.(density.Divisible).Marginals()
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
		x[i] = p.density.Draw(rng)
	}
	return nil
}

// Denoise implements [Prior].
func (p *Radial) Denoise(mean []complex128, variance []float64, r []complex128, sigma []float64) error {
	return denoiseAlone(p, vectors{mean, variance, r, sigma})
}

func (p *Radial) denoiseBeside(s spike, v vectors) (active float64) {
	for i, r := range v.r {
		active += s.store(&v, i, p.density.Posterior(r, v.sigma[i]))
	}
	return active
}

// LogZ implements [Normalizer].
func (p *Radial) LogZ(logZ []float64, r []complex128, sigma []float64) error {
	if err := check(p, len(r), len(logZ), len(sigma)); err != nil {
		return err
	}
	for i := range r {
		if logZ[i] = p.density.Posterior(r[i], sigma[i]).LogZ; p.real {
			logZ[i] -= offLine(r[i], sigma[i])
		}
	}
	return nil
}
