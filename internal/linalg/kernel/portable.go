package kernel

// block is what one step works on.
type block[T word] struct {
	sums          [mostRows][3][4]float64 // z and v of the rows ahead, in four lanes each
	factors       [mostRows][3]T          // g and w of the rows behind
	ahead, behind []T                     // from their first rows on
	rows          int                     // a multiple of 4
	rowWords      int
}

// from returns a row of those ahead or behind, from the given word on.
func (b *block[T]) from(rows []T, r, word int) []T { return rows[r*b.rowWords+word : (r+1)*b.rowWords] }

// result gives (A x)_a and (|A|² ν)_a for row r of those ahead.
func (b *block[T]) result(r int) (z complex128, v float64) {
	s := &b.sums[r]
	return complex(total(&s[realPart]), total(&s[imagPart])), total(&s[power])
}

func total(lanes *[4]float64) float64 { return (lanes[0] + lanes[2]) + (lanes[1] + lanes[3]) }

// setFactors makes row r of those behind add conj(A)·g to h and |A|²·w to p.
func (b *block[T]) setFactors(r int, g complex128, w float64) {
	f := &b.factors[r]
	f[realPart], f[imagPart], f[power] = T(real(g)), T(imag(g)), T(w)
}

func (b *block[T]) factorsOf(r int) (gr, gi, w T) {
	return b.factors[r][realPart], b.factors[r][imagPart], b.factors[r][power]
}

func (b *block[T]) add(r int, zr, zi, v T) {
	b.sums[r][realPart][0] += float64(zr)
	b.sums[r][imagPart][0] += float64(zi)
	b.sums[r][power][0] += float64(v)
}

// twin adds the products of some columns, from the given one on, to b.sums and to out.
//
// The twins take two rows at a time, which is as many as the registers hold, and each
// loop is a function of its own so that nothing else competes for them.
type twin[T word] func(b *block[T], col int, in, out parts[T])

func stepComplex[T word](b *block[T], col int, in, out parts[T]) {
	for r := 0; r < b.rows; r += 2 {
		forwardComplex(b, r, b.from(b.ahead, r, 2*col), b.from(b.ahead, r+1, 2*col), &in)
		adjointComplex(b, r, b.from(b.behind, r, 2*col), b.from(b.behind, r+1, 2*col), &out)
	}
}

func forwardComplex[T word](b *block[T], r int, upper, lower []T, in *parts[T]) {
	var zr0, zi0, v0, zr1, zi1, v1 T
	re, im, nu := in.re, in.im[:len(in.re)], in.weight[:len(in.re)]
	lower = lower[:len(upper)]
	for i, k := 0, 0; i < len(re) && k < len(upper)-1; i, k = i+1, k+2 {
		xr, xi, ar, ai := re[i], im[i], upper[k], upper[k+1]
		zr0 += ar*xr - ai*xi
		zi0 += ar*xi + ai*xr
		v0 += (ar*ar + ai*ai) * nu[i]
		ar, ai = lower[k], lower[k+1]
		zr1 += ar*xr - ai*xi
		zi1 += ar*xi + ai*xr
		v1 += (ar*ar + ai*ai) * nu[i]
	}
	b.add(r, zr0, zi0, v0)
	b.add(r+1, zr1, zi1, v1)
}

func adjointComplex[T word](b *block[T], r int, upper, lower []T, out *parts[T]) {
	gr0, gi0, w0 := b.factorsOf(r)
	gr1, gi1, w1 := b.factorsOf(r + 1)
	re, im, p := out.re, out.im[:len(out.re)], out.weight[:len(out.re)]
	lower = lower[:len(upper)]
	for i, k := 0, 0; i < len(re) && k < len(upper)-1; i, k = i+1, k+2 {
		ar, ai, br, bi := upper[k], upper[k+1], lower[k], lower[k+1]
		re[i] += (ar*gr0 + ai*gi0) + (br*gr1 + bi*gi1)
		im[i] += (ar*gi0 - ai*gr0) + (br*gi1 - bi*gr1)
		p[i] += (ar*ar+ai*ai)*w0 + (br*br+bi*bi)*w1
	}
}

func stepReal[T word](b *block[T], col int, in, out parts[T]) {
	for r := 0; r < b.rows; r += 2 {
		forwardReal(b, r, b.from(b.ahead, r, col), b.from(b.ahead, r+1, col), in.re, in.weight)
		adjointReal(b, r, b.from(b.behind, r, col), b.from(b.behind, r+1, col), out.re, out.weight)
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
func stepMixed[T word](b *block[T], col int, in, out parts[T]) {
	stepReal(b, col, in, out)
	for r := 0; r < b.rows; r += 4 {
		imaginaryParts(b, r, col, in.im, out.im)
	}
}

func imaginaryParts[T word](b *block[T], r, col int, x, h []T) {
	var z0, z1, z2, z3 T
	a0, a1, a2, a3 := b.four(b.ahead, r, col, len(x))
	for i, xi := range x {
		z0, z1, z2, z3 = z0+a0[i]*xi, z1+a1[i]*xi, z2+a2[i]*xi, z3+a3[i]*xi
	}
	for k, z := range [4]T{z0, z1, z2, z3} {
		b.add(r+k, 0, z, 0)
	}
	g0, g1, g2, g3 := b.factors[r][imagPart], b.factors[r+1][imagPart], b.factors[r+2][imagPart], b.factors[r+3][imagPart]
	a0, a1, a2, a3 = b.four(b.behind, r, col, len(h))
	for i := range h {
		h[i] += (a0[i]*g0 + a1[i]*g1) + (a2[i]*g2 + a3[i]*g3)
	}
}

// four returns n words each of four neighbouring rows.
func (b *block[T]) four(rows []T, r, word, n int) (a0, a1, a2, a3 []T) {
	rows = rows[r*b.rowWords+word:]
	return rows[:n], rows[b.rowWords:][:n], rows[2*b.rowWords:][:n], rows[3*b.rowWords:][:n]
}
