package main

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/app/arrayio"
	"github.com/cbamp/cbamp/internal/base/atomicfile"
	"github.com/cbamp/cbamp/internal/base/buffer"
)

// The model of every row, and of the baselines.
const noise = 1e-4

var prior = denoisers.BernoulliGaussian{Rho: 0.1, Var: 1}

// shape describes a problem with n unknowns and, unless rows is set, half as many measurements.
type shape struct {
	n, rows, moreColumns int
	realA, realX         bool
	binary, mean         bool // A is 0s and 1s, or has half its power in a mean; the rest has the usual power
}

// draw writes a problem, and returns the flags of solve that name it.
func (t *table) draw(s shape) []string {
	rng, rows, sides := rand.New(rand.NewPCG(1, 1)), cmp.Or(s.rows, s.n/2), 1+s.moreColumns
	gaussian := func(isReal bool, variance float64, size ...int) arrayio.Array {
		a := arrayio.Array{Shape: size, Complex: !isReal, Words: make([]float64, size[0]*size[1])}
		if a.Complex {
			a.Words, variance = make([]float64, 2*len(a.Words)), variance/2
		}
		for i := range a.Words {
			a.Words[i] = math.Sqrt(variance) * rng.NormFloat64()
		}
		return a
	}
	a := gaussian(s.realA, 1/float64(s.n), rows, s.n)
	for k := 0; k < len(a.Words) && (s.binary || s.mean); k += 2 {
		if unit := 1 / math.Sqrt(float64(s.n)); s.mean {
			a.Words[k] += unit
		} else {
			a.Words[k], a.Words[k+1] = 2*unit*float64(rng.IntN(2)), 0
		}
	}
	signal := slices.Clone(gaussian(s.realX, prior.Var, s.n, sides).Entries())
	entries, y := a.Entries(), slices.Clone(gaussian(s.realX, noise, rows, sides).Entries())
	for k, x := range signal {
		if rng.Float64() >= prior.Rho {
			signal[k] = 0
			continue
		}
		for row := range rows {
			y[row*sides+k%sides] += entries[row*s.n+k/sides] * x
		}
	}
	stem := filepath.Join(t.dir, fmt.Sprint(rows, s.n, s.moreColumns, s.realA, s.realX, s.binary, s.mean))
	t.check(atomicfile.Write(slices.Concat(
		arrayio.Files(stem+" A.npy", arrayio.Named{Name: "A", Array: a}),
		arrayio.Files(stem+" y.npy", arrayio.Named{Name: "y", Array: arrayio.Array{Shape: []int{rows, sides}, Complex: true, Words: buffer.Words(y)}}),
		arrayio.Files(stem+" x.npy", arrayio.Named{Name: "x", Array: arrayio.FromComplex(signal, s.n, sides)}),
	)...))
	return []string{"-A", stem + " A.npy", "-y", stem + " y.npy", "--truth", stem + " x.npy", "--prior", prior.String(), "--noise", fmt.Sprint(noise)}
}
