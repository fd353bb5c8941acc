package denoisers_test

import (
	"fmt"
	"log"
	"math"

	"github.com/cbamp/cbamp/denoisers"
)

func ExampleParse() {
	prior, err := denoisers.Parse("gaussian:var=3")
	if err != nil {
		log.Fatal(err)
	}
	mean, variance := make([]complex128, 1), make([]float64, 1)
	if err := prior.Denoise(mean, variance, []complex128{4 + 8i}, []float64{1}); err != nil {
		log.Fatal(err)
	}
	fmt.Println(mean, variance)
	// Output: [(3+6i)] [0.75]
}

// antipodal is +level or −level, with equal probability.
type antipodal struct{ level float64 }

func (p antipodal) Moments() (complex128, float64) { return 0, p.level * p.level }

func (p antipodal) Denoise(mean []complex128, variance []float64, r []complex128, sigma []float64) error {
	for i := range r {
		evidence := 2 * p.level * real(r[i]) / sigma[i]
		mean[i] = complex(p.level*math.Tanh(evidence), 0)
		variance[i] = math.Pow(p.level/math.Cosh(evidence), 2)
	}
	return nil
}

func (antipodal) IsReal() bool { return true }

func ExampleRegistry() {
	registry := denoisers.Builtin()
	err := registry.Register(denoisers.Family{
		Name:   "antipodal",
		Params: []denoisers.Param{{Name: "level", Summary: "the modulus", Default: "1"}},
		New: func(args *denoisers.Args) (denoisers.Prior, error) {
			return antipodal{args.Float("level")}, nil
		},
	})
	if err != nil {
		log.Fatal(err)
	}
	spec, err := denoisers.ParseSpec("antipodal:level=3")
	if err != nil {
		log.Fatal(err)
	}
	prior, err := registry.Build(spec)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(prior.Moments())
	// Output: (0+0i) 9
}
