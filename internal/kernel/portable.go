package kernel

// block is what one step works on. Rows are runs of words, and the vectors are
// laid out in planes that line up with them word for word:
//
//	plane   complex A: in, out     real A: in, out
//	0       x, h (interleaved)     Re x, Re h
//	1       ν, p (two words each)  ν, p
//	2       none                   Im x, Im h
//
// A complex entry's ν stands in both of its words, and its p is their sum.
type block[T word] struct {
	sums          [mostRows][3][4]float64 // of the rows ahead, in four lanes each; see result
	factors       [mostRows][3][2]T       // of the rows behind, for even and odd words; see setFactors
	ahead, behind [mostRows][]T
	rows          int // a multiple of 4
}

// planes is a vector in the layout that block describes.
type planes[T word] struct {
	words  []T
	stride int
}

func (p planes[T]) slice(plane, from, to int) []T {
	return p.words[plane*p.stride+from : plane*p.stride+to]
}

// result gives (A x)_a and (|A|² ν)_a for row r of those ahead.
func (b *block[T]) result(r int, isComplex bool) (z complex128, v float64) {
	s := &b.sums[r]
	even, odd := s[0][0]+s[0][2], s[0][1]+s[0][3]
	if isComplex {
		odd = -odd
	}
	return complex(even+odd, total(&s[1])), total(&s[2])
}

func total(lanes *[4]float64) float64 { return (lanes[0] + lanes[2]) + (lanes[1] + lanes[3]) }

// setFactors makes row r of those behind add conj(A)·g to h and |A|²·w to p.
func (b *block[T]) setFactors(r int, isComplex bool, g complex128, w float64) {
	f := &b.factors[r]
	f[0][0], f[0][1], f[1][0], f[1][1], f[2][0], f[2][1] = T(real(g)), T(real(g)), T(imag(g)), T(imag(g)), T(w), T(w)
	if isComplex {
		f[0][1] = -f[0][1]
	}
}

func (b *block[T]) factorsOf(r int) (gr, gi, w T) {
	return b.factors[r][0][0], b.factors[r][1][0], b.factors[r][2][0]
}

func (b *block[T]) add(r int, zr, zi, v T) {
	b.sums[r][0][0] += float64(zr)
	b.sums[r][1][0] += float64(zi)
	b.sums[r][2][0] += float64(v)
}

// The steps add the products of words [from, to) to b.sums and to out. They take two
// rows at a time, which is as many as the registers hold, and each loop is a function
// of its own so that nothing else competes for them.

func stepComplex[T word](b *block[T], in, out planes[T], from, to int) {
	for r := 0; r < b.rows; r += 2 {
		forwardComplex(b, r, b.ahead[r][from:to], b.ahead[r+1][from:to], in.slice(0, from, to), in.slice(1, from, to))
		adjointComplex(b, r, b.behind[r][from:to], b.behind[r+1][from:to], out.slice(0, from, to), out.slice(1, from, to))
	}
}

func forwardComplex[T word](b *block[T], r int, upper, lower, x, nu []T) {
	var zr0, zi0, v0, zr1, zi1, v1 T
	upper, lower, nu = upper[:len(x)], lower[:len(x)], nu[:len(x)]
	for i := 0; i < len(x)-1; i += 2 {
		xr, xi, ar, ai := x[i], x[i+1], upper[i], upper[i+1]
		zr0 += ar*xr - ai*xi
		zi0 += ar*xi + ai*xr
		v0 += (ar*ar + ai*ai) * nu[i]
		ar, ai = lower[i], lower[i+1]
		zr1 += ar*xr - ai*xi
		zi1 += ar*xi + ai*xr
		v1 += (ar*ar + ai*ai) * nu[i]
	}
	b.add(r, zr0, zi0, v0)
	b.add(r+1, zr1, zi1, v1)
}

func adjointComplex[T word](b *block[T], r int, upper, lower, h, p []T) {
	gr0, gi0, w0 := b.factorsOf(r)
	gr1, gi1, w1 := b.factorsOf(r + 1)
	upper, lower, p = upper[:len(h)], lower[:len(h)], p[:len(h)]
	for i := 0; i < len(h)-1; i += 2 {
		ar, ai, br, bi := upper[i], upper[i+1], lower[i], lower[i+1]
		h[i] += (ar*gr0 + ai*gi0) + (br*gr1 + bi*gi1)
		h[i+1] += (ar*gi0 - ai*gr0) + (br*gi1 - bi*gr1)
		p[i] += (ar*ar+ai*ai)*w0 + (br*br+bi*bi)*w1
	}
}

func stepReal[T word](b *block[T], in, out planes[T], from, to int) {
	for r := 0; r < b.rows; r += 2 {
		forwardReal(b, r, b.ahead[r][from:to], b.ahead[r+1][from:to], in.slice(0, from, to), in.slice(1, from, to))
		adjointReal(b, r, b.behind[r][from:to], b.behind[r+1][from:to], out.slice(0, from, to), out.slice(1, from, to))
	}
}

func forwardReal[T word](b *block[T], r int, upper, lower, x, nu []T) {
	var z0, v0, z1, v1 T
	upper, lower, nu = upper[:len(x)], lower[:len(x)], nu[:len(x)]
	for i, xi := range x {
		a0, a1 := upper[i], lower[i]
		z0, v0 = z0+a0*xi, v0+a0*a0*nu[i]
		z1, v1 = z1+a1*xi, v1+a1*a1*nu[i]
	}
	b.add(r, z0, 0, v0)
	b.add(r+1, z1, 0, v1)
}

func adjointReal[T word](b *block[T], r int, upper, lower, h, p []T) {
	g0, _, w0 := b.factorsOf(r)
	g1, _, w1 := b.factorsOf(r + 1)
	upper, lower, p = upper[:len(h)], lower[:len(h)], p[:len(h)]
	for i := range h {
		a0, a1 := upper[i], lower[i]
		h[i] += a0*g0 + a1*g1
		p[i] += a0*a0*w0 + a1*a1*w1
	}
}

// stepMixed is stepReal, and then the imaginary parts, four rows at a time.
func stepMixed[T word](b *block[T], in, out planes[T], from, to int) {
	stepReal(b, in, out, from, to)
	for r := 0; r < b.rows; r += 4 {
		imaginaryParts(b, r, from, in.slice(2, from, to), out.slice(2, from, to))
	}
}

func imaginaryParts[T word](b *block[T], r, from int, x, h []T) {
	var z0, z1, z2, z3 T
	a0, a1, a2, a3 := b.ahead[r][from:][:len(x)], b.ahead[r+1][from:][:len(x)], b.ahead[r+2][from:][:len(x)], b.ahead[r+3][from:][:len(x)]
	for i, xi := range x {
		z0, z1, z2, z3 = z0+a0[i]*xi, z1+a1[i]*xi, z2+a2[i]*xi, z3+a3[i]*xi
	}
	for k, z := range [4]T{z0, z1, z2, z3} {
		b.add(r+k, 0, z, 0)
	}
	g0, g1, g2, g3 := b.factors[r][1][0], b.factors[r+1][1][0], b.factors[r+2][1][0], b.factors[r+3][1][0]
	a0, a1, a2, a3 = b.behind[r][from:][:len(h)], b.behind[r+1][from:][:len(h)], b.behind[r+2][from:][:len(h)], b.behind[r+3][from:][:len(h)]
	for i := range h {
		h[i] += (a0[i]*g0 + a1[i]*g1) + (a2[i]*g2 + a3[i]*g3)
	}
}
