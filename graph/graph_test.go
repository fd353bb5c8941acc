package graph_test

import (
	"context"
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/graph"
)

func TestEdgesAreTheNonZeros(t *testing.T) {
	a, err := linop.NewDense(3, 3, []complex128{1, 0, 2i, 0, 0, 0, 0, 3 - 1i, 0})
	require.NoError(t, err)
	for _, operator := range []linop.Operator{a, struct{ linop.Operator }{a}} {
		g, err := graph.New(t.Context(), operator)
		require.NoError(t, err)
		assert.Equal(t, graph.Edges{
			Variable: []int32{0, 2}, Gain: []complex128{1, 2i}, Power: []float64{1, 4},
			ToFactor: make([]graph.Gaussian, 2), ToVariable: make([]graph.Evidence, 2),
		}, g.Factor(0))
		assert.Empty(t, g.Factor(1).Gain)
		assert.Equal(t, []int32{1}, g.Factor(2).Variable)
		assert.Equal(t, []complex128{3 - 1i}, g.Factor(2).Gain)
	}
}

// ones is a matrix of ones that counts how many are looked at.
type ones struct {
	linop.Operator
	looks *int
}

func (ones) Dims() (int, int) { return 1 << 30, 1 << 12 }

func (o ones) At(int, int) complex128 {
	*o.looks++
	return 1
}

func TestTooLargeIsRefusedAtOnce(t *testing.T) {
	var looks int
	_, err := graph.New(t.Context(), ones{looks: &looks})
	assert.ErrorContains(t, err, "about 4.4e+12 edges: it needs 3.34e+05 GB")
	assert.Less(t, looks, 1<<17)
}

type wide struct{ linop.Operator }

func (wide) Dims() (int, int) { return 1, math.MaxInt }

func TestTooManyVariablesAreRefused(t *testing.T) {
	_, err := graph.New(t.Context(), wide{})
	assert.ErrorContains(t, err, "at most 2147483647 variables")
}

func TestNaNIsPlaced(t *testing.T) {
	a, err := linop.NewRealDense(2, 2, []float64{1, 1, math.NaN(), 1})
	require.NoError(t, err)
	_, err = graph.New(t.Context(), a)
	assert.ErrorContains(t, err, "NaN at row 1, column 0")
}

func Example() {
	a, _ := linop.NewRealDense(2, 3, []float64{1, 1, 0, 0, 1, 1})
	g, _ := graph.New(context.Background(), a)
	fmt.Println(g.Size())
	// Output: 2 3 4
}
