package testcase

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/internal/instance"
)

// Draw returns a fresh complex case like the stored ones, from the named ensemble.
func Draw(t testing.TB, ensemble string, rows, cols int, rho, noise float64, seed uint64) Case {
	t.Helper()
	matrix, err := instance.ParseEnsemble(ensemble)
	require.NoError(t, err)
	setting := instance.Setting{Rows: rows, Cols: cols, Prior: denoisers.BernoulliGaussian{Rho: rho, Var: 1}, Noise: noise, Matrix: matrix}
	in, err := new(instance.Drawer).Draw(instance.Stream(seed, fmt.Sprint(setting)), setting)
	require.NoError(t, err)
	return Case{in, genie(t, in)}
}

// genie solves (A_SᴴA_S + σ²I) x_S = A_Sᴴy on the support S, as a real system.
func genie(t testing.TB, in instance.Instance) []complex128 {
	rows, cols := in.A.Dims()
	var support []int
	for i, x := range in.X {
		if x != 0 {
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
	for j := range 2 * k {
		gram.Set(j, j, gram.At(j, j)+in.Noise)
	}
	right.MulVec(a.T(), y)
	require.NoError(t, solution.SolveVec(&gram, &right))
	x := make([]complex128, cols)
	for j, col := range support {
		x[col] = complex(solution.AtVec(j), solution.AtVec(k+j))
	}
	return x
}
