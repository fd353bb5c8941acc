package denoisers

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/cbamp/cbamp/internal/base/num"
)

var _ interface {
	MeanOnly
	Heuristic
} = Function{}

// MeanOnly is a [Coupled] prior that knows an estimate, and no variance. Its denoiser's variances
// are Σ times the estimate's mean slope, which AMP needs. A solve then reads the noise in R off the
// residual, takes its error bars from Stein's formula, and solves the columns of a batch one by one.
type MeanOnly interface {
	Coupled

	// Estimate sets estimate from r, which is one signal of the given shape, in row-major order, plus
	// white noise with E|r − x|² = variance. Under a real prior r is real, and so is that noise. It must
	// leave r and shape unchanged, and may be called from many goroutines at once.
	Estimate(estimate, r []complex128, variance float64, shape []int) error
}

// Function is any function that denoises, such as total variation or a trained network, as a [MeanOnly]
// prior. It is called twice in each iteration, and must give the same estimate for the same arguments.
type Function struct {
	F    func(estimate, r []complex128, variance float64, shape []int) error // as [MeanOnly.Estimate]
	Real bool
	Name string // for summaries
}

// Estimate implements [MeanOnly].
func (f Function) Estimate(estimate, r []complex128, variance float64, shape []int) error {
	if err := f.Validate(); err != nil {
		return err
	}
	if err := f.F(estimate, r, variance, shape); err != nil {
		return err
	}
	for i, z := range estimate {
		if !num.Finite(z) {
			return fmt.Errorf("it returned %s for entry %d, at a noise variance of %g", num.Defect(z), i, variance)
		}
		if f.Real {
			estimate[i] = complex(real(z), 0)
		}
	}
	return nil
}

// Denoise implements [Prior] by returning [ErrCoupled].
func (f Function) Denoise([]complex128, []float64, []complex128, []float64) error {
	return errCoupled(f)
}

// Validate implements [Validator].
func (f Function) Validate() error {
	if f.F == nil {
		return errors.New("the Function has no F")
	}
	return nil
}

// Moments implements [Prior]. The scale is left to the data.
func (Function) Moments() (mean complex128, variance float64) { return 0, 0 }

// IsReal implements [RealValued].
func (f Function) IsReal() bool { return f.Real }

// IsHeuristic implements [Heuristic].
func (Function) IsHeuristic() bool { return true }

// String returns its Name, or "function".
func (f Function) String() string { return cmp.Or(f.Name, "function") }

// probeSize is the probe's length beside the noise. It adds only 1% to the noise's variance, yet
// is long enough to cross the jumps of a hard threshold, and to outweigh single precision's rounding.
const probeSize = 0.1

// Start implements [Coupled].
func (f Function) Start(layout Layout) (Denoiser, error) {
	size, err := layout.size()
	if err = cmp.Or(err, f.Validate()); err != nil {
		return nil, err
	}
	run := &functionRun{f, layout, make([]complex128, size), make([]complex128, size), make([]complex128, size)}
	// One probe serves all iterations, so that the run has a fixed point.
	rng := rand.New(rand.NewPCG(uint64(size), 0x736c6f7065))
	sign := func() float64 { return float64(2*rng.IntN(2) - 1) }
	for i := range run.probe {
		if run.probe[i] = complex(sign(), 0); !f.Real {
			run.probe[i] = num.Scale(math.Sqrt2/2, complex(sign(), sign()))
		}
	}
	return run, nil
}

type functionRun struct {
	prior               Function
	layout              Layout
	probe, input, moved []complex128
}

func (f *functionRun) Denoise(mean []complex128, variance []float64, r []complex128, sigma []float64) error {
	n, extent := len(f.probe), scaleMixture{f.prior.Real}.extent()
	if err := (vectors{mean, variance, r, sigma}).fits(n * f.layout.Batch); err != nil {
		return err
	}
	for at := 0; at < len(r); at += n {
		slope, err := f.slope(mean[at:at+n], r[at:at+n], extent*num.Average(sigma[at:at+n]))
		if err != nil {
			return err
		}
		for i := at; i < at+n; i++ {
			variance[i] = extent * sigma[i] * max(slope, 0)
		}
	}
	return nil
}

// slope sets the estimate, and returns div f/N ≈ Re pᴴ(f(R + εp) − f(R))/(εN).
func (f *functionRun) slope(estimate, r []complex128, noise float64) (slope float64, err error) {
	epsilon := probeSize * math.Sqrt(noise)
	for k, into := range [][]complex128{estimate, f.moved} {
		for i, z := range r {
			if f.prior.Real {
				z = complex(real(z), 0)
			}
			f.input[i] = z + num.Scale(float64(k)*epsilon, f.probe[i])
		}
		if err := f.prior.Estimate(into, f.input, noise, slices.Clone(f.layout.Shape)); err != nil {
			return 0, err
		}
	}
	for i, p := range f.probe {
		slope += dot(p, f.moved[i]-estimate[i])
	}
	return slope / epsilon / float64(len(r)), nil
}
