// Package graph is the bipartite factor graph of y = Ax + w: a variable for each
// entry of x, a factor for each measurement, and an edge, with a Gaussian message
// in each direction, for each non-zero entry of A.
package graph

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/buffer"
	"github.com/cbamp/cbamp/internal/base/num"
)

// Gaussian is a message in terms of its moments.
type Gaussian struct {
	Mean     complex128
	Variance float64
}

// Evidence is a message in natural parameters, which add when messages are
// multiplied. Its zero value says nothing.
type Evidence struct {
	Shift     complex128 // the mean times the precision
	Precision float64
}

// Edges are those of one factor a, by rising variable i, with an entry in each slice.
//
// What the factor is told speaks of the term A_ai x_i of its sum, and not of x_i itself.
type Edges struct {
	Variable   []int32      // i
	Gain       []complex128 // A_ai
	Power      []float64    // |A_ai|²
	ToFactor   []Gaussian   // A_ai x̂_{i→a} and |A_ai|² ν_{i→a}
	ToVariable []Evidence   // H_ai and P_ai
}

// Graph holds the edges, factor by factor.
type Graph struct {
	edges     Edges
	start     []int // of each factor's edges, then their number
	variables int
}

// New returns the graph of a, with every message zero. It refuses, before it
// allocates them, edges that would not fit in memory.
func New(ctx context.Context, a linop.Operator) (*Graph, error) {
	rows, cols := a.Dims()
	if cols > math.MaxInt32 {
		return nil, fmt.Errorf("a factor graph holds at most %d variables, and A has %d columns. CB-AMP has no such limit", math.MaxInt32, cols)
	}
	entries := linop.Entries(a)
	count, err := countEdges(ctx, a, entries)
	if err != nil {
		return nil, err
	}
	variables, gains, powers := buffer.Records[int32](count)[:0], buffer.Records[complex128](count)[:0], buffer.Records[float64](count)[:0]
	start := make([]int, rows+1)
	for row := range rows {
		entries.NonZeros(row, func(col int, entry complex128) {
			if !num.Finite(entry) && err == nil {
				err = num.BadEntry(entry, row, col)
			}
			variables, gains, powers = append(variables, int32(col)), append(gains, entry), append(powers, num.Abs2(entry))
		})
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		start[row+1] = len(gains)
	}
	return &Graph{Edges{variables, gains, powers, buffer.Records[Gaussian](len(gains)), buffer.Records[Evidence](len(gains))}, start, cols}, nil
}

// Size returns the numbers of factors, variables and edges.
func (g *Graph) Size() (factors, variables, edges int) {
	return len(g.start) - 1, g.variables, len(g.edges.Gain)
}

// Factor returns the edges of factor a. Their messages are the caller's to change.
func (g *Graph) Factor(a int) Edges {
	e, from, to := &g.edges, g.start[a], g.start[a+1]
	return Edges{e.Variable[from:to:to], e.Gain[from:to:to], e.Power[from:to:to], e.ToFactor[from:to:to], e.ToVariable[from:to:to]}
}
