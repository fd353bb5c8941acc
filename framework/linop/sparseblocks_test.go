package linop_test

import (
	"fmt"
	"math/cmplx"
	"testing"

	"github.com/stretchr/testify/assert"
	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/floats"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
)

func TestWideSparseProducts(t *testing.T) {
	const cols = 1<<15 + 5
	for _, c := range []struct{ rows, usual int }{{20000, 2}, {12, 15000}, {1, 1}} { // blocks end at a count of rows, or of entries
		rowStart, columns, entries := randomPattern(c.rows, cols, c.usual)
		realParts := cmplxs.Real(make([]float64, len(entries)), entries)
		for _, a := range []*linop.Sparse{
			must(linop.NewSparse(c.rows, cols, rowStart, columns, entries)), must(linop.NewRealSparse(c.rows, cols, rowStart, columns, realParts)),
		} {
			x := gaussian(seeded(), cols)
			nu := num.Map(x, cmplx.Abs)
			wantZ, wantV, wantH, wantP := make([]complex128, c.rows), make([]float64, c.rows), make([]complex128, cols), make([]float64, cols)
			for row := range c.rows {
				a.NonZeros(row, func(i int, e complex128) { wantZ[row], wantV[row] = wantZ[row]+e*x[i], wantV[row]+num.Abs2(e)*nu[i] })
				a.NonZeros(row, func(i int, e complex128) {
					wantH[i], wantP[i] = wantH[i]+cmplx.Conj(e)*wantZ[row], wantP[i]+num.Abs2(e)*wantV[row]
				})
			}
			z, v, h, p := make([]complex128, c.rows), make([]float64, c.rows), make([]complex128, cols), make([]float64, cols)
			check := func(how string) {
				assert.True(t, cmplxs.EqualApprox(wantZ, z, 1e-9) && floats.EqualApprox(wantV, v, 1e-9), "the rows, by %s, of %v", how, c)
				assert.True(t, cmplxs.EqualApprox(wantH, h, 1e-9) && floats.EqualApprox(wantP, p, 1e-9), "the columns, by %s, of %v", how, c)
			}
			a.Forward(z, v, x, nu)
			a.Adjoint(h, p, z, v)
			check("the products")
			for _, threads := range []int{1, 3} {
				clear(z)
				sweep := must(a.NewSweep(threads))
				sweep.Run(h, p, x, nu, func(row int, product complex128, power float64) (complex128, float64) {
					z[row], v[row] = z[row]+product, power
					return product, power
				})
				sweep.Close()
				check(fmt.Sprint(threads, " threads"))
			}
		}
	}
}

// BenchmarkSparsePass shows how the time for an entry grows with the matrix, at 20 entries to a row.
func BenchmarkSparsePass(b *testing.B) {
	for _, cols := range []int{2000, 20_000, 200_000} {
		b.Run(fmt.Sprint(cols), func(b *testing.B) {
			sweep := must(randomSparse(cols/2, cols, 20).NewSweep(1))
			defer sweep.Close()
			x, h, p := gaussian(seeded(), cols), make([]complex128, cols), make([]float64, cols)
			nu := num.Map(x, cmplx.Abs)
			for b.Loop() {
				sweep.Run(h, p, x, nu, func(_ int, z complex128, v float64) (complex128, float64) { return z, v })
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*cols*10), "ns/entry")
		})
	}
}
