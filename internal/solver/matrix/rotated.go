package matrix

import (
	"context"
	"fmt"
	"math"

	"github.com/cbamp/cbamp/framework/linop"
	"github.com/cbamp/cbamp/internal/solver/rotation"
)

// Rotated is UᴴA, with the means to find Uᴴy.
type Rotated struct {
	A     linop.Operator
	Apply func(y []complex128) (rotated []complex128, restPower float64, restCount int)
}

func rotate(ctx context.Context, a linop.Operator, threads int) (*Rotated, error) {
	r, err := rotation.New(ctx, a, threads)
	if err != nil {
		return nil, fmt.Errorf("rotating A: %w", err)
	}
	return &Rotated{r.Operator(), r.Apply}, nil
}

// rotateBalanced takes U from A with its columns scaled to one norm. A few strong
// columns would otherwise decide U, and leave the weak ones as correlated as before.
func (c *Cache) rotateBalanced() (*Rotated, error) {
	n, err := c.Norms()
	if err != nil {
		return nil, err
	}
	up, down := make([]float64, len(n.Cols)), make([]float64, len(n.Cols))
	for i, power := range n.Cols {
		if power > 0 {
			up[i], down[i] = math.Sqrt(power), 1/math.Sqrt(power)
		}
	}
	balanced, err := scaleColumns(c.A, down)
	if err != nil {
		return nil, err
	}
	r, err := rotate(c.ctx, balanced, c.threads)
	if err != nil {
		return nil, err
	}
	r.A, err = scaleColumns(r.A, up)
	return r, err
}
