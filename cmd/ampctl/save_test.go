package main

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestSaveAndStart(t *testing.T) {
	t.Chdir(t.TempDir())
	require.Zero(t, ampctl(t, "demo --n 200 -o .").status)
	const solve = "solve -A A.npy -y y.npy --prior bernoulli-gaussian:rho=0.1,var=1 --noise 1e-4 --method amp --json "
	for _, file := range []string{"r.npz", "r.mat"} {
		first := ampctl(t, solve+"--truth x.npy --save activity,cavity --save history -o "+file).json(t, 0)
		history := first["history"].([]any)
		require.Len(t, history, int(first["iterations"].(float64)))
		assert.InEpsilon(t, first["mse"], history[len(history)-1].(map[string]any)["mse"], 1e-9)
		for _, name := range []string{"activity", "cavity_mean", "cavity_variance"} {
			assert.Len(t, read(t, file+":"+name).Entries(), 200)
		}
		again := ampctl(t, solve+"--start "+file+" -o "+file).json(t, 0)
		assert.Less(t, again["iterations"], first["iterations"].(float64)/3)
		assert.NotContains(t, again, "history")
	}
	assert.Contains(t, ampctl(t, solve+"--method gibbs --iterations 1 --save cavity -o g.npz").json(t, 0)["warning_codes"], "not-saved")
	for flags, want := range map[string]string{
		"--save activity -o x.npy": "ends in .npz or .mat", "--save cavty": "cavity", "--start y.npy": "but x is 200",
		"--start r.npz --method ep": "cannot go on", "--start-variance r.npz": "needs --start",
	} {
		o := ampctl(t, solve+flags)
		assert.Equal(t, exitBadInput, o.status, flags)
		assert.Contains(t, o.stderr, want)
	}
}
