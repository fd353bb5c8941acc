// This is a prior for cbamp. It starts as a sparse Gaussian: edit it into your own,
// and check it after each change, by go test or by
//
//	go build -o go-prior
//	ampctl prior check --plugin ./go-prior --prior go-prior
//
// A variance is always that of the whole complex number, E|x − mean|². The other
// interfaces of package denoisers let a prior do more.
package main

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/plugins"
)

func main() { plugins.Serve(family) }

var family = denoisers.Family{
	Name:    "go-prior",
	Summary: "zero, or with probability rho a draw from a normal distribution",
	Params: []denoisers.Param{
		{Name: "rho", Summary: "the fraction of entries that are not zero", Default: "0.1"},
		{Name: "var", Summary: "the variance of the non-zero entries", Default: "1"},
	},
	New: func(args *denoisers.Args) (denoisers.Prior, error) {
		return prior{rho: args.Float("rho"), variance: args.Float("var")}, nil
	},
}

// prior is p₀. Its methods are called from many goroutines at once.
type prior struct{ rho, variance float64 }

// String returns the SPEC.
func (p prior) String() string { return fmt.Sprintf("go-prior:rho=%g,var=%g", p.rho, p.variance) }

// Validate refuses impossible parameters.
func (p prior) Validate() error {
	if !(p.rho > 0 && p.rho <= 1) {
		return errors.New("rho must be above 0 and at most 1")
	}
	if !(p.variance > 0) {
		return errors.New("var must be positive")
	}
	return nil
}

// Moments returns the mean and variance of p₀.
func (p prior) Moments() (mean complex128, variance float64) { return 0, p.rho * p.variance }

// Sample draws from p₀, which threshold, predict and validate need.
func (p prior) Sample(x []complex128, rng *rand.Rand) error {
	deviation := math.Sqrt(p.variance / 2)
	for i := range x {
		x[i] = 0
		if rng.Float64() < p.rho {
			x[i] = complex(deviation*rng.NormFloat64(), deviation*rng.NormFloat64())
		}
	}
	return nil
}

// slab returns, for the non-zero part q of p₀, the mean, variance and log integral
// of q(x) exp(−|x−r|²/sigma).
func (p prior) slab(r complex128, sigma float64) (mean complex128, variance, logZ float64) {
	gain := p.variance / (p.variance + sigma)
	logZ = math.Log(sigma) - math.Log(p.variance+sigma) - abs2(r)/(p.variance+sigma)
	return complex(gain, 0) * r, gain * sigma, logZ
}

// Denoise gives the mean and variance of p₀(x) exp(−|x−r|²/sigma), entry by entry.
func (p prior) Denoise(mean []complex128, variance []float64, r []complex128, sigma []float64) error {
	logOn, logOff := math.Log(p.rho), math.Log1p(-p.rho)
	for i := range r {
		m, v, logZ := p.slab(r[i], sigma[i])
		// Sigma can be minute, and the odds 0 or +Inf. These forms are right even then.
		odds := math.Exp(logOn + logZ - (logOff - abs2(r[i])/sigma[i]))
		on, off := 1/(1+1/odds), 1/(1+odds)
		mean[i], variance[i] = complex(on, 0)*m, on*v+on*off*abs2(m)
	}
	return nil
}

// LogZ gives the log integral of p₀(x) exp(−|x−r|²/sigma). It is optional.
func (p prior) LogZ(logZ []float64, r []complex128, sigma []float64) error {
	for i := range r {
		_, _, slab := p.slab(r[i], sigma[i])
		on, off := math.Log(p.rho)+slab, math.Log1p(-p.rho)-abs2(r[i])/sigma[i]
		logZ[i] = max(on, off) + math.Log1p(math.Exp(-math.Abs(on-off)))
	}
	return nil
}

func abs2(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }
