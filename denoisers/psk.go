package denoisers

import (
	"fmt"
	"math/rand/v2"
	"sync/atomic"

	"github.com/cbamp/cbamp/internal/base/num"
)

var (
	_ builtin   = PSK{}
	_ Composite = PSK{}
)

// PSK is phase-shift keying: the points exp(2πik/Order), equally likely. Of order
// 2 it lies on the real line. Its SPEC name is "psk".
type PSK struct {
	Order int
}

const maxPSK = 1024

var pskFamily = Family{
	Name:    "psk",
	Summary: "points evenly spaced round the unit circle, the first at 1",
	Params:  []Param{{Name: "order", Summary: "the number of points, such as 2, 4 or 8"}, rhoParam, realOnlyParam},
	New: func(args *Args) (Prior, error) {
		p := PSK{args.Int("order")}
		if args.Bool("real") && p.Order > 2 {
			return nil, errComplexPoints(p)
		}
		return withSpike(args, p), nil
	},
}

func errComplexPoints(constellation Prior) error {
	return fmt.Errorf("%v has complex points, which a real prior cannot have; for real symbols use psk:order=2 or discrete:points=[…], and for a complex x, set real=false", constellation)
}

// Validate implements [Validator].
func (p PSK) Validate() error {
	if p.Order < 2 || p.Order > maxPSK {
		return fmt.Errorf("order is the number of points, and must be from 2 to %d, not %d", maxPSK, p.Order)
	}
	return nil
}

// pskPoints holds the points of each order that has been used.
var pskPoints [maxPSK + 1]atomic.Pointer[[]complex128]

// points returns the constellation, which is empty if p is not valid.
func (p PSK) points() pointSet {
	if p.Validate() != nil {
		return pointSet{}
	}
	if pskPoints[p.Order].Load() == nil {
		points := make([]complex128, p.Order)
		for k := range points {
			points[k] = complex(num.CosQuarters(4*k, p.Order), num.CosQuarters(4*k+3*p.Order, p.Order))
		}
		pskPoints[p.Order].Store(&points)
	}
	return pointSet{Discrete{Points: *pskPoints[p.Order].Load()}, float64(p.Order), true}
}

// Moments implements [Prior].
func (PSK) Moments() (mean complex128, variance float64) { return 0, 1 }

// IsReal implements [RealValued].
func (p PSK) IsReal() bool { return p.Order == 2 }

// Components implements [Composite].
func (p PSK) Components() ([]Component, error) {
	if err := p.Validate(); err != nil {
		return nil, err
	}
	return p.points().Components()
}

// Marginals implements [Splitter].
func (p PSK) Marginals() (re, im Prior, err error) {
	if err := p.Validate(); err != nil {
		return nil, nil, err
	}
	return p.points().Marginals()
}

// String returns the SPEC of p.
func (p PSK) String() string { return fmt.Sprintf("%s:order=%d", pskFamily.Name, p.Order) }

// Sample implements [Sampler].
func (p PSK) Sample(x []complex128, rng *rand.Rand) error { return sampleComposite(p, false, x, rng) }

// Denoise implements [Prior].
func (p PSK) Denoise(mean []complex128, variance []float64, r []complex128, sigma []float64) error {
	return denoiseAlone(p, vectors{mean, variance, r, sigma})
}

func (p PSK) denoiseBeside(s spike, v vectors) float64 { return p.points().denoiseBeside(s, v) }

// LogZ implements [Normalizer].
func (p PSK) LogZ(logZ []float64, r []complex128, sigma []float64) error {
	if err := check(p, len(r), len(logZ), len(sigma)); err != nil {
		return err
	}
	p.points().logZ(logZ, r, sigma)
	return nil
}
