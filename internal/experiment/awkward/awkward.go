// Package awkward draws problems that CB-AMP is not derived for, and measures how often
// an estimator is wrong without a warning, or warns of a good answer.
package awkward

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/experiment/instance"
)

// Problem is what an estimator is given, with the truth.
type Problem struct {
	Given  framework.Problem
	Others [][]complex128 // the further columns of a batch, of which only Given.Y is judged
	Truth  instance.Instance
	Genie  []complex128 // the linear MMSE estimate that is told the noise, and each entry's variance

	Misstated bool // the solve is told something false, or asked what y cannot say, and ought to warn

	Matrix, Signal, Told string
	SNR                  float64 // in dB; infinite for exact data
}

func (p Problem) String() string {
	rows, cols := p.Truth.A.Dims()
	return fmt.Sprintf("%d×%d %s, %s, SNR %.0f dB, told %s", rows, cols, p.Matrix, p.Signal, p.SNR, p.Told)
}

var matrices = []string{
	"gaussian", "gaussian", "sign", "binary", "mean", "correlated", "correlated:r=0.98", "conditioned", "conditioned:kappa=1e5", "low-rank",
	"fourier", "array", "steering", "blur", "blur:width=0.8", "polynomial", "identity", "identity:mixing=0", "repeated",
}

func pick[T any](rng *rand.Rand, list ...T) T { return list[rng.IntN(len(list))] }

func logUniform(rng *rand.Rand, low, high float64) float64 {
	return low * math.Pow(high/low, rng.Float64())
}

// drawSignal returns a prior, and that prior with its parameters left out.
func drawSignal(rng *rand.Rand, isReal bool) (name string, prior, family denoisers.Prior) {
	rho := logUniform(rng, 0.03, 0.3)
	mixture := func(rho float64, weights, vars []float64) (denoisers.Prior, denoisers.Prior) {
		return denoisers.Sparse{Rho: rho, Slab: denoisers.GaussianMixture{Weights: weights, Vars: vars, Real: isReal}},
			denoisers.Sparse{Slab: denoisers.GaussianMixture{Parts: len(vars), Real: isReal}}
	}
	switch name = pick(rng, "sparse", "sparse", "sparse", "sparse", "dense", "compressible", "two scales", "symbols"); name {
	case "dense":
		return name, denoisers.Gaussian{Var: 1, Real: isReal}, denoisers.Gaussian{Real: isReal}
	case "compressible":
		prior, family = mixture(1, []float64{60, 25, 10, 5}, []float64{1e-6, 1e-4, 1e-2, 1})
	case "two scales":
		prior, family = mixture(rho, []float64{5, 1}, []float64{1, logUniform(rng, 1e3, 1e12)})
	case "symbols":
		if prior = (denoisers.QAM{Order: 4}); isReal {
			prior = denoisers.Discrete{Points: []complex128{-1, 1}}
		}
		family = prior
	default:
		return name, denoisers.BernoulliGaussian{Rho: rho, Var: 1, Real: isReal}, denoisers.BernoulliGaussian{Real: isReal}
	}
	return name, prior, family
}

// Draw returns a problem that depends on the seed and its number alone. It has from 1 to
// largest unknowns, and from a quarter to three times as many measurements.
func Draw(seed uint64, number, largest int) (Problem, error) {
	rng := instance.Stream(seed, fmt.Sprint("awkward ", number))
	for {
		cols := int(max(logUniform(rng, 1, float64(largest+1)), logUniform(rng, 1, float64(largest+1))))
		rows, isReal := instance.Rows(logUniform(rng, 0.25, 3), cols), rng.IntN(3) == 0
		p := Problem{Matrix: pick(rng, matrices...), SNR: pick(rng, 10, 20, 30, 40, 50, 60, 80, math.Inf(1))}
		if rng.IntN(5) == 0 {
			spec, _ := denoisers.ParseSpec(p.Matrix)
			spec.Values["scales"] = "100"
			p.Matrix = spec.String()
		}
		matrix, err := instance.ParseEnsemble(p.Matrix)
		if err != nil {
			return p, err
		}
		if matrix.Check(rows, cols, isReal) != nil || strings.HasPrefix(p.Matrix, "polynomial") && cols > 12 || strings.HasPrefix(p.Matrix, "identity") && rows < cols {
			continue
		}
		var prior, family denoisers.Prior
		p.Signal, prior, family = drawSignal(rng, isReal)
		_, power := prior.Moments()
		if p.Signal == "two scales" {
			power = 0.1 // the noise is set against the smaller one
		}
		setting := instance.Setting{Rows: rows, Cols: cols, Prior: prior, Noise: power * math.Pow(10, -p.SNR/10), Matrix: matrix}
		if p.Truth, err = new(instance.Drawer).Draw(rng, setting); err != nil {
			return p, err
		}
		if isReal {
			p.Signal += ", real"
		}
		if num.Power(product(p.Truth.A, p.Truth.X)) == 0 {
			continue
		}
		p.Given, p.Told = p.Truth.Problem, pick(rng, "all", "all", "nothing", "nothing", "the noise", "the prior", "the prior's family")
		switch p.Told {
		case "nothing":
			p.Given.Prior, p.Given.Noise, p.Given.LearnNoise = nil, 0, true
		case "the noise":
			p.Given.Prior = nil
		case "the prior":
			p.Given.Noise, p.Given.LearnNoise = 0, true
		case "the prior's family":
			p.Given.Prior, p.Given.Noise, p.Given.LearnNoise = family, 0, true
		}
		p.Genie, err = instance.Genie(p.Truth)
		return p, err
	}
}
