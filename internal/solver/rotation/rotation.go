// Package rotation turns y = Ax + w into the equivalent problem Uᴴy = (UᴴA)x + Uᴴw,
// where U holds the eigenvectors of AAᴴ. The rotated matrix has orthogonal rows, on
// which AMP converges for many matrices that defeat it otherwise.
package rotation

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/buffer"
	"github.com/cbamp/cbamp/internal/base/parallel"
	"github.com/cbamp/cbamp/internal/linalg/eigen"
	"github.com/cbamp/cbamp/internal/linalg/gemm"
	"github.com/cbamp/cbamp/internal/linalg/householder"
	"github.com/cbamp/cbamp/internal/solver/capability"
)

const (
	// AAᴴ squares A's condition number. An eigenvalue above this share of the
	// largest has half its digits; smaller ones are found again by other means.
	resolved = 1e-8

	// A direction is dropped if it holds no more of any column than this, times the
	// square root of A's longer side: what rounding leaves in a column that depends
	// on the others.
	negligible = 16 * 0x1p-52

	// minShareWork is the fewest multiplications that repay a thread of their own.
	minShareWork = 1 << 21
)

// Rotation is the set-up for one matrix. It is safe for concurrent use.
type Rotation struct {
	operator *linop.Dense

	// Uᴴy is vectors times the first entries of Qᴴy. Q gathers A's range into those
	// entries, and is the identity if A plainly has independent rows.
	q       householder.Product
	vectors gemm.Matrix
}

// New rotates a on at most the given number of threads; 0 means one for each core.
// It takes O(MN·min(M,N)) time and O(MN) memory. Results repeat exactly for a given
// kernel and number of threads. If ctx ends first, the error is ctx's.
func New(ctx context.Context, a linop.Operator, threads int) (*Rotation, error) {
	rows, cols := a.Dims()
	if rows < 1 || cols < 1 {
		return nil, fmt.Errorf("the matrix A is empty: it is %d×%d", rows, cols)
	}
	width := 2
	if capability.IsReal(a) {
		width = 1
	}
	// At worst A, its factors and the result are all held, beside the eigenproblem.
	order, words := min(rows, cols), float64(rows)*float64(cols)*float64(width)
	if err := buffer.Check(8 * (4*words + float64(order)*float64(order*width) + eigen.Words(order, width))); err != nil {
		return nil, fmt.Errorf("the %d×%d matrix A is too large to rotate: %w", rows, cols, err)
	}
	team := parallel.NewTeam(threads, int(min(words*float64(order*width)/minShareWork, math.MaxInt32)))
	defer team.Close()
	e, err := gemm.NewEngine(ctx, team)
	if err != nil {
		return nil, err
	}
	m, err := read(e, a, width)
	if err != nil {
		return nil, err
	}

	r := &Rotation{}
	rotated, err := r.rotate(e, m)
	if err != nil {
		return nil, err
	}
	if width == 1 {
		r.operator, err = linop.NewRealDense(rotated.Rows, cols, rotated.Words)
	} else {
		r.operator, err = linop.NewDense(rotated.Rows, cols, buffer.Complex(rotated.Words))
	}
	return r, err
}

// rotate sets U, and returns UᴴA.
func (r *Rotation) rotate(e *gemm.Engine, a gemm.Matrix) (rotated gemm.Matrix, err error) {
	var strong int
	if a.Rows <= a.Cols {
		if r.vectors, strong, err = eigenvectors(e, a); err != nil {
			return rotated, err
		}
	}
	if strong < a.Rows {
		q, reduced := householder.Range(e, a, negligible*math.Sqrt(float64(max(a.Rows, a.Cols))))
		if e.Err() != nil {
			return rotated, e.Err()
		}
		if reduced.Rows < a.Rows {
			r.q, a = q, reduced
			if r.vectors, strong, err = eigenvectors(e, a); err != nil {
				return rotated, err
			}
		}
	}
	rotated = product(e, r.vectors, a)

	// The weak rows are mixed among themselves. Alone, they have a Gram matrix that tells them apart.
	for strong < a.Rows-1 {
		weak, weakVectors := rotated.View(strong, 0, a.Rows-strong, a.Cols), r.vectors.View(strong, 0, a.Rows-strong, a.Rows)
		vectors, more, err := eigenvectors(e, weak)
		if err != nil {
			return rotated, err
		}
		weak.Copy(product(e, vectors, weak))
		weakVectors.Copy(product(e, vectors, weakVectors))
		strong += more
	}
	return rotated, e.Err()
}

// eigenvectors returns the Uᴴ of a, and how many of its rows, at least one, are resolved.
func eigenvectors(e *gemm.Engine, a gemm.Matrix) (vectors gemm.Matrix, strong int, err error) {
	var largest float64
	for i := range a.Rows {
		largest = max(largest, householder.SumSquares(a.Row(i)))
	}
	gram := gemm.NewMatrix(a.Rows, a.Rows, a.Width)
	e.AddUpper(gram, 1/max(largest, 1/(entryRange*entryRange)), a, a.H())
	values, vectors, err := eigen.Decompose(e, gram)
	if err != nil {
		return vectors, 0, err
	}
	if strong = slices.IndexFunc(values, func(v float64) bool { return v < resolved*values[0] }); strong < 1 {
		strong = len(values)
	}
	return vectors, strong, nil
}

func product(e *gemm.Engine, a, b gemm.Matrix) gemm.Matrix {
	c := gemm.NewMatrix(a.Rows, b.Cols, a.Width)
	e.Mul(c, 1, a, b)
	return c
}

// Operator returns UᴴA, a [linop.Dense], without the rows that are zero to rounding.
// The others come largest first. It and U are real if A is.
func (r *Rotation) Operator() linop.Operator { return r.operator }

// Apply returns the entries of Uᴴy that go with the operator's rows. The other
// restCount entries hold noise alone, and restPower is the sum of their squared
// moduli. y has an entry for each row of A, and is not changed.
func (r *Rotation) Apply(y []complex128) (rotated []complex128, restPower float64, restCount int) {
	rank, width := r.vectors.Rows, r.vectors.Width
	// yᴴ is one complex row or, for a real U, two real ones.
	parts, units := gemm.NewMatrix(2/width, len(y), width), [2]complex128{1, 1i}
	rotated = make([]complex128, rank)
	for k := range parts.Rows {
		for a, z := range y {
			parts.Set(k, a, units[k]*cmplx.Conj(z))
		}
		row := parts.Row(k)
		r.q.Reflect(row)
		restPower += householder.SumSquares(row[rank*width:])
		for i := range rotated {
			rotated[i] += units[k] * householder.Inner(r.vectors.Row(i), row, width)
		}
	}
	return rotated, restPower, len(y) - rank
}
