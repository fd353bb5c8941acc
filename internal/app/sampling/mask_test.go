package sampling

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/internal/app/arrayio"
)

func TestMasksBroadcast(t *testing.T) {
	secondOfThree := func(bart bool, stored ...int) Rows {
		a := arrayio.FromReal([]float64{0, 1, 0}, stored...)
		if len(stored) > 2 {
			a.Shape, a.Axes = []int{3}, stored
		}
		return Rows{Input: Input{a, "mask"}, padsRight: bart}
	}
	row, column := []int{3, 4, 5}, []int{1, 4, 7}
	for k, c := range []struct {
		shape []int
		mask  Rows
		want  []int
		says  string
	}{
		{[]int{3, 3}, secondOfThree(false, 1, 3), column, ""},
		{[]int{3, 3}, secondOfThree(false, 3, 1), row, ""},
		{[]int{3, 3}, secondOfThree(false, 1, 3, 1, 1), column, ""},
		{[]int{3, 3}, secondOfThree(true, 3), row, ""},
		{[]int{3, 1, 3}, secondOfThree(false, 1, 1, 3), column, ""},
		{[]int{2, 3}, secondOfThree(false, 3), []int{1, 4}, ""},
		{[]int{3, 2}, secondOfThree(false, 3), []int{2, 3}, ""},
		{[]int{2, 3, 2}, Rows{Input: Input{arrayio.FromReal([]float64{0, 1, 0, 0}, 2, 2), "mask"}}, []int{1, 3, 5}, ""},
		{[]int{3, 3}, secondOfThree(false, 3), nil, "save it as 3×1 or 1×3"},
		{[]int{3, 3, 3}, secondOfThree(false, 1, 3), nil, "more than one axis"},
		{[]int{4, 5}, secondOfThree(false, 1, 3), nil, "broadcasts"},
		{[]int{2, 3}, list(0, 0, 0), nil, "all zeros"},
	} {
		p, err := New(c.shape, Conventions{}, c.mask, counting(int(entries(c.shape))))
		if c.want == nil {
			assert.ErrorContains(t, err, c.says, k)
		} else if assert.NoError(t, err, k) {
			assert.Equal(t, c.want, p.A.Rows(), k)
		}
	}
}

func TestOnlyDiscardedDataAreWarnedOf(t *testing.T) {
	for _, c := range []struct {
		unmeasured float64
		warnings   int
	}{{0, 0}, {math.NaN(), 0}, {1e-300, 1}} {
		p, err := New([]int{3}, Conventions{}, list(0, 2), Input{arrayio.FromReal([]float64{1, c.unmeasured, 0}, 3), "y"})
		require.NoError(t, err)
		assert.Len(t, p.Warnings, c.warnings, c.unmeasured)
	}
}
