package kernel

// block is what one step works on. Rows are runs of float64s ("words"), and the
// vectors are laid out in planes that line up with them word for word:
//
//	plane   complex A: in, out     real A: in, out
//	0       x, h (interleaved)     Re x, Re h
//	1       ν, p (two words each)  ν, p
//	2       none                   Im x, Im h
//
// A complex entry's ν stands in both of its words, and its p is their sum.
type block struct {
	ahead, behind [blockRows][]float64
	sums          table // of the rows ahead; see result
	factors       table // of the rows behind; see setFactors
}

// planes is a vector in the layout that block describes.
type planes struct {
	words  []float64
	stride int
}

func (p planes) slice(plane, from, to int) []float64 {
	return p.words[plane*p.stride+from : plane*p.stride+to]
}

// result gives (A x)_a and (|A|² ν)_a for row r of those ahead.
func (b *block) result(r int, isComplex bool) (z complex128, v float64) {
	s := &b.sums[r]
	even, odd := s[0][0]+s[0][2], s[0][1]+s[0][3]
	if isComplex {
		odd = -odd
	}
	return complex(even+odd, total(&s[1])), total(&s[2])
}

func total(lanes *[4]float64) float64 { return (lanes[0] + lanes[2]) + (lanes[1] + lanes[3]) }

// setFactors makes row r of those behind add conj(A)·g to h and |A|²·w to p.
func (b *block) setFactors(r int, isComplex bool, g complex128, w float64) {
	even, odd := real(g), real(g)
	if isComplex {
		odd = -odd
	}
	b.factors[r] = [3][4]float64{{even, odd, even, odd}, {imag(g), imag(g), imag(g), imag(g)}, {w, w, w, w}}
}

// stepComplex adds the products of words [from, to) to b.sums and to out.
func stepComplex(b *block, in, out planes, from, to int) {
	x, nu := in.slice(0, from, to), in.slice(1, from, to)
	h, p := out.slice(0, from, to), out.slice(1, from, to)
	for r := range blockRows {
		var zr, zi, v float64
		row := b.ahead[r][from:to]
		x, nu := x[:len(row)], nu[:len(row)]
		for i := 1; i < len(row); i += 2 {
			ar, ai := row[i-1], row[i]
			zr += ar*x[i-1] - ai*x[i]
			zi += ar*x[i] + ai*x[i-1]
			v += (ar*ar + ai*ai) * nu[i]
		}
		b.add(r, zr, zi, v)

		gr, gi, w := b.factors[r][0][0], b.factors[r][1][0], b.factors[r][2][0]
		row = b.behind[r][from:to]
		h, p := h[:len(row)], p[:len(row)]
		for i := 1; i < len(row); i += 2 {
			ar, ai := row[i-1], row[i]
			h[i-1] += ar*gr + ai*gi
			h[i] += ar*gi - ai*gr
			p[i] += (ar*ar + ai*ai) * w
		}
	}
}

// stepReal is stepComplex for a real matrix.
func stepReal(b *block, in, out planes, from, to int) {
	xr, nu, xi := in.slice(0, from, to), in.slice(1, from, to), in.slice(2, from, to)
	hr, p, hi := out.slice(0, from, to), out.slice(1, from, to), out.slice(2, from, to)
	for r := range blockRows {
		var zr, zi, v float64
		for i, a := range b.ahead[r][from:to] {
			zr += a * xr[i]
			zi += a * xi[i]
			v += a * a * nu[i]
		}
		b.add(r, zr, zi, v)

		gr, gi, w := b.factors[r][0][0], b.factors[r][1][0], b.factors[r][2][0]
		for i, a := range b.behind[r][from:to] {
			hr[i] += a * gr
			hi[i] += a * gi
			p[i] += a * a * w
		}
	}
}

func (b *block) add(r int, zr, zi, v float64) {
	b.sums[r][0][0] += zr
	b.sums[r][1][0] += zi
	b.sums[r][2][0] += v
}
