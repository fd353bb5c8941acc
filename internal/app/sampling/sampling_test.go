package sampling

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/internal/app/arrayio"
)

func list(values ...float64) Rows {
	return Rows{Input: Input{arrayio.FromReal(values, len(values)), "rows"}}
}

// counting returns an array that holds 0, 1, 2 and so on.
func counting(shape ...int) Input {
	values := make([]float64, int(entries(shape)))
	for k := range values {
		values[k] = float64(k)
	}
	return Input{arrayio.FromReal(values, shape...), "y"}
}

func TestParseShape(t *testing.T) {
	for text, want := range map[string][]int{"1e3": {1000}, "2.5e1 X 4": {25, 4}, "2×3x4": {2, 3, 4}} {
		got, err := ParseShape(text)
		assert.NoError(t, err)
		assert.Equal(t, want, got)
	}
	for _, text := range []string{"", "6x", "0x10", "-4", "1.5", "1e30", "2x2x2x2", "1e6x1e6x1e6"} {
		_, err := ParseShape(text)
		assert.ErrorContains(t, err, "--fourier", text)
	}
}

func TestEveryFormOfY(t *testing.T) {
	for _, c := range []struct {
		y, estimate []int
		samples     []complex128
	}{
		{[]int{2}, []int{3, 4}, []complex128{0, 1}},
		{[]int{2, 2}, []int{12, 2}, []complex128{0, 1, 2, 3}},
		{[]int{12}, []int{3, 4}, []complex128{7, 2}},
		{[]int{3, 4}, []int{3, 4}, []complex128{7, 2}},
		{[]int{12, 2}, []int{12, 2}, []complex128{14, 15, 4, 5}},
		{[]int{3, 4, 2}, []int{3, 4, 2}, []complex128{14, 15, 4, 5}},
	} {
		p, err := New([]int{3, 4}, Conventions{}, list(7, 2), counting(c.y...))
		require.NoError(t, err, c.y)
		assert.Equal(t, c.samples, p.Y.Entries(), c.y)
		assert.Equal(t, c.estimate, p.Shape, c.y)
	}
	for _, shape := range [][]int{{}, {3}, {4, 3}, {2, 3, 4}, {2, 0}} {
		_, err := New([]int{3, 4}, Conventions{}, list(7, 2), counting(shape...))
		assert.Error(t, err, shape)
	}
}

func TestIndexBase(t *testing.T) {
	zero, one := Conventions{BaseStated: true}, Conventions{IndexBase: 1, BaseStated: true}
	matlab := func(values ...float64) Rows { return Rows{Input: list(values...).Input, MATLAB: true} }
	mask := matlab(0, 1, 0, 0, 1, 0)
	for _, c := range []struct {
		shape       []int
		conventions Conventions
		rows        Rows
		want        []int
		says        string
	}{
		{[]int{6}, one, list(6, 1), []int{5, 0}, ""},
		{[]int{6}, one, mask, []int{1, 4}, ""},
		{[]int{6}, Conventions{}, mask, []int{1, 4}, ""},
		{[]int{6}, Conventions{}, list(5, 1), []int{5, 1}, ""},
		{[]int{6}, Conventions{}, matlab(5, 0), []int{5, 0}, ""},
		{[]int{6}, Conventions{}, matlab(5, 1), []int{5, 1}, "give --index-base 1"},
		{[]int{6}, zero, matlab(5, 1), []int{5, 1}, ""},
		{[]int{6}, one, matlab(5, 1), []int{4, 0}, ""},
		{[]int{2, 3}, one, matlab(5, 1), []int{4, 0}, "column by column"},
		{[]int{6}, Conventions{}, list(6, 1), nil, "give --index-base 1"},
		{[]int{6}, one, list(0, 3), nil, "give --index-base 0"},
		{[]int{6}, one, list(7, 3), nil, "count from 1 to 6"},
		{[]int{6}, Conventions{Centered: true}, list(-2, 3), nil, "add half the length"},
	} {
		p, err := New(c.shape, c.conventions, c.rows, counting(2))
		if c.want == nil {
			assert.ErrorContains(t, err, c.says)
			continue
		}
		require.NoError(t, err)
		assert.Equal(t, c.want, p.A.Rows())
		if c.says == "" {
			assert.Empty(t, p.Warnings)
		} else if assert.Len(t, p.Warnings, 1) {
			assert.Contains(t, p.Warnings[0].Message, c.says)
		}
	}
}
