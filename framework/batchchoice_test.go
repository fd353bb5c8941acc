package framework_test

import (
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/denoisers"
	"github.com/cbamp/cbamp/framework"
	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/test/testenv"
)

type countedProducts struct {
	linop.Operator
	count *atomic.Int64
}

func (c countedProducts) Forward(z []complex128, v []float64, x []complex128, nu []float64) {
	c.count.Add(1)
	c.Operator.Forward(z, v, x, nu)
}

func TestALargeBatchChoosesItsModelOnce(t *testing.T) {
	testenv.Thorough(t)
	t.Parallel()
	const rows, cols, columns = 72, 192, 16
	rng, products := rand.New(rand.NewPCG(21, 1)), new(atomic.Int64)
	a := countedProducts{draw(t, rows, cols, sparse, 0).A, products}
	b := framework.Batch{Problem: framework.Problem{A: a, LearnNoise: true}}
	truths := [][]complex128{spikes(rng, cols, 5)}
	for len(truths) < columns {
		truths = append(truths, clustered(rng, cols))
	}
	for _, x := range truths {
		b.Columns = append(b.Columns, observe(a, x, 1e-4).Y)
	}
	solve := func(columns [][]complex128, threads int) (outcomes []framework.Column, work int64) {
		some := b
		some.Columns = columns
		products.Store(0)
		outcomes, err := some.Solve(t.Context(), framework.Options{Threads: threads})
		require.NoError(t, err)
		return outcomes, products.Load()
	}
	together, work := solve(b.Columns, 1)
	alone, workAlone := solve(b.Columns[:4], 1) // three of the fifteen with clusters
	assert.Less(t, float64(work), 0.7*5*float64(workAlone))
	assert.Equal(t, alone[0], together[0]) // whose entries are independent

	var errors []float64
	for k, c := range together[1:] {
		if _, coupled := c.Prior.(denoisers.Coupled); coupled {
			errors = append(errors, nmse(c.Mean, truths[k+1]))
			assert.Greater(t, honesty(c.Result, truths[k+1]), -6.0)
		}
	}
	assert.Greater(t, len(errors), columns/2)
	assert.Less(t, average(errors), -25.0)

	slices.Reverse(b.Columns)
	reversed, _ := solve(b.Columns, 2)
	slices.Reverse(reversed)
	assert.Equal(t, together, reversed)
}

// BenchmarkBatchOfSpectra solves 512 measured NMR columns, with and without the choice of a model.
func BenchmarkBatchOfSpectra(b *testing.B) {
	y, batch := measured(b, "hsqc_nus25.npz", "Y"), framework.Batch{Columns: make([][]complex128, 512)}
	batch.A, batch.LearnNoise = dense(b, 64, measured(b, "hsqc_nus25.npz", "A")), true
	for i, value := range y {
		batch.Columns[i%512] = append(batch.Columns[i%512], value)
	}
	for name, e := range map[string]framework.Auto{"default": {}, "separable": {Separable: true}} {
		b.Run(name, func(b *testing.B) {
			for batch.Estimator = e; b.Loop(); {
				_, err := batch.Solve(b.Context(), framework.Options{})
				require.NoError(b, err)
			}
		})
	}
}
