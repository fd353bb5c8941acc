package testcase

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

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
	genie, err := instance.Genie(in)
	require.NoError(t, err)
	return Case{in, genie}
}
