package instance

import (
	"math"
	"math/cmplx"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/internal/base/buffer"
	"github.com/cbamp/cbamp/internal/linalg/householder"
)

func signs(m matrix, rng *rand.Rand, _ float64) {
	for k := range m.words {
		m.words[k] = float64(2*rng.IntN(2) - 1)
	}
}

func zerosAndOnes(m matrix, rng *rand.Rand, _ float64) {
	clear(m.words)
	for k := 0; k < len(m.words); k += m.parts {
		m.words[k] = float64(rng.IntN(2))
	}
}

// shifted has that share of its power in a common mean.
func shifted(m matrix, rng *rand.Rand, share float64) {
	fill(rng, m.words, (1-share)/float64(m.parts))
	for k := 0; k < len(m.words); k += m.parts {
		m.words[k] += math.Sqrt(share)
	}
}

// correlated has columns i and j correlated by r^|i−j|.
func correlated(m matrix, rng *rand.Rand, r float64) {
	fill(rng, m.words, 1)
	fresh := math.Sqrt(1 - r*r)
	for a := range m.rows {
		row := m.row(a)
		for k := m.parts; k < len(row); k++ {
			row[k] = r*row[k-m.parts] + fresh*row[k]
		}
	}
}

// conditioned has random singular vectors, and singular values that fall geometrically by kappa.
func conditioned(m matrix, rng *rand.Rand, kappa float64) {
	rank := min(m.rows, m.cols)
	left, right := orthonormal(gaussian(rng, rank, m.rows, m.parts)), orthonormal(gaussian(rng, rank, m.cols, m.parts))
	for k := range rank {
		floats.Scale(math.Pow(kappa, -float64(k)/float64(max(rank-1, 1))), right.row(k))
	}
	m.setProduct(left, right)
}

// lowRank is the product of two Gaussian matrices, with that share of the full rank.
func lowRank(m matrix, rng *rand.Rand, share float64) {
	rank := max(1, int(share*float64(min(m.rows, m.cols))))
	m.setProduct(gaussian(rng, rank, m.rows, m.parts), gaussian(rng, rank, m.cols, m.parts))
}

// setProduct sets m = leftᵀ·right.
func (m matrix) setProduct(left, right matrix) {
	clear(m.words)
	for r := range m.rows {
		for k := range right.rows {
			householder.AddScaled(m.row(r), left.at(k, r), right.row(k), m.parts)
		}
	}
}

func orthonormal(m matrix) matrix {
	for r := range m.rows {
		for k := range r {
			householder.AddScaled(m.row(r), -householder.Inner(m.row(r), m.row(k), m.parts), m.row(k), m.parts)
		}
		floats.Scale(1/floats.Norm(m.row(r), 2), m.row(r))
	}
	return m
}

// fourier has distinct random rows of the discrete Fourier transform.
func fourier(m matrix, rng *rand.Rand, _ float64) { m.setWaves(rng.Perm(m.cols)) }

// angles has its first rows: an array of M sensors that looks in N directions.
func angles(m matrix, _ *rand.Rand, _ float64) {
	frequencies := make([]int, m.rows)
	for r := range frequencies {
		frequencies[r] = r
	}
	m.setWaves(frequencies)
}

// steering has distinct random rows from the lowest share of them, or the lowest M if that is more.
func steering(m matrix, rng *rand.Rand, band float64) {
	m.setWaves(rng.Perm(max(m.rows, int(band*float64(m.cols)))))
}

func (m matrix) setWaves(frequencies []int) {
	roots := make([]complex128, m.cols)
	for k := range roots {
		roots[k] = cmplx.Rect(1, -2*math.Pi*float64(k)/float64(m.cols))
	}
	for r, frequency := range frequencies[:m.rows] {
		row := buffer.Complex(m.row(r))
		for c := range row {
			row[c] = roots[frequency*c%m.cols]
		}
	}
}

// setReal gives the matrix real entries.
func (m matrix) setReal(entry func(r, c int) float64) {
	clear(m.words)
	for r := range m.rows {
		for c := range m.cols {
			m.row(r)[c*m.parts] = entry(r, c)
		}
	}
}

// blur samples a Gaussian blur of x, whose standard deviation is width entries, at M evenly spaced places.
func blur(m matrix, _ *rand.Rand, width float64) {
	m.setReal(func(r, c int) float64 {
		distance := (float64(r*m.cols)/float64(m.rows) - float64(c)) / width
		return math.Exp(-distance * distance / 2)
	})
}

// polynomial has the powers of M random places between −1 and 1.
func polynomial(m matrix, rng *rand.Rand, _ float64) {
	places := make([]float64, m.rows)
	for r := range places {
		places[r] = 2*rng.Float64() - 1
	}
	m.setReal(func(r, c int) float64 { return math.Pow(places[r], float64(c)) })
}

// nearIdentity adds to the identity a Gaussian matrix whose rows have about that norm.
func nearIdentity(m matrix, rng *rand.Rand, mixing float64) {
	fill(rng, m.words, mixing*mixing/float64(m.cols*m.parts))
	for r := range m.rows {
		m.row(r)[r%m.cols*m.parts]++
	}
}

// repeated is Gaussian, but that share of its columns, rounded up, are copies of others.
func repeated(m matrix, rng *rand.Rand, share float64) {
	fill(rng, m.words, 1)
	for range int(math.Ceil(share * float64(m.cols))) {
		to, from := rng.IntN(m.cols)*m.parts, rng.IntN(m.cols)*m.parts
		for r := range m.rows {
			copy(m.row(r)[to:to+m.parts], m.row(r)[from:])
		}
	}
}
