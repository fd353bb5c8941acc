package main

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/framework"
)

// ScalarAMP is AMP with one variance for all of x.
type ScalarAMP struct{}

// Abilities says that Score may stand for any likelihood.
func (ScalarAMP) Abilities() framework.Abilities { return framework.Abilities{Likelihoods: true} }

// Start gives a run its own messages.
func (ScalarAMP) Start(s *framework.State) (framework.Iterator, error) {
	return &scalarRun{State: s, nu: make([]float64, len(s.Mean))}, nil
}

type scalarRun struct {
	*framework.State
	nu []float64
}

func (s *scalarRun) Iterate(r []complex128, sigma []float64) error {
	n := float64(len(r))
	clear(s.nu)
	floats.AddConst(floats.Sum(s.Variance)/n, s.nu)

	// One pass leaves Aᴴg in r, and (|A|²)ᵀw in sigma.
	err := s.Score(r, sigma, s.Mean, s.nu, func(a int, sum complex128, v float64) (complex128, float64) {
		return sum - complex(v, 0)*s.G[a], v // Z = Ax̂ − Vg, with the previous g
	})
	variance := n / math.Abs(floats.Sum(sigma))
	for i := range r {
		r[i], sigma[i] = s.Mean[i]+complex(variance, 0)*r[i], variance // R = x̂ + Σ·Aᴴg
	}
	return err
}

var scalar = framework.Loop{Name: "scalar", Method: ScalarAMP{}}
