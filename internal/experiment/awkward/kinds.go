package awkward

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/base/stats"
	"github.com/cbamp/cbamp/internal/base/suggest"
	"github.com/cbamp/cbamp/internal/experiment/instance"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/internal/solver/score"
	"github.com/cbamp/cbamp/likelihood"
)

// Mixed is the kind that [Draw] makes: any matrix, with any signal of independent entries.
const Mixed = "mixed"

// kinds are the problems that users report. Each fills in a draft.
var kinds = map[string]func(*draft){
	"copied-columns":  copiedColumns,
	"genotypes":       genotypes,
	"decays":          decays,
	"tomography":      tomography,
	"raw-features":    rawFeatures,
	"intercept":       intercept,
	"constant-column": constantColumn,
	"repeated-rows":   repeatedRows,
	"wrong-scale":     wrongScale,
	"likelihoods":     likelihoods,
	"dft-magnitudes":  dftMagnitudes,
	"masks":           masks,
	"batches":         batches,
}

// Kinds lists the kinds of problem beside [Mixed].
func Kinds() []string { return slices.Sorted(maps.Keys(kinds)) }

// DrawKind returns a problem of one kind, which depends on the seed and its number alone.
// But for a Mixed one, it has between half of largest unknowns and all of them, and at least 16.
func DrawKind(kind string, seed uint64, number, largest int) (Problem, error) {
	if kind == Mixed {
		return Draw(seed, number, largest)
	}
	fill, known := kinds[kind]
	if !known {
		return Problem{}, fmt.Errorf("no kind of problem is named %q; %s", kind, suggest.Hint(kind, append(Kinds(), Mixed)))
	}
	rng := instance.Stream(seed, fmt.Sprint(kind, " ", number))
	d := draft{rng: rng, cols: max(16, largest-rng.IntN(largest/2+1)), isReal: rng.IntN(2) == 0, snr: pick(rng, 20.0, 30, 40, 50), noiseGiven: rng.IntN(3) == 0}
	if fill(&d); d.err != nil {
		return Problem{}, fmt.Errorf("drawing %s: %w", kind, d.err)
	}
	return d.problem(kind)
}

// draft is a problem before it is measured. A kind must set a and x, and may change the rest.
type draft struct {
	rng    *rand.Rand
	cols   int
	isReal bool
	snr    float64
	err    error

	a      linop.Operator
	x      []complex128
	others [][]complex128 // the further signals of a batch
	units  []float64      // of each entry of x, if they differ
	offset float64        // added to y, in units of the standard deviation of Ax
	copies map[int]int    // rows of y that are copied from others, noise and all

	// likelihood is given the power of Ax.
	likelihood func(power float64) likelihood.Likelihood

	variant               string
	prior                 string // the SPEC that the solve is given
	noiseGiven, intercept bool
	misstated             bool
}

func (d *draft) normal() complex128 {
	if d.isReal {
		return complex(d.rng.NormFloat64(), 0)
	}
	return complex(d.rng.NormFloat64(), d.rng.NormFloat64()) / math.Sqrt2
}

// rows returns a number of measurements between the given multiples of the unknowns.
func (d *draft) rows(low, high float64) int {
	return instance.Rows(logUniform(d.rng, low, high), d.cols)
}

// sparse has from 3 to 10% of its entries Gaussian, and at least two.
func (d *draft) sparse() []complex128 {
	x := make([]complex128, d.cols)
	for _, i := range d.rng.Perm(d.cols)[:max(2, d.rows(0.03, 0.1))] {
		x[i] = d.normal()
	}
	return x
}

// setMatrix asks for the entries row by row.
func (d *draft) setMatrix(rows int, entry func(row, col int) complex128) {
	entries := make([]complex128, rows*d.cols)
	for k := range entries {
		entries[k] = entry(k/d.cols, k%d.cols)
	}
	if num.AllReal(entries) {
		d.a, d.err = linop.NewRealDense(rows, d.cols, num.Map(entries, func(e complex128) float64 { return real(e) }))
	} else {
		d.a, d.err = linop.NewDense(rows, d.cols, entries)
	}
}

func (d *draft) setGaussian(rows int) {
	d.setMatrix(rows, func(int, int) complex128 { return d.normal() })
}

func product(a linop.Operator, x []complex128) []complex128 {
	rows, cols := a.Dims()
	z := make([]complex128, rows)
	a.Forward(z, make([]float64, rows), x, make([]float64, cols))
	return z
}

// measure returns Ax + w.
func (d *draft) measure(x []complex128, noise float64) []complex128 {
	y := num.Map(product(d.a, x), func(z complex128) complex128 { return z + num.Scale(math.Sqrt(noise), d.normal()) })
	for to, from := range d.copies {
		y[to] = y[from]
	}
	return y
}

// problem measures the draft. Its genie sees Ax + w itself, whatever the offset and the likelihood.
func (d *draft) problem(kind string) (p Problem, err error) {
	power := num.Power(product(d.a, d.x))
	noise := power / stats.Power(d.snr)
	p = Problem{Matrix: kind, Signal: d.variant, SNR: d.snr, Told: cmp.Or(d.prior, "no prior"), Misstated: d.misstated || d.offset != 0 && !d.intercept}
	p.Truth = instance.Instance{Problem: framework.Problem{A: d.a, Y: d.measure(d.x, noise), Noise: noise}, X: d.x}
	if p.Genie, err = instance.LinearMMSE(p.Truth, d.genie()); err != nil {
		return p, err
	}
	p.Given = framework.Problem{A: d.a, Intercept: d.intercept, LearnNoise: !d.noiseGiven}
	p.Given.Y = num.Map(p.Truth.Y, func(y complex128) complex128 { return y + complex(d.offset*math.Sqrt(power), 0) })
	if d.noiseGiven {
		p.Given.Noise, p.Told = noise, p.Told+" and the noise"
	}
	for _, x := range d.others {
		p.Others = append(p.Others, d.measure(x, noise))
	}
	if d.prior != "" {
		if p.Given.Prior, err = denoisers.Parse(d.prior); err != nil {
			return p, err
		}
	}
	if d.likelihood == nil {
		return p, nil
	}
	p.Given.Likelihood = d.likelihood(power)
	scorer, err := score.Complete(p.Given.Likelihood, d.isReal && capability.IsReal(d.a))
	if err != nil {
		return p, err
	}
	return p, scorer.Measure(p.Given.Y, p.Given.Y, d.rng)
}

// genie knows which entries are zero, and the mean power of the rest in their own units.
func (d *draft) genie() func(i int) denoisers.Gaussian {
	units := d.units
	if units == nil {
		units = slices.Repeat([]float64{1}, d.cols)
	}
	var power stats.Mean
	for i, z := range d.x {
		if z != 0 {
			power.Add(num.Abs2(z) / (units[i] * units[i]))
		}
	}
	return func(i int) denoisers.Gaussian {
		if d.x[i] == 0 {
			return denoisers.Gaussian{}
		}
		return denoisers.Gaussian{Var: power.Value * units[i] * units[i]}
	}
}
