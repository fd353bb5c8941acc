package gemm

import "github.com/cbamp/cbamp/internal/base/buffer"

// planes is the number of real products that make one product of this width. With
// P₁ = Re a·Re b, P₂ = Im a·Im b and P₃ = (Re a + Im a)(Re b + Im b), a complex ab is
// P₁ − P₂ + i(P₃ − P₁ − P₂), with an error of a few ulps of |a||b|.
func planes(width int) int { return 2*width - 1 }

// split writes the three planes of complex entries, the given number of words apart.
func split(to []float64, apart int, from []float64) {
	entries := buffer.Complex(from)
	re, im, both := to[:len(entries)], to[apart:][:len(entries)], to[2*apart:][:len(entries)]
	for j, z := range entries {
		re[j], im[j], both[j] = real(z), imag(z), real(z)+imag(z)
	}
}

// join makes complex entries of the products of planes.
func join(to, from []float64, apart int) {
	entries := buffer.Complex(to)
	p1, p2, p3 := from[:len(entries)], from[apart:][:len(entries)], from[2*apart:][:len(entries)]
	for j := range entries {
		entries[j] = complex(p1[j]-p2[j], p3[j]-p1[j]-p2[j])
	}
}

// scatter writes weighted real entries down a column of a panel.
func scatter(to []float64, stride int, from, weights []float64) {
	from = from[:len(weights)]
	for k, weight := range weights {
		to[k*stride] = weight * from[k]
	}
}

// scatterConjugate does the same for the planes of complex entries' conjugates.
func scatterConjugate(to []float64, stride, apart int, from, weights []float64) {
	entries, size := buffer.Complex(from)[:len(weights)], (len(weights)-1)*stride+1
	re, im, both := to[:size], to[apart:][:size], to[2*apart:][:size]
	place := 0
	for k, weight := range weights {
		x, y := weight*real(entries[k]), weight*imag(entries[k])
		re[place], im[place], both[place] = x, -y, x-y
		place += stride
	}
}

// addSquares adds the squares of real entries to sums.
func addSquares(sums, from []float64) {
	for j, v := range from[:len(sums)] {
		sums[j] += v * v
	}
}

// addJoinedSquares adds the squared moduli of the entries that join would make.
func addJoinedSquares(sums, from []float64, apart int) {
	p1, p2, p3 := from[:len(sums)], from[apart:][:len(sums)], from[2*apart:][:len(sums)]
	for j := range sums {
		re, im := p1[j]-p2[j], p3[j]-p1[j]-p2[j]
		sums[j] += re*re + im*im
	}
}
