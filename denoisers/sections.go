package denoisers

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
)

var _ interface {
	Coupled
	PerEntry
	SignalSampler
} = Sections{}

// Sections is the [Coupled] prior of a sparse superposition code. x is made of runs of Size entries.
// In each, one entry at random has the section's value, and the others are zero. Its SPEC name is "sections".
type Sections struct {
	Size  int
	Value []float64 // one for each section, or one for all; nil means 1

	files files
}

var sectionsFamily = Family{
	Name:    "sections",
	Summary: "coupled: in each run of size entries, exactly one is not zero",
	Params: []Param{
		{Name: "size", Summary: "the number of entries in a section"},
		{Name: "value", Summary: "that of the entry which is not zero, or @FILE with one for each section", Default: "1"},
		{Name: "real", Summary: "has no effect, as this prior is always real", Default: "true"},
	},
	New: func(args *Args) (Prior, error) {
		args.Bool("real")
		return Sections{args.Int("size"), args.Floats("value"), filesOf(args, "value")}, nil
	},
}

// Denoise implements [Prior] by returning [ErrCoupled].
func (s Sections) Denoise([]complex128, []float64, []complex128, []float64) error {
	return errCoupled(s)
}

// Validate implements [Validator].
func (s Sections) Validate() error {
	if s.Size < 2 {
		return fmt.Errorf("size must be at least 2, not %d", s.Size)
	}
	if k := slices.IndexFunc(s.Value, func(v float64) bool { return !(v*v >= tinyVariance && v*v <= hugeVariance) }); k >= 0 {
		return fmt.Errorf("value must be finite and not zero, but holds %g at index %d (counting from 0)", s.Value[k], k)
	}
	return nil
}

func (s Sections) value(section int) float64 { return cmp.Or(cyclic(s.Value, section), 1) }

func (s Sections) moments(section int) (complex128, float64) {
	mean := s.value(section) / float64(s.Size)
	return complex(mean, 0), mean * mean * float64(s.Size-1)
}

// fits checks the length of one signal, or of some that follow each other.
func (s Sections) fits(entries int, several bool) error {
	if err := s.Validate(); err != nil {
		return err
	}
	switch count, values := entries/s.Size, len(s.Value); {
	case entries%s.Size != 0:
		return fmt.Errorf("x has %d entries, which make no whole number of sections of %d", entries, s.Size)
	case values > 1 && count != values && (!several || count%values != 0):
		return fmt.Errorf("value has %d numbers, but x has %d sections", values, count)
	}
	return nil
}

// Moments implements [Prior].
func (s Sections) Moments() (mean complex128, variance float64) {
	return pooled(max(len(s.Value), 1), s.moments)
}

// EntryMoments implements [PerEntry].
func (s Sections) EntryMoments(mean []complex128, variance []float64) error {
	if err := s.fits(len(mean), true); err != nil || len(s.Value) < 2 {
		return cmp.Or(err, errors.ErrUnsupported)
	}
	for i := range mean {
		mean[i], variance[i] = s.moments(i / s.Size)
	}
	return nil
}

// IsReal implements [RealValued].
func (Sections) IsReal() bool { return true }

// String returns the SPEC of s.
func (s Sections) String() string {
	text := fmt.Sprint("sections:size=", s.Size)
	if len(s.Value) > 1 || s.value(0) != 1 {
		text += ",value=" + formatArray(s.files, "value", s.Value)
	}
	return text
}

// SampleSignal implements [SignalSampler].
func (s Sections) SampleSignal(x []complex128, layout Layout, rng *rand.Rand) error {
	size, err := layout.holds(len(x))
	if err = cmp.Or(err, s.fits(size, false)); err != nil {
		return err
	}
	clear(x)
	for section := range len(x) / s.Size {
		x[section*s.Size+rng.IntN(s.Size)] = complex(s.value(section), 0)
	}
	return nil
}

// Start implements [Coupled].
func (s Sections) Start(layout Layout) (Denoiser, error) {
	size, err := layout.size()
	if err = cmp.Or(err, s.fits(size, false)); err != nil {
		return nil, err
	}
	return sectionsRun{s, size * layout.Batch}, nil
}

type sectionsRun struct {
	prior   Sections
	entries int
}

// Denoise finds π, the softmax over a section of (2c Re R − c²)/Σ, where c is its value. Then f_a = cπ and f_c = c²π(1−π).
func (s sectionsRun) Denoise(mean []complex128, variance []float64, r []complex128, sigma []float64) error {
	if err := (vectors{mean, variance, r, sigma}).fits(s.entries); err != nil {
		return err
	}
	for at, size := 0, s.prior.Size; at < len(r); at += size {
		c, odds := s.prior.value(at/size), variance[at:at+size]
		for k := range odds {
			odds[k] = min(max(c*(2*real(r[at+k])-c)/sigma[at+k], -math.MaxFloat64), math.MaxFloat64)
		}
		best := floats.MaxIdx(odds)
		top, others := odds[best], 0.0
		for k := range odds {
			if odds[k] = decay(top - odds[k]); k != best {
				others += odds[k]
			}
		}
		for k, own := range odds {
			p := own / (1 + others)
			rest := 1 - p
			if k == best {
				rest = others / (1 + others) // which 1 − π would round to 0
			}
			mean[at+k], odds[k] = complex(c*p, 0), c*c*p*rest
		}
	}
	return nil
}

// Activity is π.
func (s sectionsRun) Activity(p []float64, r []complex128, sigma []float64) error {
	mean := make([]complex128, len(r))
	if err := s.Denoise(mean, p, r, sigma); err != nil {
		return err
	}
	for i, z := range mean {
		p[i] = min(real(z)/s.prior.value(i/s.prior.Size), 1)
	}
	return nil
}
