package arrayio

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/cbamp/cbamp/internal/base/buffer"
)

func TestSharedMemoryIsReadInEveryOrderAndLentOnlyAsAMatrix(t *testing.T) {
	for _, c := range []struct {
		kind      string
		shape     []int
		byColumns bool
		options   Options
		want      []float64
		lent      bool
	}{
		{"<f8", []int{2, 4}, false, Options{Matrix: true}, []float64{1, 2, 3, 4, 5, 6, 7, 8}, true},
		{"<f8", []int{2, 4}, false, Options{}, []float64{1, 2, 3, 4, 5, 6, 7, 8}, false},
		{"<f8", []int{2, 4}, true, Options{Matrix: true, Transpose: true}, []float64{1, 2, 3, 4, 5, 6, 7, 8}, true},
		{"<f8", []int{2, 4}, true, Options{Matrix: true}, []float64{1, 3, 5, 7, 2, 4, 6, 8}, false},
		{"<f8", []int{2, 4}, false, Options{Transpose: true}, []float64{1, 5, 2, 6, 3, 7, 4, 8}, false},
		{"<c16", []int{2, 2}, true, Options{}, []float64{1, 2, 5, 6, 3, 4, 7, 8}, false},
		{"<f8", []int{2, 2, 2}, true, Options{Whole: true}, []float64{1, 5, 3, 7, 2, 6, 4, 8}, false},
	} {
		words := []float64{1, 2, 3, 4, 5, 6, 7, 8}
		release := Share("a#1", &Memory{Type: c.kind, Shape: c.shape, ByColumns: c.byColumns, Data: buffer.Bytes(words)})
		a, err := c.options.Read(ParseRef("a#1"))
		release()
		require.NoError(t, err, c)
		assert.Equal(t, c.want, a.Words, c)
		assert.Equal(t, c.lent, &a.Words[0] == &words[0], c)
	}
	defer Share("a#1", &Memory{Type: "<f8", Shape: []int{3}, Data: make([]byte, 16)})()
	_, err := Read(ParseRef("a#1"), false)
	assert.ErrorContains(t, err, "16 bytes do not make")
}
