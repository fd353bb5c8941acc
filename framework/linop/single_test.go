package linop_test

import (
	"fmt"
	"log"

	"github.com/cbamp/cbamp/framework/linop"
)

func ExampleNewSingle() {
	wide, err := linop.NewDense(1, 2, []complex128{0.1e100, 0.1e-100i})
	if err != nil {
		log.Fatal(err)
	}
	a, err := linop.NewSingle(wide, 0)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.6g %.6g\n", a.At(0, 0), a.At(0, 1))
	fmt.Printf("%g %.1g %t %v\n", wide.Precision(), a.Precision(), a.IsReal(), linop.CheckAdjoint(a))
	// Output:
	// (1e+99+0i) (0+1e-101i)
	// 0 6e-08 false <nil>
}
