// Ofdm estimates a sparse channel from fewer pilots than it has taps. The operator
// is made of the program's own functions, here around gonum's FFT.
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/cmplx"
	"math/rand/v2"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/dsp/fourier"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/linop"
)

const (
	carriers, taps, pilots, paths = 1024, 256, 96, 10
	snrDecibels                   = 25
)

func main() {
	ours, matched, err := run()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%d paths among %d taps, %d pilots, SNR %d dB\n", paths, taps, pilots, snrDecibels)
	fmt.Printf("channel error: %.1f dB by CB-AMP, %.1f dB by a matched filter\n", ours, matched)
}

// pilotOperator maps taps to what is received on the pilot carriers.
func pilotOperator(places []int, symbols []complex128) (*linop.MatrixFree, error) {
	fft, work := fourier.NewCmplxFFT(carriers), make([]complex128, carriers)
	return linop.NewMatrixFree(pilots, taps, linop.Products{
		Forward: func(z, x []complex128) {
			clear(work[copy(work, x):])
			fft.Coefficients(work, work)
			for k, place := range places {
				z[k] = symbols[k] * work[place]
			}
		},
		Adjoint: func(h, g []complex128) {
			clear(work)
			for k, place := range places {
				work[place] = cmplx.Conj(symbols[k]) * g[k]
			}
			copy(h, fft.Sequence(work, work))
		},
	})
}

// run returns the errors of the two estimates, in dB.
func run() (ours, matched float64, err error) {
	rng := rand.New(rand.NewPCG(3, 4))
	normal := func(variance float64) complex128 {
		return complex(rng.NormFloat64(), rng.NormFloat64()) * complex(math.Sqrt(variance/2), 0)
	}
	channel, symbols := make([]complex128, taps), make([]complex128, pilots)
	for _, delay := range rng.Perm(taps)[:paths] {
		channel[delay] = normal(math.Exp(-float64(delay) / 100))
	}
	for k := range symbols {
		symbols[k] = cmplx.Rect(1, math.Pi/2*float64(rng.IntN(4)))
	}
	a, err := pilotOperator(rng.Perm(carriers)[:pilots], symbols)
	if err != nil {
		return 0, 0, err
	}
	y, size := make([]complex128, pilots), cmplxs.Norm(channel, 2)
	a.Forward(y, make([]float64, pilots), channel, make([]float64, taps))
	for k := range y {
		y[k] += normal(size * size * math.Pow(10, -snrDecibels/10.0))
	}

	// The prior's rho and var are left out, and so are learned.
	problem := framework.Problem{A: a, Y: y, Prior: denoisers.BernoulliGaussian{}, LearnNoise: true}
	result, err := framework.Solve(context.Background(), problem, framework.Options{})
	if err != nil {
		return 0, 0, err
	}

	filtered := make([]complex128, taps)
	a.Adjoint(filtered, make([]float64, taps), y, make([]float64, pilots))
	cmplxs.ScaleReal(1.0/(pilots+taps), filtered) // the gain with the least error
	decibels := func(estimate []complex128) float64 {
		return 20 * math.Log10(cmplxs.Distance(estimate, channel, 2)/size)
	}
	return decibels(result.Mean), decibels(filtered), nil
}
