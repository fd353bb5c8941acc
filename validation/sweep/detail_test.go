package sweep_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/internal/test/testenv"
	"github.com/cbamp/cbamp/validation/sweep"
)

func TestDetailFindsTheTransitionAndIsStored(t *testing.T) {
	testenv.Thorough(t)
	s, err := sweep.New(sweep.Config{
		N: 400, Trials: 1, Iterations: 200, Methods: []string{"amp"}, Priors: []string{"bernoulli-gaussian:rho=0.1,var=1"}, Noise: 1e-8,
		Grid: map[string][]string{"alpha": {"0.12", "0.5"}},
	}, nil)
	require.NoError(t, err)
	dir := t.TempDir()
	result, err := s.Run(t.Context(), dir, sweep.Options{})
	require.NoError(t, err)
	detail, err := s.Detail(t.Context(), dir, result, 0, sweep.Options{})
	require.NoError(t, err)

	require.Len(t, detail.Lines, 1)
	line, width := detail.Lines[0], 1.0
	for k := 1; k < len(line.X); k++ {
		if line.MSE[k-1] > 1e-4 && line.MSE[k] <= 1e-4 {
			width = line.X[k] - line.X[k-1]
		}
	}
	assert.Less(t, width, 0.005)

	require.Len(t, detail.Paths, 2)
	path := detail.Paths[1]
	assert.InEpsilon(t, result.Cells[1].MSE.Value, path.MSE[len(path.MSE)-1], 1e-9)
	assert.InEpsilon(t, result.Cells[1].PredictedMSE, path.Predicted[len(path.Predicted)-1], 1e-2)

	again, err := s.Detail(t.Context(), dir, result, 0, sweep.Options{Progress: func(_, total int) { assert.Zero(t, total) }})
	require.NoError(t, err)
	assert.Equal(t, detail, again)
}
