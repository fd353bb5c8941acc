package eigen

import "github.com/cbamp/cbamp/internal/linalg/gemm"

const (
	foldRows  = 4
	lineWords = 8 // float64s in a cache line, the assembly's unit of work
)

// table holds two pairs of words for each row.
type table = [foldRows][2][2]float64

type assembly func(sums, factors *table, y, x, a *float64, stride, length int)

// folder computes, in one reading of four rows a_r of a matrix,
//
//	sums_r = Σ_j a_rj x*_j  and  y_j += Σ_r f_r a_rj
//
// which are a triangle's two shares in a product with a Hermitian matrix. It serves
// one thread.
type folder struct {
	vector        assembly
	portable      func(sums, factors *table, y, x, a []float64, stride int)
	sums, factors table
}

func newFolder(set string, width int) *folder {
	if width == 2 {
		return &folder{vector: accelerated(set, width), portable: foldComplex}
	}
	return &folder{vector: accelerated(set, width), portable: foldReal}
}

// fold takes rows first to first+3 of a, from the given word on. That word and the
// rows' length are multiples of lineWords.
func (k *folder) fold(y, x []float64, a *gemm.Matrix, first, from int) {
	n := a.Cols*a.Width - from
	rows := a.Words[first*a.Stride+from:][:(foldRows-1)*a.Stride+n]
	y, x = y[from:][:n], x[from:][:n]
	if k.vector == nil {
		k.portable(&k.sums, &k.factors, y, x, rows, a.Stride)
		return
	}
	k.vector(&k.sums, &k.factors, &y[0], &x[0], &rows[0], 8*a.Stride, 8*n)
}

func (k *folder) setFactor(r int, f complex128) {
	to := &k.factors[r]
	to[0][0], to[0][1], to[1][0], to[1][1] = real(f), real(f), imag(f), -imag(f)
}

func (k *folder) sum(r int) complex128 {
	s := &k.sums[r]
	return complex(s[0][0]+s[0][1], s[1][1]-s[1][0])
}

// foldReal sums the even and the odd words apart, as foldComplex must.
func foldReal(sums, factors *table, y, x, a []float64, stride int) {
	for r := range foldRows {
		row, f := a[r*stride:][:len(x)], factors[r][0]
		var even, odd float64
		for j := 1; j < len(x); j += 2 {
			even, odd = even+row[j-1]*x[j-1], odd+row[j]*x[j]
			y[j-1], y[j] = y[j-1]+f[0]*row[j-1], y[j]+f[1]*row[j]
		}
		sums[r][0] = [2]float64{even, odd}
	}
}

// foldComplex does as foldReal, and then the same with each pair of words swapped.
func foldComplex(sums, factors *table, y, x, a []float64, stride int) {
	foldReal(sums, factors, y, x, a, stride)
	for r := range foldRows {
		row, f := a[r*stride:][:len(x)], factors[r][1]
		var even, odd float64
		for j := 1; j < len(x); j += 2 {
			even, odd = even+row[j-1]*x[j], odd+row[j]*x[j-1]
			y[j-1], y[j] = y[j-1]+f[1]*row[j], y[j]+f[0]*row[j-1]
		}
		sums[r][1] = [2]float64{even, odd}
	}
}
