package framework_test

import (
	"context"
	"fmt"
	"log"
	"math/cmplx"
	"math/rand/v2"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/linop"
)

// Two non-zero entries among 200 are found from 40 measurements.
func ExampleSolve() {
	const rows, cols = 40, 200
	rng := rand.New(rand.NewPCG(1, 1))
	entries, y := make([]complex128, rows*cols), make([]complex128, rows)
	for k := range entries {
		entries[k] = complex(rng.NormFloat64(), rng.NormFloat64())
	}
	for row := range y {
		y[row] = (1+2i)*entries[row*cols+17] + (-0.5-1i)*entries[row*cols+120]
	}

	a, err := linop.NewDense(rows, cols, entries)
	if err != nil {
		log.Fatal(err)
	}
	problem := framework.Problem{A: a, Y: y, Prior: denoisers.BernoulliGaussian{Rho: 0.01, Var: 2}}
	result, err := framework.Solve(context.Background(), problem, framework.Options{})
	if err != nil {
		log.Fatal(err)
	}

	fmt.Println(result.Status)
	for i, x := range result.Mean {
		if cmplx.Abs(x) > 0.01 {
			fmt.Printf("x[%d] = %.3f\n", i, x)
		}
	}
	// Output:
	// converged
	// x[17] = (1.000+2.000i)
	// x[120] = (-0.500-1.000i)
}
