package testcase

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/experiment/instance"
)

// Draw returns a fresh complex case like the stored ones, from the named ensemble.
func Draw(t testing.TB, ensemble string, rows, cols int, rho, noise float64, seed uint64) Case {
	t.Helper()
	matrix, err := instance.ParseEnsemble(ensemble)
	require.NoError(t, err)
	setting := instance.Setting{Rows: rows, Cols: cols, Prior: denoisers.BernoulliGaussian{Rho: rho, Var: 1}, Noise: noise, Matrix: matrix}
	in, err := new(instance.Drawer).Draw(instance.Stream(seed, fmt.Sprint(setting)), setting)
	require.NoError(t, err)
	return Case{in, LinearMMSE(t, in, denoisers.Gaussian{Var: 1}, func(i int) bool { return in.X[i] != 0 })}
}

// LinearMMSE solves (AᴴA + σ²/τ) x = Aᴴy + μσ²/τ, as a real system, for the entries
// that are chosen. The others are zero.
func LinearMMSE(t testing.TB, in instance.Instance, prior denoisers.Gaussian, chosen func(i int) bool) []complex128 {
	rows, cols := in.A.Dims()
	var support []int
	for i := range cols {
		if chosen(i) {
			support = append(support, i)
		}
	}
	k := len(support)
	if k == 0 {
		return make([]complex128, cols)
	}
	a, y := mat.NewDense(2*rows, 2*k, nil), mat.NewVecDense(2*rows, nil)
	for row := range rows {
		y.SetVec(row, real(in.Y[row]))
		y.SetVec(rows+row, imag(in.Y[row]))
		for j, col := range support {
			e := in.Entries[row*cols+col]
			a.Set(row, j, real(e))
			a.Set(row, k+j, -imag(e))
			a.Set(rows+row, j, imag(e))
			a.Set(rows+row, k+j, real(e))
		}
	}
	var gram mat.Dense
	var right, solution mat.VecDense
	gram.Mul(a.T(), a)
	right.MulVec(a.T(), y)
	ridge, mean := in.Noise/prior.Var, [2]float64{real(prior.Mean), imag(prior.Mean)}
	for j := range 2 * k {
		gram.Set(j, j, gram.At(j, j)+ridge)
		right.SetVec(j, right.AtVec(j)+ridge*mean[j/k])
	}
	require.NoError(t, solution.SolveVec(&gram, &right))
	x := make([]complex128, cols)
	for j, col := range support {
		x[col] = complex(solution.AtVec(j), solution.AtVec(k+j))
	}
	return x
}
