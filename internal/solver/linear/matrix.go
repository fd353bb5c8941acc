package linear

import (
	"context"
	"fmt"
	"math"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/base/buffer"
	"github.com/cbamp/cbamp/internal/base/parallel"
	"github.com/cbamp/cbamp/internal/linalg/gemm"
	"github.com/cbamp/cbamp/internal/linalg/panel"
	"github.com/cbamp/cbamp/internal/solver/capability"
	"github.com/cbamp/cbamp/internal/solver/dense"
)

// minShareEntries is the fewest entries of A that repay a thread for reading them.
const minShareEntries = 1 << 16

// Matrix is A with every entry stored. Any number of solvers may share one.
// Of a [linop.Repeater] it stores one block, and a step takes the copies in turn.
type Matrix struct {
	a      gemm.Matrix
	copies int
}

// Read stores a on at most the given number of threads; 0 means one for each core. It
// shares the entries of a double-precision [linop.Dense], unless they are real values
// stored as complex ones, whose steps a copy makes three times as fast.
func Read(ctx context.Context, a linop.Operator, threads int) (*Matrix, error) {
	a, copies := capability.Repeats(a)
	rows, cols := a.Dims()
	if rows < 1 || cols < 1 {
		return nil, fmt.Errorf("the matrix A is empty: it is %d×%d", rows, cols)
	}
	entries, width := float64(rows)*float64(cols), widthOf(capability.IsReal(a))
	team := parallel.NewTeam(threads, int(min(entries/minShareEntries, math.MaxInt32)))
	defer team.Close()
	e, err := gemm.NewEngine(ctx, team)
	if err != nil {
		return nil, err
	}
	m, ok := panel.Stored(a)
	if !ok || m.Width != width {
		if err := buffer.Check(8 * entries * float64(width)); err != nil {
			return nil, fmt.Errorf("the %d×%d matrix A is too large to store: %w", rows, cols, err)
		}
		m = dense.Copy(e, a, width)
	}
	if _, err := dense.Largest(e, m); err != nil {
		return nil, err
	}
	return &Matrix{m, copies}, nil
}

func widthOf(isReal bool) int {
	if isReal {
		return 1
	}
	return 2
}
