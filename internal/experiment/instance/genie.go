package instance

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/num"
	"github.com/cbamp/cbamp/internal/solver/capability"
)

// Genie returns the linear MMSE estimate that is told which entries are zero and, of
// a prior made of Gaussians, the one under which each other entry is likeliest.
func Genie(in Instance) ([]complex128, error) {
	mean, variance := in.Prior.Moments()
	parts, _ := capability.Components(in.Prior)
	return LinearMMSE(in, func(i int) denoisers.Gaussian {
		if in.X[i] == 0 {
			return denoisers.Gaussian{}
		}
		best, most := denoisers.Gaussian{Mean: mean, Var: variance}, math.Inf(-1)
		for _, part := range parts {
			if likelihood := math.Log(part.Weight/part.Var) - num.Abs2(in.X[i]-part.Mean)/part.Var; part.Var > 0 && likelihood > most {
				best, most = denoisers.Gaussian{Mean: part.Mean, Var: part.Var}, likelihood
			}
		}
		return best
	})
}

// LinearMMSE returns the posterior mean under a Gaussian prior for each entry, which
// may have no variance. It shares no arithmetic with the estimators: with x = μ + √τ·u,
// it solves the real least-squares problem [A√τ; σI] u = [y − Aμ; 0].
func LinearMMSE(in Instance, prior func(i int) denoisers.Gaussian) ([]complex128, error) {
	rows, cols := in.A.Dims()
	x, scale := make([]complex128, cols), make([]float64, cols)
	var free []int
	for i := range cols {
		p := prior(i)
		if x[i], scale[i] = p.Mean, math.Sqrt(p.Var); p.Var > 0 {
			free = append(free, i)
		}
	}
	k := len(free)
	if k == 0 {
		return x, nil
	}
	fitted := make([]complex128, rows)
	in.A.Forward(fitted, make([]float64, rows), x, scale)
	a, y := mat.NewDense(2*(rows+k), 2*k, nil), mat.NewVecDense(2*(rows+k), nil)
	for row := range rows {
		y.SetVec(row, real(in.Y[row]-fitted[row]))
		y.SetVec(rows+row, imag(in.Y[row]-fitted[row]))
		for j, col := range free {
			e := num.Scale(scale[col], in.A.(linop.Indexer).At(row, col))
			a.Set(row, j, real(e))
			a.Set(row, k+j, -imag(e))
			a.Set(rows+row, j, imag(e))
			a.Set(rows+row, k+j, real(e))
		}
	}
	ridge := max(math.Sqrt(in.Noise), 1e-15*mat.Norm(a, 2))
	for j := range 2 * k {
		a.Set(2*rows+j, j, ridge)
	}
	var u mat.VecDense
	if err := u.SolveVec(a, y); err != nil && !errors.As(err, new(mat.Condition)) {
		return nil, err
	}
	for j, col := range free {
		x[col] += num.Scale(scale[col], complex(u.AtVec(j), u.AtVec(k+j)))
	}
	return x, nil
}
