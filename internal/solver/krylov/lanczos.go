package krylov

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/cmplxs"

	"github.com/cbamp/cbamp/internal/base/num"
)

// One probe of n entries gives a trace to about 1/√n. A short one is joined by others, up to these many entries or probes.
const (
	probedEntries = 1024
	mostProbes    = 8
)

// lanczos is the tridiagonal form of a matrix G as a unit vector z sees it, which gives
// zᴴ(G + shift)⁻¹z for every shift. It is extended only as far as a shift needs.
type lanczos struct {
	apply            func(out, in []complex128)
	last, this, next []complex128
	diagonal, beside []float64
	complete         bool
}

// newProbes leaves out the entries whose power is 0.
func newProbes(powers []float64, isReal bool, apply func(out, in []complex128)) []*lanczos {
	n, rng, phases := len(powers), rand.New(rand.NewPCG(7, 11)), []complex128{1, -1, 1i, -1i}
	if isReal {
		phases = phases[:2]
	}
	probes := make([]*lanczos, min(max(probedEntries/n, 1), mostProbes))
	for k := range probes {
		z := make([]complex128, n)
		for i, power := range powers {
			if power > 0 {
				z[i] = phases[rng.IntN(len(phases))]
			}
		}
		cmplxs.ScaleReal(1/math.Sqrt(Dot(z, z)), z)
		probes[k] = &lanczos{apply: apply, last: make([]complex128, n), this: z, next: make([]complex128, n)}
	}
	return probes
}

// eigenvalue returns the d for which zᴴ(G + shift)⁻¹z = 1/(d + shift).
func (l *lanczos) eigenvalue(shift float64) float64 {
	for {
		if k := len(l.diagonal); l.complete || k > latest(k) {
			d := l.fraction(k, shift)
			if l.complete || l.fraction(k-latest(k), shift)-d <= tolerance*d {
				return d
			}
		}
		l.extend()
	}
}

// fraction is the continued fraction of the first steps. It falls with each, and stays positive but for rounding.
func (l *lanczos) fraction(steps int, shift float64) float64 {
	d := l.diagonal[steps-1]
	for k := steps - 2; k >= 0; k-- {
		d = max(l.diagonal[k]-l.beside[k]*l.beside[k]/(d+shift), 1e-16*l.diagonal[k])
	}
	return d
}

func (l *lanczos) extend() {
	l.apply(l.next, l.this)
	var before float64
	if k := len(l.beside); k > 0 {
		before = l.beside[k-1]
	}
	alpha := Dot(l.this, l.next)
	for i, z := range l.this {
		l.next[i] -= num.Scale(alpha, z) + num.Scale(before, l.last[i])
	}
	beta := math.Sqrt(Dot(l.next, l.next))
	l.diagonal, l.beside = append(l.diagonal, alpha), append(l.beside, beta)
	if l.complete = !(beta > 1e-10*alpha) || len(l.diagonal) == mostSteps; !l.complete {
		cmplxs.ScaleReal(1/beta, l.next)
		l.last, l.this, l.next = l.this, l.next, l.last
	}
}
