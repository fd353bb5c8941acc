package graph

import (
	"context"
	"fmt"
	"reflect"
	"runtime"

	"github.com/pbnjay/memory"

	"github.com/cbamp/cbamp/framework/linop"
)

// sampledRows is how many rows stand for a matrix that may be too large even to count.
const sampledRows = 16

var edgeBytes = float64(reflect.TypeFor[Edge]().Size())

func countEdges(ctx context.Context, a linop.Operator, entries linop.Lister) (count int, err error) {
	rows, _ := a.Dims()
	tally := func(int, complex128) { count++ }
	if _, sparse := a.(linop.Lister); !sparse && rows > sampledRows {
		for k := range sampledRows {
			entries.NonZeros((2*k+1)*rows/(2*sampledRows), tally)
		}
		if err := fit(float64(count) * float64(rows) / sampledRows); err != nil {
			return 0, err
		}
		count = 0
	}
	for row := range rows {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		entries.NonZeros(row, tally)
	}
	return count, fit(float64(count))
}

func fit(edges float64) error {
	need, total := edges*edgeBytes, float64(memory.TotalMemory())
	if total == 0 || need < total/100 {
		return nil
	}
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	if free := total - float64(stats.HeapAlloc); need > free {
		return fmt.Errorf("the factor graph has about %.3g edges, whose messages need %.3g GB of memory, and this machine has %.3g GB left. "+
			"CB-AMP needs no memory for each edge", edges, need/1e9, free/1e9)
	}
	return nil
}
