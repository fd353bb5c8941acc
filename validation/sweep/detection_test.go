package sweep

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func smallLink() DetectionConfig {
	return DetectionConfig{Streams: []int{2}, Orders: []int{4}, SNRs: []float64{40, 5, 15}, Correlations: []float64{0.5}, Methods: []string{"lmmse", "ML"}, Errors: 40, Vectors: 2900}
}

func runDetection(t *testing.T, c DetectionConfig, dir string, o Options) *DetectionResult {
	d, err := NewDetection(c)
	require.NoError(t, err)
	r, err := d.Run(t.Context(), dir, o)
	require.NoError(t, err)
	return r
}

func TestCellsEndAtTheirErrorsHoweverTheWorkIsDivided(t *testing.T) {
	c, dir := smallLink(), t.TempDir()
	var done, total int
	whole := runDetection(t, c, t.TempDir(), Options{Threads: 1, Progress: func(d, n int) { done, total = d, n }})
	var blocks int
	for _, cell := range whole.Cells {
		blocks += cell.Vectors / blockVectors
		assert.Equal(t, cell.SNR < 40, cell.SymbolErrors >= 40)
		assert.Equal(t, cell.SNR == 40, cell.Vectors == 3000)
	}
	assert.Equal(t, []int{blocks, blocks, blocks}, []int{whole.Solved, done, total})
	assert.Equal(t, 250, whole.Cells[0].Vectors)

	for _, shard := range []int{2, 1, 0} {
		assert.Equal(t, shard > 0, runDetection(t, c, dir, Options{Shard: shard, Shards: 3, Threads: 4}).Missing > 0)
		d, _ := NewDetection(c)
		missing, err := d.Missing(t.Context(), dir, 3)
		require.NoError(t, err)
		assert.Zero(t, missing[shard])
	}
	merged := runDetection(t, c, dir, Options{})
	assert.Zero(t, merged.Solved)
	assert.Equal(t, whole.Cells, merged.Cells)

	c.Errors = 90
	assert.Equal(t, runDetection(t, c, t.TempDir(), Options{}).Cells, runDetection(t, c, dir, Options{}).Cells)
	assert.Equal(t, whole.Cells, runDetection(t, smallLink(), dir, Options{}).Cells)
}

// Stored blocks mean something only while the same vectors are drawn.
func TestTheVectorsOfASeedNeverChange(t *testing.T) {
	cell := runDetection(t, smallLink(), t.TempDir(), Options{}).Cells[3]
	assert.Equal(t, []int{250, 111, 123}, []int{cell.Vectors, cell.SymbolErrors, cell.BitErrors})
}

func TestAFolderHoldsOneKindOfSweep(t *testing.T) {
	first, second := t.TempDir(), t.TempDir()
	runDetection(t, smallLink(), first, Options{})
	_, err := try(t, small(), first, Options{})
	assert.ErrorContains(t, err, "experiment was detection, and is now recovery")
	run(t, small(), second, Options{})
	d, _ := NewDetection(smallLink())
	_, err = d.Run(t.Context(), second, Options{})
	assert.ErrorContains(t, err, "experiment was recovery, and is now detection")
}

func TestABlockThatWasGivenUpEndsItsCellWithNoRates(t *testing.T) {
	b := &blocks{enough: 10, needed: 100}
	b.Streams, b.Order = 1, 4
	b.take(2, []float64{0, 0, 0, 0, 1})
	assert.Equal(t, 3, b.needed)
	assert.True(t, math.IsNaN(b.cell().SymbolErrorRate.Value))
	b.take(0, []float64{10, 10, 10, 10, 0})
	assert.Equal(t, 0.04, b.cell().SymbolErrorRate.Value)
}
