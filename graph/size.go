package graph

import (
	"context"
	"fmt"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/buffer"
)

// A matrix may be too large even to count, so a few rows stand for it first.
const (
	mostSampledRows    = 16
	mostSampledEntries = 1 << 21
)

// countEdges may count a few zeros too, if the sampled rows have none.
func countEdges(ctx context.Context, a linop.Operator, entries linop.Lister) (count int, err error) {
	rows, cols := a.Dims()
	sampledRows := min(max(mostSampledEntries/cols, 1), mostSampledRows)
	tally := func(int, complex128) { count++ }
	if _, sparse := a.(linop.Lister); !sparse && rows > sampledRows {
		for k := range sampledRows {
			entries.NonZeros((2*k+1)*rows/(2*sampledRows), tally)
		}
		if err := fit(a, float64(count)*float64(rows)/float64(sampledRows)); err != nil {
			return 0, err
		}
		if count == sampledRows*cols {
			return rows * cols, nil
		}
		count = 0
	}
	for row := range rows {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		entries.NonZeros(row, tally)
	}
	return count, fit(a, float64(count))
}

// fit counts a dense A too, which stays in memory beside its graph.
func fit(a linop.Operator, edges float64) error {
	need := edges * buffer.EdgeBytes
	if stored, ok := a.(linop.Resident); ok && stored.IsResident() {
		rows, cols := a.Dims()
		need += 16 * float64(rows) * float64(cols)
	}
	if err := buffer.Check(need); err != nil {
		return fmt.Errorf("the factor graph has about %.3g edges: %w. CB-AMP needs no memory for each edge", edges, err)
	}
	return nil
}
