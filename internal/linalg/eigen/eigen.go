// Package eigen diagonalises real symmetric and complex Hermitian matrices: by
// reflectors to a real tridiagonal matrix, by divide and conquer from there, and
// by the same reflectors back.
package eigen

import (
	"math"

	"github.com/cbamp/cbamp/internal/linalg/gemm"
)

//go:generate go run -C ../gen ./eigen -out ../eigen/fold_amd64.s -stubs ../eigen/fold_amd64.go -pkg eigen

// Words bounds the float64s that Decompose allocates for a matrix of order n.
func Words(n, width int) float64 { return float64(n) * float64(n) * float64(2*width+3) }

// Decompose returns the eigenvalues of a, largest first, and the matrix Uᴴ whose rows
// are the adjoints of their eigenvectors. U is unitary to rounding whatever the
// eigenvalues. Only the upper triangle of a is read, and it must be finite. The only
// error is that of the engine's context.
func Decompose(e *gemm.Engine, a gemm.Matrix) (values []float64, vectors gemm.Matrix, err error) {
	n := a.Rows
	r := newReduction(e, a)
	r.run()
	if e.Err() != nil {
		return nil, vectors, e.Err()
	}
	t := newTridiagonal(e, r.diagonal[:n], r.offDiagonal)
	t.solve(0, n)
	if e.Err() != nil {
		return nil, vectors, e.Err()
	}

	values, vectors = make([]float64, n), gemm.NewMatrix(n, n, a.Width)
	for rank, k := range rising(nil, t.values) {
		values[n-1-rank] = math.Ldexp(t.values[k], r.exponent)
		row := vectors.Row(n - 1 - rank)
		for j, v := range t.vectors.Row(k) {
			row[j*a.Width] = v
		}
	}
	r.reflectors().ReflectBack(e, vectors.View(0, 1, n, n-1))
	return values, vectors, e.Err()
}
