// Imaging deblurs a picture, and reconstructs it from a few projections as in tomography. Nothing
// is tuned. Beside each answer it puts a wavelet LASSO whose weight was picked with the truth.
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/linop"
)

const noise = 1e-4

var operators = []struct {
	name string
	make func(side int) (*linop.Sparse, error)
}{{"deblurring", blur}, {"tomography", projections}}

func main() {
	for _, o := range operators {
		a, err := o.make(64)
		if err != nil {
			log.Fatal(err)
		}
		ours, peer, err := compare(context.Background(), a, 64, 300)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%s: NMSE %.1f dB; the best LASSO has %.1f dB\n", o.name, ours, peer)
	}
}

// compare returns both errors in dB. The LASSO gets so many iterations at each weight.
func compare(ctx context.Context, a linop.Operator, side, iterations int) (ours, peer float64, err error) {
	wavelet, err := linop.NewWavelet([]int{side, side}, "db2", 3)
	if err != nil {
		return 0, 0, err
	}
	rows, cols := a.Dims()
	x, y, rng := picture(side), make([]complex128, rows), rand.New(rand.NewPCG(1, 1))
	a.Forward(y, make([]float64, rows), x, make([]float64, cols))
	for k := range y {
		y[k] += complex(math.Sqrt(noise)*rng.NormFloat64(), 0)
	}
	result, err := framework.Auto{Wavelet: wavelet}.Estimate(ctx, framework.Problem{A: a, Y: y, LearnNoise: true}, framework.Options{})
	if err != nil {
		return 0, 0, err
	}
	nmse := func(estimate []complex128) float64 {
		return 20 * math.Log10(cmplxs.Distance(estimate, x, 2)/cmplxs.Norm(x, 2))
	}
	for estimate := range lassoPath(a, wavelet, y, iterations) {
		peer = min(peer, nmse(estimate))
	}
	return nmse(result.Mean), peer, nil
}

// picture is some ellipses under a gentle ripple.
func picture(side int) []complex128 {
	x := make([]complex128, side*side)
	for i := range x {
		u, v := float64(i/side)/float64(side)-0.5, float64(i%side)/float64(side)-0.5
		for _, e := range [][5]float64{{1, 0, 0, 0.44, 0.36}, {-0.5, 0, 0, 0.36, 0.28}, {0.4, -0.14, 0.06, 0.12, 0.08}, {-0.3, 0.12, -0.08, 0.14, 0.07}} {
			if math.Hypot((u-e[1])/e[3], (v-e[2])/e[4]) < 1 {
				x[i] += complex(e[0]*(1+0.2*math.Sin(9*u+5*v)), 0)
			}
		}
	}
	return x
}
