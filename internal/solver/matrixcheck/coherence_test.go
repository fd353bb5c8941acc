package matrixcheck_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/solver/matrixcheck"
)

type countedSweep struct {
	linop.Sweep
	linop.Indexer
	passes int
}

func (s *countedSweep) Run(h []complex128, p []float64, x []complex128, nu []float64, row linop.RowFunc) {
	s.passes++
	s.Sweep.Run(h, p, x, nu, row)
}

func TestASecondPassIsSpentOnlyOnALikeColumn(t *testing.T) {
	const rows, cols = 512, 600
	rng, entries := rand.New(rand.NewPCG(1, 1)), make([]complex128, rows*cols)
	for k := range entries {
		entries[k] = complex(rng.NormFloat64(), rng.NormFloat64())
	}
	suspects := rng.Perm(100)[:matrixcheck.Group(rows)]
	probe := func() (matrixcheck.Coherence, int) {
		a, err := linop.NewDense(rows, cols, entries)
		require.NoError(t, err)
		opened, err := a.NewSweep(1)
		require.NoError(t, err)
		defer opened.Close()
		sweep := &countedSweep{Sweep: opened, Indexer: a}
		found := matrixcheck.NewGram(a, sweep, slices.Repeat([]float64{1}, rows), slices.Repeat([]float64{0.5 / rows}, cols)).Closest(suspects, nil)
		return found, sweep.passes
	}
	_, passes := probe()
	assert.Equal(t, 1, passes)

	for row := range slices.Chunk(entries, cols) {
		row[300] = 0.6*row[300] + 0.8i*row[suspects[3]]
	}
	found, _ := probe()
	assert.InDelta(t, 0.8, found.Cosine, 0.1)
	assert.ElementsMatch(t, []int{300, suspects[3]}, []int{found.Column, found.Nearest})
}
