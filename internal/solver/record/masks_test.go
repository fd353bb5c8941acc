package record

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/framework/linop"
)

func TestRandomMasksSeldomHaveGapsOrAliases(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	var gaps, aliases int
	const masks = 400
	for k := range masks {
		shape := [][]int{{64}, {250}, {16, 21}, {6, 8, 7}}[k%4]
		n := 1
		for _, length := range shape {
			n *= length
		}
		rows := rng.Perm(n)[:n/5+rng.IntN(3*n/4)]
		f, err := linop.NewFourier(shape, rows)
		require.NoError(t, err)
		r, err := New(f)
		require.NoError(t, err)
		if r.Alias().Cosine > 0 {
			aliases++
		}
		if r.Gaps(make([]complex128, len(rows)), false).Share > 0 {
			gaps++
		}
	}
	assert.Less(t, aliases, masks/100)
	assert.Less(t, gaps, masks/20)
}

func TestOppositeFrequencies(t *testing.T) {
	assert.Equal(t, 7, opposite(1, 0, []int{8}))
	assert.Equal(t, 0, opposite(0, 4, []int{8}))             // the highest frequency is its own
	assert.Equal(t, 3*5+3, opposite(1*5+1, 12, []int{4, 5})) // about the centre (2, 2)
}
