// Package graph is the bipartite factor graph of y = Ax + w: a variable for each
// entry of x, a factor for each measurement, and an edge, with a Gaussian message
// in each direction, for each non-zero entry of A.
package graph

import (
	"context"
	"slices"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/buffer"
	"github.com/cbamp/cbamp/internal/num"
)

// Gaussian is a message in terms of its moments.
type Gaussian struct {
	Mean     complex128
	Variance float64
}

// Evidence is a message in natural parameters, which add when messages are
// multiplied. Its zero value says nothing.
type Evidence struct {
	Shift     complex128 // H: the mean times the precision
	Precision float64    // P
}

// Edge joins factor a to variable i.
type Edge struct {
	Variable   int        // i
	Gain       complex128 // A_ai
	ToFactor   Gaussian   // x̂_{i→a}, ν_{i→a}
	ToVariable Evidence   // H_ai, P_ai
}

// Graph holds the edges, factor by factor.
type Graph struct {
	edges     []Edge
	start     []int // of each factor's edges, then their number
	variables int
}

// New returns the graph of a, with every message zero. It refuses, before it
// allocates them, edges that would not fit in memory.
func New(ctx context.Context, a linop.Operator) (*Graph, error) {
	rows, cols := a.Dims()
	entries := linop.Entries(a)
	count, err := countEdges(ctx, a, entries)
	if err != nil {
		return nil, err
	}
	g := &Graph{edges: buffer.Records[Edge](count)[:0], start: make([]int, rows+1), variables: cols}
	for row := range rows {
		entries.NonZeros(row, func(col int, entry complex128) {
			if !num.Finite(entry) && err == nil {
				err = num.BadEntry(entry, row, col)
			}
			g.edges = slices.Grow(g.edges, 1)[:len(g.edges)+1]
			edge := &g.edges[len(g.edges)-1] // whose messages are zero already
			edge.Variable, edge.Gain = col, entry
		})
		if err != nil {
			return nil, err
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		g.start[row+1] = len(g.edges)
	}
	return g, nil
}

// Size returns the numbers of factors, variables and edges.
func (g *Graph) Size() (factors, variables, edges int) {
	return len(g.start) - 1, g.variables, len(g.edges)
}

// Factor returns the edges of factor a, by rising variable. Their messages are
// the caller's to change.
func (g *Graph) Factor(a int) []Edge { return g.edges[g.start[a]:g.start[a+1]:g.start[a+1]] }
