// Radar finds the range profile of a stepped-frequency radar that has lost most of
// its steps to interference. Nothing is told to the solver but the data.
package main

import (
	"context"
	"fmt"
	"io"
	"log"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"

	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/linop"
)

const (
	steps, clean = 512, 128 // frequencies in the sweep, and those that could be used
	binMetres    = 0.5      // c/2B for a bandwidth of 300 MHz
	noise        = 1e-6
)

// The echoes, in dB, by range bin. The weak ones lie under the sidelobes of the strong.
var targets = map[int]float64{60: 0, 63: -25, 200: -6, 201: -12, 350: -30, 410: -3}

func main() {
	if err := run(os.Stdout); err != nil {
		log.Fatal(err)
	}
}

func run(out io.Writer) error {
	rng := rand.New(rand.NewPCG(1, 2))
	rows := rng.Perm(steps)[:clean]
	y := make([]complex128, clean)
	for k, step := range rows {
		y[k] = complex(rng.NormFloat64(), rng.NormFloat64()) * complex(math.Sqrt(noise/2), 0)
		for bin := range steps {
			if level, there := targets[bin]; there {
				y[k] += cmplx.Rect(math.Pow(10, level/20)/math.Sqrt(steps), float64(bin)-2*math.Pi*float64(step*bin)/steps)
			}
		}
	}

	a, err := linop.NewFourier([]int{steps}, rows)
	if err != nil {
		return err
	}
	result, err := framework.Solve(context.Background(), framework.Problem{A: a, Y: y, LearnNoise: true}, framework.Options{})
	if err != nil {
		return err
	}

	for bin, echo := range result.Mean {
		if cmplx.Abs(echo) > 4*math.Sqrt(result.Variance[bin]) {
			fmt.Fprintf(out, "target at %5.1f m, %3d dB\n", binMetres*float64(bin), int(math.Round(20*math.Log10(cmplx.Abs(echo)))))
		}
	}
	fmt.Fprintf(out, "noise %.0f dB\n", 10*math.Log10(result.Noise))
	for _, warning := range result.Warnings {
		fmt.Fprintln(out, "warning:", warning)
	}
	return nil
}
