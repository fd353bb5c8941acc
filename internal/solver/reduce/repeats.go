package reduce

import (
	"cmp"
	"math"
	"math/bits"
	"math/cmplx"
	"math/rand/v2"
	"slices"

	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/matrix"
	"github.com/cbamp/cbamp/internal/solver/model"
	"github.com/cbamp/cbamp/internal/solver/score"
)

// WithoutRepeats marks as missing each row that repeats another together with its y, and counts
// them. In Gaussian noise those are one measurement listed again, and would pass for proof that
// there is no noise. Equal rows with unequal y are true replicates, and all stay.
// A is read only if some value of y occurs twice.
func WithoutRepeats(p model.Problem) (_ model.Problem, repeats int) {
	if !score.IsGaussian(p.Likelihood) || !p.LearnNoise && p.Noise == 0 && p.RowNoise == nil || !anyTwice(p.Y) {
		return p, 0
	}
	// Equal rows have equal products with a random vector, and others have not.
	rows, cols := p.A.Dims()
	rng, z, norms := rand.New(rand.NewPCG(1, 1)), make([]complex128, rows), make([]float64, rows)
	probe := num.Map(make([]complex128, cols), func(complex128) complex128 { return complex(rng.NormFloat64(), rng.NormFloat64()) })
	p.A.Forward(z, norms, probe, slices.Repeat([]float64{1}, cols))
	var order []int
	for a, norm := range norms {
		if norm > 0 && !p.Missing(a) {
			order = append(order, a)
		}
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(real(z[a]), real(z[b])) })
	y, rounding := slices.Clone(p.Y), max(1e-12, 10*matrix.Precision(p.A))
	for len(order) > 0 {
		first, count := order[0], 1
		for count < len(order) && cmplx.Abs(z[order[count]]-z[first]) <= rounding*math.Sqrt(norms[first]) {
			count++
		}
		if others := order[1:count]; !slices.ContainsFunc(others, func(a int) bool { return p.Y[a] != p.Y[first] }) {
			for _, a := range others {
				y[a], repeats = cmplx.NaN(), repeats+1
			}
		}
		order = order[count:]
	}
	if repeats > 0 {
		p.Y, p.SkipNaN = y, true
	}
	return p, repeats
}

// anyTwice is part of every default solve, so it has a hash table of its own: a map would take several times as long.
func anyTwice(values []complex128) bool {
	width := bits.Len(uint(len(values))) + 1
	table := make([]uint32, 1<<width) // each place holds an index plus one
	for k, v := range values {
		if cmplx.IsNaN(v) { // these equal nothing, and all would share a place
			continue
		}
		at := (math.Float64bits(real(v)) ^ bits.RotateLeft64(math.Float64bits(imag(v)), 29)) * 0x9e3779b97f4a7c15 >> (64 - width)
		for ; table[at] != 0; at = (at + 1) % (1 << width) {
			if values[table[at]-1] == v {
				return true
			}
		}
		table[at] = uint32(k + 1)
	}
	return false
}
