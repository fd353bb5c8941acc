// Consumer stands for a user's program: .ci/outside copies it into a module of its own.
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/linop"
)

// sign is +1 or −1.
type sign struct{}

func (sign) Moments() (complex128, float64) { return 0, 1 }

func (sign) IsReal() bool { return true }

func (sign) Denoise(mean []complex128, variance []float64, r []complex128, sigma []float64) error {
	for i := range r {
		t := 2 * real(r[i]) / sigma[i]
		mean[i], variance[i] = complex(math.Tanh(t), 0), math.Pow(math.Cosh(t), -2)
	}
	return nil
}

func main() {
	const rows, cols = 160, 200
	rng := rand.New(rand.NewPCG(1, 2))
	x, entries, y := make([]float64, cols), make([]float64, rows*cols), make([]complex128, rows)
	for i := range x {
		x[i] = float64(2*rng.IntN(2) - 1)
	}
	for k := range entries {
		entries[k] = rng.NormFloat64()
		y[k/cols] += complex(entries[k]*x[k%cols], 0)
	}
	a, err := linop.NewRealDense(rows, cols, entries)
	if err != nil {
		log.Fatal(err)
	}
	result, err := framework.Solve(context.Background(), framework.Problem{A: a, Y: y, Prior: sign{}}, framework.Options{})
	if err != nil {
		log.Fatal(err)
	}
	for i, want := range x {
		if math.Abs(real(result.Mean[i])-want) > 1e-6 {
			log.Fatalf("entry %d is %g, not %g", i, result.Mean[i], want)
		}
	}
	fmt.Println("recovered", cols, "signs from", rows, "measurements")
}
